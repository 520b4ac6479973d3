"""Summary functions, Monte Carlo tests and model fits."""

from ppa_estimators.colocalization import *  # noqa: F403
from ppa_estimators.curve import Curve, Peak
from ppa_estimators.fitting.cluster import ClusterFit, fit_cluster_model
from ppa_estimators.fitting.exponential import ExponentialFit, fit_exponential_pcf
from ppa_estimators.geodesic.survey import geodesic_distances
from ppa_estimators.groups import *  # noqa: F403
from ppa_estimators.inference.envelope import Envelope, envelope
from ppa_estimators.local import LocalValues, local_values
from ppa_estimators.measures import *  # noqa: F403
from ppa_estimators.nearest.distributions import (
    empty_space_cdf,
    j_function,
    mean_nearest_distance,
    nearest_neighbor_cdf,
)
from ppa_estimators.pairs.aggregation import aggregation_radius, normalized_k
from ppa_estimators.pairs.corrections import CORRECTIONS
from ppa_estimators.pairs.radii import default_radii
from ppa_estimators.pairs.ripley import pair_correlation, ripley_h, ripley_k, ripley_l, ripley_o
from ppa_estimators.sizes import *  # noqa: F403
from ppa_estimators.voronoi.clusters import VoronoiClusters, voronoi_clusters
from ppa_estimators.voronoi.coloc import VoronoiColocalization, voronoi_colocalization
from ppa_estimators.voronoi.tessellation import Tessellation, voronoi_tessellation, voronoi_volumes

__all__ = [
    "CORRECTIONS",
    "ClusterFit",
    "Curve",
    "Envelope",
    "ExponentialFit",
    "LocalValues",
    "Peak",
    "Tessellation",
    "VoronoiClusters",
    "VoronoiColocalization",
    "aggregation_radius",
    "default_radii",
    "empty_space_cdf",
    "envelope",
    "fit_cluster_model",
    "fit_exponential_pcf",
    "geodesic_distances",
    "j_function",
    "local_values",
    "mean_nearest_distance",
    "nearest_neighbor_cdf",
    "normalized_k",
    "pair_correlation",
    "ripley_h",
    "ripley_k",
    "ripley_l",
    "ripley_o",
    "voronoi_clusters",
    "voronoi_colocalization",
    "voronoi_tessellation",
    "voronoi_volumes",
]
