"""A goodness-of-fit test for any model, calibrated by the parametric bootstrap."""

from collections.abc import Callable
from functools import partial

import numpy as np

from countlib._types import Array, Seed
from countlib.diagnostics.result import TestResult, bootstrap_result
from countlib.errors import DataError
from countlib.inference.fit import Fit

_LEAST_EXPECTED = 5.0
_MOST_CELLS = 20


def goodness_of_fit(
    fit: Fit,
    statistic: Callable[[Fit], float] | None = None,
    draws: int = 999,
    *,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> TestResult:
    """Test whether data simulated from `fit`, and refitted, misfit as badly as the real data.

    Parameters
    ----------
    fit : Fit
        The fit to check.
    statistic : callable, optional
        Takes a fit and returns a number that is large when the fit is bad. The default is
        Pearson's chi-squared on the frequencies of the counts, pooled into at most 20 cells that
        each expect about 5 observations or more. Every draw uses the same cells.
    draws : int
        The smallest possible p-value is ``1 / (draws + 1)``.
    seed : int or Generator, optional
        Makes the random draws repeatable.
    n_jobs : int, optional
        The number of joblib workers, or -1 for every core. It does not change the results.
    progress : bool
        Show a bar if the run is slow.

    Returns
    -------
    TestResult
        The observed statistic, its bootstrap p-value, and the `simulated` statistics.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.Poisson("art ~ .", cl.datasets.load("biochemists")).fit()
    >>> cl.diagnostics.goodness_of_fit(fit, draws=99, seed=1).pvalue
    0.01
    """
    if not isinstance(fit, Fit):
        raise TypeError(
            "goodness_of_fit refits, so it takes a whole fit. See predictive_check too."
        )
    if not (statistic is None or callable(statistic)):
        raise TypeError(f"statistic must be a function of a fit. Did you mean draws={statistic}?")
    measure = statistic or partial(_chi_squared, _cell_ends(fit))
    observed = float(measure(fit))
    simulated = fit.bootstrap(measure, draws, seed=seed, n_jobs=n_jobs, progress=progress)
    return bootstrap_result("Goodness of fit", observed, simulated.to_numpy(dtype=float))


def _cell_ends(fit: Fit) -> Array:
    """The largest count in each cell but the last, from the fitted distribution alone."""
    weights, predicted = fit.model._design.weights, fit.distribution()
    if fit.model._is_nominal:  # no two states are neighbours, so each has its own cell
        return np.arange(fit.model._y.max())
    least = max(_LEAST_EXPECTED, fit.nobs / (2 * _MOST_CELLS))
    top = float(predicted.ppf(0.999).max())
    ends: list[float] = []
    start, used = -1.0, 0.0
    while True:
        # Later cells aim at an equal share of what is left, so the tail gets its cells too.
        target = used + max(least, (fit.nobs - used) / (_MOST_CELLS - len(ends)))
        below, above = start, top
        while above - below > 1:
            middle = (below + above) // 2
            enough = weights @ predicted.cdf(middle) >= target
            below, above = (below, middle) if enough else (middle, above)
        start, used = above, float(weights @ predicted.cdf(above))
        if start >= top or fit.nobs - used < least:
            break
        ends.append(start)
    if not ends:
        raise DataError(
            f"{fit.nobs} observations fill only one cell, too few for the chi-squared statistic. "
            "Pass a statistic of your own."
        )
    return np.array(ends)


def _chi_squared(ends: Array, fit: Fit) -> float:
    y, weights = fit.model._y, fit.model._design.weights
    observed = np.bincount(np.searchsorted(ends, y), weights, ends.size + 1)
    expected = -np.diff([fit.nobs, *(fit.distribution().sf(ends[:, None]) @ weights), 0.0])
    return float(np.sum((observed - expected) ** 2 / np.maximum(expected, 1e-300)))
