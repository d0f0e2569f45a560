"""The outcome of a test."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from countlib._types import Array


@dataclass(frozen=True, repr=False)
class TestResult:
    """The outcome of a test, which prints as one line.

    Parameters
    ----------
    name : str
        The name of the test.
    statistic : float
        The test statistic of the observed data.
    pvalue : float
        Its p-value.
    reference : str
        The distribution from which the p-value was found, in words.
    simulated : ndarray, optional
        For a test by simulation, the statistics of the simulated data sets.
    """

    __test__: ClassVar[bool] = False  # or pytest would collect it from users' test files

    name: str
    statistic: float
    pvalue: float
    reference: str
    simulated: Array | None = None

    def __repr__(self) -> str:
        p = f"= {self.pvalue:.3g}" if self.pvalue else "< 1e-300"
        return f"{self.name}: statistic {self.statistic:.4g}, p {p} ({self.reference})"


def bootstrap_result(name: str, statistic: float, simulated: Array) -> TestResult:
    """A one-sided test in which the observed data count as one more draw."""
    if np.isnan(statistic) or np.isnan(simulated).any():
        raise ValueError("The test statistic was NaN. It must be a number for every data set.")
    # Ties, such as two likelihood ratios of 0, must not be split by rounding.
    as_large = int(np.sum((simulated >= statistic) | np.isclose(simulated, statistic, atol=1e-7)))
    pvalue = (1 + as_large) / (1 + simulated.size)
    reference = f"parametric bootstrap, {simulated.size} draws"
    return TestResult(name, statistic, pvalue, reference, simulated)
