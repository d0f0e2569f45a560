"""Checks of a fit, written once against its predictive distribution."""

from countlib.diagnostics.calibration import frequencies, pit_histogram, qq
from countlib.diagnostics.comparison import compare
from countlib.diagnostics.cross import ccf, portmanteau
from countlib.diagnostics.dispersion import dispersion_test
from countlib.diagnostics.goodness import goodness_of_fit
from countlib.diagnostics.lag_order import lag_weights
from countlib.diagnostics.likelihood_ratio import lr_test
from countlib.diagnostics.predictive import predictive_check
from countlib.diagnostics.rate_changes import change_points
from countlib.diagnostics.result import TestResult
from countlib.diagnostics.scoring import rolling_scores, scores
from countlib.diagnostics.selection import forward_selection, search
from countlib.diagnostics.serial import acf, ljung_box, runs_test
from countlib.diagnostics.study import simulation_study
from countlib.diagnostics.tails import mean_excess, shape_stability, threshold_profile
from countlib.diagnostics.transition_counts import order_test, transitions

__all__ = [
    "TestResult",
    "acf",
    "ccf",
    "change_points",
    "compare",
    "dispersion_test",
    "forward_selection",
    "frequencies",
    "goodness_of_fit",
    "lag_weights",
    "ljung_box",
    "lr_test",
    "mean_excess",
    "order_test",
    "pit_histogram",
    "portmanteau",
    "predictive_check",
    "qq",
    "rolling_scores",
    "runs_test",
    "scores",
    "search",
    "shape_stability",
    "simulation_study",
    "threshold_profile",
    "transitions",
]
