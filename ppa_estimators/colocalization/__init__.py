"""Tests of association between two patterns."""

from ppa_estimators.colocalization.result import Colocalization
from ppa_estimators.colocalization.testing import colocalize
from ppa_estimators.inference.kolmogorov import KSTest, ks_test

__all__ = ["Colocalization", "KSTest", "colocalize", "ks_test"]
