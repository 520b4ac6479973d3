"""Summary functions and tests for intensity images, after Warrell et al."""

from ppa_estimators.measures.cells import cell_volume, cytoplasm, height_map, peripheral_strip
from ppa_estimators.measures.index import ClusteringIndex, clustering_index
from ppa_estimators.measures.profiles import ProfileComparison, compare_profiles
from ppa_estimators.measures.ripley import measure_h, measure_k, measure_l

__all__ = [
    "ClusteringIndex",
    "ProfileComparison",
    "cell_volume",
    "clustering_index",
    "compare_profiles",
    "cytoplasm",
    "height_map",
    "measure_h",
    "measure_k",
    "measure_l",
    "peripheral_strip",
]
