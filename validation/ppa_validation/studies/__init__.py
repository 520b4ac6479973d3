"""One short script for each study: parameters, run, claims, figures. Copy one to start.

The `STUDIES` of a paper's package names its studies, each with the figures that it may draw.
"""
