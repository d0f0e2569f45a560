"""Choosing where a double hurdle's tail begins."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from countlib._types import Array
from countlib.design.columns import as_counts, as_numbers
from countlib.design.sources import Table
from countlib.distributions.rounded import CELL_STARTS
from countlib.errors import DataError, DataWarning, require_choice, require_whole
from countlib.inference.predictor import Predictor
from countlib.inference.profile import Profile
from countlib.models.double_hurdle import FEWEST_IN_TAIL, DoubleHurdle
from countlib.models.pieces import LINKS, Piece

_MOST_THRESHOLDS = 40
_HALF_CHI_SQUARED_95 = 1.920729


def threshold_profile(
    formula: str, data: Any, thresholds: Iterable[float] | None = None, **options: Any
) -> pd.DataFrame:
    """Fit a `DoubleHurdle` at each threshold. Every fit is of all the rows, so they compare.

    Parameters
    ----------
    formula : str
        As for `DoubleHurdle`.
    data : DataFrame
        The columns that the formula names.
    thresholds : list of int, optional
        By default up to 40 of them, as far as leaves ten counts in the tail.
    **options
        For the model, such as ``dist="lognormal"``.

    Returns
    -------
    DataFrame
        By threshold: the number `in_tail`, `k`, `llf`, `aic`, `bic`, `converged`, and a `note` with
        the fit's error or warnings. `k` does not count the threshold itself.
    """
    table = Table(data, options.get("unit"), options.get("time"))
    # This one only reads the data, and with a threshold of 3 it has every part of the formula.
    whole = DoubleHurdle(formula, table, 3, **options)
    y, weights, rows = whole._y, whole._design.weights, {}
    for threshold in _thresholds(np.repeat(y, np.ceil(weights).astype(int)), thresholds):
        row = rows[threshold] = {"in_tail": weights[y >= threshold].sum(), "converged": False}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DataWarning)  # reported once, above
                fit = DoubleHurdle(formula, table, threshold, **options)._fit()
        except DataError as error:
            row["note"] = str(error)
            continue
        row |= {name: getattr(fit, name) for name in ("llf", "aic", "bic", "converged")}
        row |= {"k": fit.n_params, "note": " ".join(fit.warnings)}
    columns = ["in_tail", "k", "llf", "aic", "bic", "converged", "note"]
    result = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="threshold"), columns)
    if result["llf"].isna().all():
        raise DataError(f"No threshold could be fitted. {result['note'].iloc[0]}")
    return result.astype({"k": "Int64"})


def mean_excess(counts: ArrayLike, thresholds: Iterable[int] | None = None) -> pd.DataFrame:
    """How far the counts that reach each threshold go beyond it, on average.

    Over a Pareto tail with a shape under 1 this is a straight line, rising for a heavy tail.

    Parameters
    ----------
    counts : array_like
        The observed counts.
    thresholds : list of int, optional
        The thresholds to try. By default there are up to 40, as far as leaves ten counts in the
        tail.

    Returns
    -------
    DataFrame
        By threshold: the number `in_tail`, the `mean_excess`, and its standard error `se`.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.diagnostics.mean_excess([0, 1, 2, 4, 9], [2])["mean_excess"].tolist()
    [3.0]
    """
    y = _counts(counts)
    excesses = {u: pd.Series(y[y >= u] - u) for u in _thresholds(y, thresholds)}
    rows = [(excess.size, excess.mean(), excess.sem()) for excess in excesses.values()]
    index = pd.Index(list(excesses), name="threshold")
    return pd.DataFrame(rows, index, ["in_tail", "mean_excess", "se"])


def shape_stability(
    counts: ArrayLike, thresholds: Iterable[int] | None = None, *, cells: str = "half"
) -> pd.DataFrame:
    """The Pareto's shape above each threshold. It stops drifting once the tail is Pareto.

    Parameters
    ----------
    counts : array_like
        The observed counts.
    thresholds : list of int, optional
        The thresholds to try. By default there are up to 40, as far as leaves ten counts in the
        tail.
    cells : {"half", "whole"}
        How the Pareto is rounded to counts. See `distributions.Pareto`.

    Returns
    -------
    DataFrame
        By threshold: the number `in_tail`, and the `shape` with its 95% profile interval, `lower`
        to `upper`. A threshold that leaves too few counts is left out.
    """
    require_choice("cells", cells, CELL_STARTS)
    y, rows = _counts(counts), {}
    for threshold in _thresholds(y, thresholds):
        values, repeats = np.unique(y[y >= threshold], return_counts=True)
        if repeats.sum() < FEWEST_IN_TAIL or values.size < 3:
            continue
        piece, scale = Piece("pareto", int(threshold), None, "", cells), LINKS["scale"]
        found = piece.maximise(values, Predictor.scalar("scale", scale), 1.0 * repeats, values)
        shape = found.likelihood.parameters(found.point.theta)[1]
        bounds = Profile(found, "shape").interval(_HALF_CHI_SQUARED_95)
        rows[threshold] = (repeats.sum(), shape, *bounds)
    if not rows:
        raise DataError(
            f"No threshold leaves {FEWEST_IN_TAIL} counts, of three values, in the tail."
        )
    index = pd.Index(list(rows), name="threshold")
    return pd.DataFrame(list(rows.values()), index, ["in_tail", "shape", "lower", "upper"])


def _counts(counts: ArrayLike) -> Array:
    if np.ndim(counts) != 1:
        raise DataError("Pass one column of counts.")
    return as_counts(as_numbers(pd.Series(counts), "counts").dropna())


def _thresholds(y: Array, given: Iterable[float] | None) -> list[float]:
    if given is not None:
        listed = list(given) if isinstance(given, Iterable) else [given]
        chosen = [int(u) if isinstance(u, float) and u.is_integer() else u for u in listed]
        if not chosen:
            raise ValueError("Give at least one threshold.")
        for threshold in chosen:
            if threshold != np.inf:
                require_whole("Each threshold", threshold, 1)
        return chosen
    if np.count_nonzero(y) < FEWEST_IN_TAIL:
        raise DataError(f"A tail needs {FEWEST_IN_TAIL} positive counts, and there are fewer.")
    top = np.sort(y)[-FEWEST_IN_TAIL]
    spread = np.linspace if top <= _MOST_THRESHOLDS else np.geomspace
    return [int(u) for u in np.unique(np.round(spread(1, top, _MOST_THRESHOLDS)))]
