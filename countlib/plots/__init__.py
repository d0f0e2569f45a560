"""Figures. All but `slider` take ``ax=`` and return the axes."""

from countlib.plots.calibration import pit, qq, rootogram
from countlib.plots.draws import intervals, simulated, trace
from countlib.plots.series import acf, ccf, factor, fitted, transitions
from countlib.plots.sliders import slider
from countlib.plots.style import use_style
from countlib.plots.tails import mean_excess, shape_stability, threshold_profile

__all__ = [
    "acf",
    "ccf",
    "factor",
    "fitted",
    "intervals",
    "mean_excess",
    "pit",
    "qq",
    "rootogram",
    "shape_stability",
    "simulated",
    "slider",
    "threshold_profile",
    "trace",
    "transitions",
    "use_style",
]
