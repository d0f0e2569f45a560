"""Serial dependence, with gaps left as gaps."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.design.columns import as_numbers, refuse_rows
from countlib.design.grid import Grid
from countlib.design.sources import Table
from countlib.diagnostics.result import TestResult
from countlib.errors import DataError, DataWarning, require_whole, warn
from countlib.inference.result import OF_SEVERAL_UNITS, Result


def acf(series: Result | ArrayLike, lags: int | None = None) -> pd.DataFrame:
    """Autocorrelations of a series, or of a fit's Pearson residuals.

    NaN values, and dates or years absent from the index, are gaps. With several units, as in a
    MultiIndex of unit and time, only pairs of values from one unit count.

    Parameters
    ----------
    series : Fit, Series or array_like
        The values in time. A fit stands for its Pearson residuals.
    lags : int, optional
        The longest lag; by default ``10 log10(n)``, and at most a quarter of ``n``.

    Returns
    -------
    DataFrame
        By lag: `acf`, and `se`, its standard error if the values are independent.
    """
    from statsmodels.tsa import stattools  # noqa: PLC0415 (slow to import)

    values, grid = in_time(series)
    size = int(np.isfinite(values).sum())
    if lags is None:
        lags = _within_units(min(int(10 * np.log10(size)), size // 4), values, grid)
    require_whole("lags", lags, 1)
    if lags >= size:
        raise DataError(f"{lags} lags need more than the {size} values given. Use fewer lags.")
    values = on_grid(values, grid, lags)
    present = np.isfinite(values)
    pairs = np.array([np.sum(present[lag:] & present[:-lag]) for lag in range(1, lags + 1)])
    if not pairs.all():
        raise DataError(f"No two values are {pairs.argmin() + 1} steps apart. Check the dates.")
    correlations = stattools.acf(values, nlags=lags, missing="conservative")[1:]
    return pd.DataFrame(
        {"acf": correlations, "se": np.sqrt(pairs / (size * (size + 2)))},
        index=pd.RangeIndex(1, lags + 1, name="lag"),
    )


def ljung_box(
    series: Result | ArrayLike, lags: int | None = None, *, fitted: int = 0
) -> TestResult:
    r"""Test that the first `lags` autocorrelations are all zero.

    .. math:: Q = n (n + 2) \sum_{k} r_k^2 / n_k

    :math:`n_k` counts the pairs of values :math:`k` steps apart: :math:`n - k` with no gaps.

    Parameters
    ----------
    series : Fit, Series or array_like
        A fit stands for its Pearson residuals.
    lags : int, optional
        By default ``log(n)``, rounded.
    fitted : int
        The number of fitted autoregressive terms, taken off the degrees of freedom.

    Returns
    -------
    TestResult
        :math:`Q`, and its p-value from the chi-squared distribution with ``lags - fitted`` degrees
        of freedom.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.diagnostics.ljung_box([0, 1] * 10, lags=1)
    Ljung-Box test: statistic 20.9, p = 4.84e-06 (chi-squared, 1 df)
    """
    if lags is None:
        values, grid = in_time(series)
        lags = _within_units(round(np.log(np.isfinite(values).sum())), values, grid)
    require_whole("fitted", fitted, 0)
    require_whole("lags", lags, fitted + 1)
    table, df = acf(series, lags), lags - fitted
    statistic = float(((table["acf"] / table["se"]) ** 2).sum())
    pvalue = float(special.chdtrc(df, statistic))
    return TestResult("Ljung-Box test", statistic, pvalue, f"chi-squared, {df} df")


def runs_test(series: Result | ArrayLike) -> TestResult:
    """Test for independence by counting the runs below, and not below, the mean.

    The statistic is a z-score, which is negative when like values cluster. Seasons and trends
    cluster them too, so to look past those pass a fit, which stands for its Pearson residuals.
    A run carries on across a gap, which leaves the test valid, but not into another unit.

    Parameters
    ----------
    series : Fit, Series or array_like
        The values in time, or a fit.

    Returns
    -------
    TestResult
        The z-score, and its two-sided p-value.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.diagnostics.runs_test([0] * 10 + [3] * 10)
    Runs test: statistic -4.135, p = 3.55e-05 (normal, two-sided)
    """
    values, grid = in_time(series)
    rows = grid.order[np.isfinite(values[grid.order])]
    if rows.size < 3:
        raise DataError("The runs test needs at least three values.")
    is_high, units = values[rows] >= values[rows].mean(), grid.units[rows]
    changes = np.sum((np.diff(is_high)) & (np.diff(units) == 0))
    # The mean and variance in each unit, given how many of its values are high.
    sizes, highs = (
        tally[np.bincount(units) > 1]
        for tally in (np.bincount(units) * 1.0, np.bincount(units, is_high))
    )
    pairs = 2 * highs * (sizes - highs)
    variance = np.sum(pairs * (pairs - sizes) / (sizes**2 * (sizes - 1)))
    if variance == 0:
        raise DataError("No unit has enough values on both sides of the mean for the runs test.")
    z = float((changes - np.sum(pairs / sizes)) / np.sqrt(variance))
    return TestResult("Runs test", z, float(2 * special.ndtr(-abs(z))), "normal, two-sided")


def in_time(series: Result | ArrayLike) -> tuple[Array, Grid]:
    """The values, or a fit's Pearson residuals, and where they stand in time."""
    if isinstance(series, Result):
        design = series.model._design
        if not design.matrices:
            raise DataError("This result has several series. Pick one with .series(name).")
        if np.any(design.weights != 1):
            raise DataError("Autocorrelations need one row for each time, so no weights.")
        series.model._require_order("Autocorrelations")
        values, grid = series.resid("pearson"), design.grid()
    else:
        if np.ndim(series) != 1:
            raise DataError("Pass a fit, or one column of values.")
        values = as_numbers(pd.Series(series), "series")
        if getattr(series, "attrs", {}).get(OF_SEVERAL_UNITS) and values.index.nlevels == 1:
            warn(
                "These are residuals of a fit to several units, and are taken as one series. To "
                "stay within units, pass the fit, or index them by unit and time.",
                DataWarning,
            )
        grid = Table(pd.DataFrame(index=values.index)).grid
    refuse_rows(values, np.isinf(values), "series", "a value must be finite")
    if values.nunique() < 2:
        raise DataError("The series does not vary, so it has no autocorrelation.")
    return values.to_numpy(), grid


def on_grid(values: Array, grid: Grid, lags: int) -> Array:
    """The values by step, with NaN in the gaps, and units further apart than `lags`."""
    places = grid.places(min(lags, int(grid.steps.max()) + 1))
    if places.max() > 1000 * (places.size + 1000):
        raise DataError("The times are not on a regular grid. Resample the series first.")
    if lags > grid.steps.max():
        raise DataError(f"No two values are {grid.steps.max() + 1} steps apart. Use fewer lags.")
    spread = np.full(places.max() + 1, np.nan)
    spread[places] = values
    return spread


def _within_units(lags: int, values: Array, grid: Grid) -> int:
    """A default number of lags, which short sequences cut to half the longest."""
    longest = int(np.bincount(grid.units, np.isfinite(values)).max())
    return max(1, min(lags, longest // 2) if grid.n_units > 1 else lags)
