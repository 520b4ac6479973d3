"""Whole studies: one summary for each image, pooled within groups and compared between them."""

from ppa_estimators.groups.comparing import GroupComparison, compare_groups
from ppa_estimators.groups.multiplicity import adjust_p_values
from ppa_estimators.groups.pooling import PooledCurve, pool_images, pooled_envelope
from ppa_estimators.groups.summary import ImageSummary, summarize_image

__all__ = [
    "GroupComparison",
    "ImageSummary",
    "PooledCurve",
    "adjust_p_values",
    "compare_groups",
    "pool_images",
    "pooled_envelope",
    "summarize_image",
]
