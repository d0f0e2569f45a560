"""Proper scores of predictions, on rows that the fit has not seen."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from countlib._types import Array
from countlib.design.columns import as_counts
from countlib.distributions import Distribution
from countlib.errors import DataError, require_whole, warn
from countlib.inference.model import Model

# The ranked probability score is summed exactly over this many counts, and interpolated past it.
_MOST_TERMS = 20_000


def scores(predicted: Distribution, observed: ArrayLike) -> pd.DataFrame:
    r"""The log score and the ranked probability score of each prediction. Lower is better.

    .. math:: \text{log} &= -\log P(Y = y) \\
              \text{rps} &= \sum_k \bigl(P(Y \le k) - 1(y \le k)\bigr)^2

    Parameters
    ----------
    predicted : Distribution
        A distribution for each count, such as ``fit.distribution(new)``, or one for them all.
    observed : array_like
        The counts that occurred.

    Returns
    -------
    DataFrame
        By row: the log score, `log`, and the ranked probability score, `rps`.

    Examples
    --------
    >>> import countlib as cl
    >>> from countlib.distributions import Poisson
    >>> cl.diagnostics.scores(Poisson(2), [2, 6]).round(2).to_numpy().tolist()
    [[1.31, 0.31], [4.42, 3.24]]
    """
    if not isinstance(predicted, Distribution):
        raise TypeError("scores takes a distribution, such as fit.distribution(new).")
    labelled = pd.Series(observed, name="observed")
    y = as_counts(labelled.astype(float))
    log = -predicted.logpmf(y)
    rows = predicted._select(y.shape, slice(None))
    low, high = rows.ppf(np.array([[1e-8], [1 - 1e-8]]))
    ranked = [_ranked(rows[[i]], y[i], low[i], high[i]) for i in range(y.size)]
    return pd.DataFrame({"log": log, "rps": ranked}, index=labelled.index)


def rolling_scores(model: Model, start: Any, *, refit_every: int = 1) -> pd.DataFrame:
    """Predict each row from `start` on, one step ahead, from a fit to earlier rows only.

    With several units, each fit is to all the units' earlier rows.

    Parameters
    ----------
    model : Model
        Built on the whole series. A later row's covariates are taken as known.
    start : date or label
        The first row to predict.
    refit_every : int
        The number of steps between refits. Lags always take the latest counts.

    Returns
    -------
    DataFrame
        By row: `observed`, the predicted `mean`, and the `log` and `rps` of `scores`. States with
        no order have only `observed` and `log`.

    Examples
    --------
    >>> import countlib as cl
    >>> model = cl.NegativeBinomial("cases ~ season(1)", cl.datasets.load("polio"))
    >>> cl.diagnostics.rolling_scores(model, "1983-01", refit_every=12).shape
    (12, 4)
    """
    if not isinstance(model, Model):
        raise TypeError("rolling_scores takes a model, which it refits. For a fit, pass fit.model.")
    require_whole("refit_every", refit_every, 1)
    design = model._design
    if np.any(design.weights != 1):
        raise DataError("Rolling predictions need one row for each time, so no weights.")
    line, units = design.table.timeline, design.grid().units
    order = np.lexsort((units, line.ticks[design.rows]))
    later = design.table.chosen(slice(start, None), "start")[design.rows][order]
    if later.all() or not later.any():
        first, last = (line.describe(row) for row in design.rows[order[[0, -1]]])
        raise DataError(f"start={start!r} must come after {first}, and no later than {last}.")
    firsts = np.unique(line.ticks[design.rows[order]], return_index=True)[1]
    origins = firsts[firsts >= later.argmax()][::refit_every]
    blocks, doubts = [], []
    for origin, stop in pairwise([*origins, order.size]):
        ahead = model._with(design.take(order[origin:stop]))
        label = line.describe(ahead._design.rows[0])
        try:
            fit = model._with(design.take(order[:origin]))._fit()
        except DataError as error:
            raise DataError(f"The rows before {label} cannot be fitted. {error}") from error
        if not fit.converged:
            doubts.append(f"before {label}: {fit.warnings[-1]}")
        predicted, y = ahead.distribution(fit.params), pd.Series(ahead._y, ahead._design.index)
        known = pd.DataFrame({"observed": y.astype(int), "mean": predicted.mean()})
        blocks.append(pd.concat([known, scores(predicted, y)], axis=1))
    if doubts:
        warn(f"{len(doubts)} of {len(blocks)} refits did not converge. The first, {doubts[0]}")
    table = pd.concat(blocks)
    if model._is_nominal:
        return table[["observed", "log"]].assign(observed=model.observed.array[order[origins[0] :]])
    return table


def _ranked(predicted: Distribution, y: float, low: float, high: float) -> float:
    """Outside `low` to `high` the terms are 0 or 1, so straight lines between `counts` hold."""
    size = int(min(high - low + 1, _MOST_TERMS))
    spread = [np.linspace(low, high, size), np.geomspace(low + 1, high + 1, size) - 1]
    counts: Array = np.unique(np.round(np.concatenate([*spread, [low - 1, y - 1, y]])))
    terms = (predicted.cdf(counts) - (y <= counts)) ** 2
    return float(np.diff(counts) @ (terms[1:] + terms[:-1]) + terms[0] + terms[-1]) / 2
