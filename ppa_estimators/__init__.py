"""Summary functions, Monte Carlo tests and model fits."""

from ppa_estimators.blinking.blinks import Blinks, measure_blinks
from ppa_estimators.blinking.linking import Molecules, merge_blinks
from ppa_estimators.blinking.molecules import BlinkingTest, blinking_test
from ppa_estimators.close_pairs.clustering import ClusteringTest, clustering_test
from ppa_estimators.colocalization.result import Colocalization
from ppa_estimators.colocalization.two_kinds import colocalize
from ppa_estimators.cross_pairs.association import AssociationTest, association_test
from ppa_estimators.curve import Curve, Peak
from ppa_estimators.fitting.cluster import (
    ClusterFit,
    fit_cluster_model,
)
from ppa_estimators.fitting.exponential import ExponentialFit, fit_exponential_pcf
from ppa_estimators.geodesic.survey import geodesic_distances
from ppa_estimators.groups.colocalization import PairSummary, pooled_colocalization
from ppa_estimators.groups.comparison import GroupComparison, compare_groups
from ppa_estimators.groups.image_tests import ImageTests, image_tests, summarize_image
from ppa_estimators.groups.multiplicity import adjust_p_values
from ppa_estimators.groups.pooled import PooledCurve, pool_images, pooled_envelope
from ppa_estimators.groups.summary import ImageSummary
from ppa_estimators.inference.envelope import Envelope
from ppa_estimators.inference.kolmogorov import KSTest, ks_test
from ppa_estimators.inference.monte_carlo import MonteCarloTest, envelope, monte_carlo_test
from ppa_estimators.inference.number import NumberTest
from ppa_estimators.inference.verdicts import HypothesisTest
from ppa_estimators.likelihood.goodness import GoodnessOfFit, goodness_of_fit
from ppa_estimators.likelihood.infer import infer_clusters
from ppa_estimators.likelihood.result import InferredClusters
from ppa_estimators.likelihood.shapes.best import BestShape, best_shape
from ppa_estimators.local import LocalValues, local_values
from ppa_estimators.marks.correlation import MarkTest, mark_correlation, mark_test
from ppa_estimators.marks.cross import CrossK, cross_k_matrix
from ppa_estimators.marks.type_pairs import TypePairs, type_pairs_test
from ppa_estimators.measures.cells import cell_volume, cytoplasm, height_map, peripheral_strip
from ppa_estimators.measures.index import ClusteringIndex, clustering_index
from ppa_estimators.measures.profiles import ProfileComparison, compare_profiles
from ppa_estimators.measures.ripley import measure_h, measure_k, measure_l
from ppa_estimators.measures.stains.index import StainIndex
from ppa_estimators.mixture.clusters import MixtureClusters, mixture_clusters
from ppa_estimators.nearest.distributions import (
    empty_space_cdf,
    j_function,
    mean_nearest_distance,
    nearest_neighbor_cdf,
)
from ppa_estimators.orientations.contacts import Contact
from ppa_estimators.orientations.frame_map import NeighborMap, neighbor_map
from ppa_estimators.orientations.links import ParticlePairs, particle_pairs
from ppa_estimators.orientations.normals import normal_angle_test, normal_angles
from ppa_estimators.orientations.nulls.redrawn import OrientationNull
from ppa_estimators.orientations.particles import Particles
from ppa_estimators.orientations.relative import (
    RelativeOrientationTest,
    Turn,
    relative_orientation,
    relative_orientation_test,
)
from ppa_estimators.orientations.sites import NeighborTest, Site, neighbor_test
from ppa_estimators.pairs.aggregation import aggregation_radius, normalized_k
from ppa_estimators.pairs.corrections import CORRECTIONS
from ppa_estimators.pairs.radii import default_radii
from ppa_estimators.pairs.ripley import pair_correlation, ripley_h, ripley_k, ripley_l, ripley_o
from ppa_estimators.prediction.covariance import k_covariance, k_standard_error
from ppa_estimators.prediction.estimates import Prediction, predict
from ppa_estimators.sizes.corrected import corrected_sizes
from ppa_estimators.sizes.results import ClusterSize, CorrectedSizes, Estimate
from ppa_estimators.uneven.regions import region_tests
from ppa_estimators.uneven.smoother import KernelIntensity
from ppa_estimators.uneven.structure import StructureTest, structure_test
from ppa_estimators.voronoi.clusters import VoronoiClusters, voronoi_clusters
from ppa_estimators.voronoi.coloc import VoronoiColocalization, voronoi_colocalization
from ppa_estimators.voronoi.tessellation import Tessellation, voronoi_tessellation, voronoi_volumes

__all__ = [
    "CORRECTIONS",
    "AssociationTest",
    "BestShape",
    "BlinkingTest",
    "Blinks",
    "ClusterFit",
    "ClusterSize",
    "ClusteringIndex",
    "ClusteringTest",
    "Colocalization",
    "Contact",
    "CorrectedSizes",
    "CrossK",
    "Curve",
    "Envelope",
    "Estimate",
    "ExponentialFit",
    "GoodnessOfFit",
    "GroupComparison",
    "HypothesisTest",
    "ImageSummary",
    "ImageTests",
    "InferredClusters",
    "KSTest",
    "KernelIntensity",
    "LocalValues",
    "MarkTest",
    "MixtureClusters",
    "Molecules",
    "MonteCarloTest",
    "NeighborMap",
    "NeighborTest",
    "NumberTest",
    "OrientationNull",
    "PairSummary",
    "ParticlePairs",
    "Particles",
    "Peak",
    "PooledCurve",
    "Prediction",
    "ProfileComparison",
    "RelativeOrientationTest",
    "Site",
    "StainIndex",
    "StructureTest",
    "Tessellation",
    "Turn",
    "TypePairs",
    "VoronoiClusters",
    "VoronoiColocalization",
    "adjust_p_values",
    "aggregation_radius",
    "association_test",
    "best_shape",
    "blinking_test",
    "cell_volume",
    "clustering_index",
    "clustering_test",
    "colocalize",
    "compare_groups",
    "compare_profiles",
    "corrected_sizes",
    "cross_k_matrix",
    "cytoplasm",
    "default_radii",
    "empty_space_cdf",
    "envelope",
    "fit_cluster_model",
    "fit_exponential_pcf",
    "geodesic_distances",
    "goodness_of_fit",
    "height_map",
    "image_tests",
    "infer_clusters",
    "j_function",
    "k_covariance",
    "k_standard_error",
    "ks_test",
    "local_values",
    "mark_correlation",
    "mark_test",
    "mean_nearest_distance",
    "measure_blinks",
    "measure_h",
    "measure_k",
    "measure_l",
    "merge_blinks",
    "mixture_clusters",
    "monte_carlo_test",
    "nearest_neighbor_cdf",
    "neighbor_map",
    "neighbor_test",
    "normal_angle_test",
    "normal_angles",
    "normalized_k",
    "pair_correlation",
    "particle_pairs",
    "peripheral_strip",
    "pool_images",
    "pooled_colocalization",
    "pooled_envelope",
    "predict",
    "region_tests",
    "relative_orientation",
    "relative_orientation_test",
    "ripley_h",
    "ripley_k",
    "ripley_l",
    "ripley_o",
    "structure_test",
    "summarize_image",
    "type_pairs_test",
    "voronoi_clusters",
    "voronoi_colocalization",
    "voronoi_tessellation",
    "voronoi_volumes",
]
