"""Posterior predictive checks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from countlib._types import Seed
from countlib.diagnostics.result import TestResult, bootstrap_result
from countlib.errors import DataError, require_whole
from countlib.inference.posterior import Posterior
from countlib.limits import REPEATS


def predictive_check(
    posterior: Posterior,
    statistic: Callable[[pd.Series], float] = np.max,
    draws: int = 999,
    *,
    seed: Seed = None,
) -> TestResult:
    """How often data simulated from the posterior give as large a `statistic` as the real data.

    A p-value near 0 or near 1 marks a feature that the model cannot reproduce. The data are
    used twice, so the check is conservative.

    Parameters
    ----------
    posterior : Posterior
        The result of a model's ``sample()``.
    statistic : callable
        Takes the response, as a Series (for a factor model, a table), and returns a number. The
        default is its maximum.
    draws : int
        The number of data sets to simulate.
    seed : int or Generator, optional
        Makes the random draws repeatable.

    Returns
    -------
    TestResult
        The observed statistic, the posterior predictive p-value, and the `simulated` statistics.
    """
    if not isinstance(posterior, Posterior):
        raise TypeError("predictive_check takes model.sample(). For a fit, use goodness_of_fit.")
    require_whole("draws", draws, 1, REPEATS)
    if np.any(posterior.model._design.weights != 1):
        raise DataError("A predictive check needs one row for each observation, so no weights.")
    tables = posterior.simulate(draws, seed=seed)
    simulated = [float(statistic(tables[draw])) for draw in range(draws)]
    observed = float(statistic(posterior.model.observed))
    result = bootstrap_result("Posterior predictive check", observed, np.array(simulated))
    return replace(result, reference=f"{draws} simulated data sets")
