"""Break one part on purpose, and see that the claims notice."""

from dataclasses import replace
from importlib import import_module

import numpy as np
import sympy as sp

from ppa_core import Box
from ppa_sim import ClusterProcess
from ppa_theory import ClusterModel, catalog
from ppa_theory.symbols import r
from ppa_validation import Verdict, validate
from ppa_validation.studies import consistency
from ppa_validation.study import Settings


def failures(study):
    return {claim.id for claim in validate(study).claims if claim.verdict == Verdict.FAILED}


def test_an_estimator_without_its_edge_correction_fails(monkeypatch):
    monkeypatch.setattr(Box, "mean_overlap_share", lambda self, d: np.ones_like(d))
    failed = failures("consistency")
    assert {f"consistency.{name}.2d.k" for name in consistency.PROCESSES} <= failed


def test_a_simulator_without_its_distant_parents_fails(monkeypatch):
    def nothing(self, window, nearby, rng):
        return np.empty((0, window.dim)), np.empty(0, dtype=int)

    monkeypatch.setattr(ClusterProcess, "_far_clusters", nothing)
    monkeypatch.setattr(consistency, "PROCESSES", {"cauchy": consistency.PROCESSES["cauchy"]})
    assert "consistency.cauchy.3d.k" in failures("consistency")


def test_a_test_that_rejects_too_often_fails(monkeypatch):
    module = import_module("ppa_estimators.inference.envelope")
    honest = module.global_p_values
    monkeypatch.setattr(module, "global_p_values", lambda *args: honest(*args) / 3.01)
    assert consistency.level(Settings(False, np.random.default_rng(0))).verdict == Verdict.FAILED


def test_a_slightly_wrong_kernel_fails(monkeypatch):
    wrong = replace(ClusterModel.from_kernel(sp.exp(-(r**2) / 2.001), r), name="gaussian")
    honest = catalog._declare
    monkeypatch.setattr(
        catalog, "_declare", lambda n, d: wrong if n == "gaussian" else honest(n, d)
    )
    assert {"shivanandan.table1.gaussian.g", "shivanandan.eq.8"} <= failures("shivanandan.models")
