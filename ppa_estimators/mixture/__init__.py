"""The default segmentation: a mixture of clusters on a background that varies slowly."""
