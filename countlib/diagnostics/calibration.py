"""Observed counts against their predictive distributions, as tables that the plots draw."""

import numpy as np
import pandas as pd
from scipy import special

from countlib._types import Array, Seed
from countlib.distributions import Distribution
from countlib.errors import require_fraction, require_whole
from countlib.inference.residuals import residuals
from countlib.inference.result import Result
from countlib.limits import REPEATS

_BLOCK_CELLS = 2**20


def frequencies(fit: Result, max_count: int | None = None) -> pd.DataFrame:
    """How often each count was observed, and how often the model expects it.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    max_count : int, optional
        The last count in the table; by default the largest observed, but at most 200.

    Returns
    -------
    DataFrame
        By count, from 0: the `observed` and the `expected` number of rows.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.diagnostics.frequencies(cl.Poisson("y ~ 1", {"y": [0, 0, 1, 3]}).fit()).round(2)
           observed  expected
    count
    0           2.0      1.47
    1           1.0      1.47
    2           0.0      0.74
    3           1.0      0.25
    """
    y, weights, predicted = fit.model._y, fit.model._design.weights, fit.distribution()
    if max_count is None:
        max_count = int(min(y.max(), 200))
    require_whole("max_count", max_count, 0, REPEATS)
    counts, shown = np.arange(max_count + 1), y <= max_count
    blocks = np.array_split(counts, min(counts.size, 1 + counts.size * y.size // _BLOCK_CELLS))
    return pd.DataFrame(
        {
            "observed": np.bincount(y[shown].astype(int), weights[shown], counts.size),
            "expected": np.concatenate([predicted.pmf(k[:, None]) @ weights for k in blocks]),
        },
        index=pd.Index(counts, name="count"),
    )


def pit_histogram(fit: Result, bins: int = 10) -> pd.Series:
    """The density of the probability integral transform, which is 1 for a calibrated model.

    Each count is spread evenly from P(Y < y) to P(Y <= y), so no random number is needed.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    bins : int
        The number of equal bins between 0 and 1.

    Returns
    -------
    Series
        The density, indexed by the middles of the bins.
    """
    require_whole("bins", bins, 2, REPEATS)
    (y, predicted), weights = fit.model._ranked(fit.distribution()), fit.model._design.weights
    start, width = predicted.cdf(y - 1), np.maximum(predicted.pmf(y), 1e-300)
    edges = np.linspace(0, 1, bins + 1)
    below = [np.average(np.clip((u - start) / width, 0, 1), weights=weights) for u in edges[1:-1]]
    middles = pd.Index((edges[1:] + edges[:-1]) / 2, name="pit")
    return pd.Series(bins * np.diff([0.0, *below, 1.0]), index=middles, name="density")


def qq(fit: Result, level: float = 0.95, *, seed: Seed = None) -> pd.DataFrame:
    """Sorted quantile `residual` against `normal` quantiles, with a pointwise envelope.

    The envelope, `lower` to `upper`, is exact for independent normal residuals. Fitting pulls
    residuals towards the line, so it errs on the wide side.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    level : float
        The probability inside the envelope, at each point.
    seed : int or Generator, optional
        Makes the random draws repeatable.

    Returns
    -------
    DataFrame
        A row for each observation, in rising order: `normal`, `residual`, `lower` and `upper`.
    """
    require_fraction("level", level)
    y, predicted = one_per_observation(fit)
    rank, size = np.arange(1, y.size + 1), y.size

    def order_statistic(q: float) -> Array:
        return special.ndtri(special.betaincinv(rank, size + 1 - rank, q))

    return pd.DataFrame(
        {
            "normal": order_statistic(0.5),
            "residual": np.sort(residuals("quantile", y, predicted, seed)),
            "lower": order_statistic((1 - level) / 2),
            "upper": order_statistic((1 + level) / 2),
        }
    )


def one_per_observation(fit: Result) -> tuple[Array, Distribution]:
    """The counts and their distributions, with a weighted row repeated."""
    model = fit.model
    design = model._design.unweighted()
    if design is model._design:
        return model._ranked(fit._predictive(design))
    return np.repeat(model._y, model._design.weights.astype(int)), fit._predictive(design)
