"""Cluster sizes with their bias removed."""

from ppa_estimators.sizes.corrected import corrected_sizes
from ppa_estimators.sizes.results import ClusterSize, CorrectedSizes, Estimate

__all__ = ["ClusterSize", "CorrectedSizes", "Estimate", "corrected_sizes"]
