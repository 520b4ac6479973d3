"""Published claims and the studies that check them, and the lab that checks your own estimator."""

from ppa_estimators import Estimate
from ppa_validation.catalog import STUDIES
from ppa_validation.claims import Claim, Criterion, Source, Verdict, as_printed, exactly
from ppa_validation.lab.battery.cases import CheckResult, FailingCase
from ppa_validation.lab.battery.checks import EstimatorCheck, check_estimator, estimator_checks
from ppa_validation.lab.battery.rates.batteries import (
    check_segmentation,
    check_test,
    segmentation_checks,
    test_checks,
)
from ppa_validation.lab.battery.rates.checks import SpecimenCheck
from ppa_validation.lab.battery.rates.results import ConditionReport
from ppa_validation.lab.battery.rates.specimens import BATTERY_SPECIMENS
from ppa_validation.lab.battery.report import CheckReport
from ppa_validation.lab.calibrated import LevelCheck, assert_calibrated
from ppa_validation.lab.compare.comparison import Comparison
from ppa_validation.lab.compare.estimators import EstimatorComparison, compare_estimators
from ppa_validation.lab.compare.rejections import TestComparison, compare_tests
from ppa_validation.lab.compare.segmentations import SegmentationComparison, compare_segmentations
from ppa_validation.lab.crowding import CrowdingPrediction, predict_over_crowding
from ppa_validation.lab.named import global_h_test
from ppa_validation.lab.power import power_study
from ppa_validation.lab.power_curve import PowerStudy
from ppa_validation.lab.results import BiasStudy, BiasSweep
from ppa_validation.lab.scores import SegmentationScores, score_segmentation
from ppa_validation.lab.studies import bias_study
from ppa_validation.lab.unbiased import BiasCheck, assert_unbiased
from ppa_validation.montecarlo import at_rate, mean_against, within_error
from ppa_validation.parameters import parameter
from ppa_validation.runner import Validation, assert_claims, study_parameters, validate
from ppa_validation.study import Findings, Plate, Settings

__all__ = [
    "BATTERY_SPECIMENS",
    "STUDIES",
    "BiasCheck",
    "BiasStudy",
    "BiasSweep",
    "CheckReport",
    "CheckResult",
    "Claim",
    "Comparison",
    "ConditionReport",
    "Criterion",
    "CrowdingPrediction",
    "Estimate",
    "EstimatorCheck",
    "EstimatorComparison",
    "FailingCase",
    "Findings",
    "LevelCheck",
    "Plate",
    "PowerStudy",
    "SegmentationComparison",
    "SegmentationScores",
    "Settings",
    "Source",
    "SpecimenCheck",
    "TestComparison",
    "Validation",
    "Verdict",
    "as_printed",
    "assert_calibrated",
    "assert_claims",
    "assert_unbiased",
    "at_rate",
    "bias_study",
    "check_estimator",
    "check_segmentation",
    "check_test",
    "compare_estimators",
    "compare_segmentations",
    "compare_tests",
    "estimator_checks",
    "exactly",
    "global_h_test",
    "mean_against",
    "parameter",
    "power_study",
    "predict_over_crowding",
    "score_segmentation",
    "segmentation_checks",
    "study_parameters",
    "test_checks",
    "validate",
    "within_error",
]
