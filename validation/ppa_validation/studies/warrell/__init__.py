"""Warrell, Savulescu, Brackin and Mhlanga (preprint).

"Generalized statistical tests for mRNA and protein subcellular spatial patterning against complete
spatial randomness". Lengths are in pixels, except in the cells of Fig. 2, where they are in µm.
"""

STUDIES = {
    "estimator": [],
    "levels": ["warrell-levels"],
    "em": [],
    "synthetic": ["warrell-fig1"],
    "order": [],
    "cells": ["warrell-fig2"],
}
