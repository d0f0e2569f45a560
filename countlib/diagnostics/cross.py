"""Dependence between series, at the same time and across time."""

import numpy as np
import pandas as pd
from scipy import special

from countlib._types import Array
from countlib.diagnostics.result import TestResult
from countlib.diagnostics.serial import in_time, on_grid
from countlib.errors import DataError, require_whole


def ccf(table: pd.DataFrame, lags: int = 12) -> pd.DataFrame:
    """Correlations of the first of two columns with the second, `lag` steps earlier.

    Missing values and absent dates are gaps. For a factor model, pass its ``resid()``.

    Parameters
    ----------
    table : DataFrame
        The two series, as columns.
    lags : int
        The longest lag, in each direction.

    Returns
    -------
    DataFrame
        By lag, from ``-lags``: `ccf`, and `se`, its standard error if the columns are unrelated
        and one has no autocorrelation.

    Examples
    --------
    >>> import pandas as pd
    >>> import countlib as cl
    >>> table = pd.DataFrame({"echo": [0, 0, 5, 0, 0, 0], "call": [0, 5, 0, 0, 0, 0]})
    >>> int(cl.diagnostics.ccf(table, lags=2)["ccf"].idxmax())
    1
    """
    values, seen = _standardised(table, lags)
    if values.shape[1] != 2:
        raise DataError(f"ccf takes two columns, not {values.shape[1]}. Select a pair.")
    index, size = pd.RangeIndex(-lags, lags + 1, name="lag"), np.sqrt(seen.sum(axis=0).prod())
    sums, pairs = (np.array([_products(x, lag)[0, 1] for lag in index]) for x in (values, seen))
    return pd.DataFrame({"ccf": sums / size, "se": np.sqrt(pairs) / size}, index)


def portmanteau(table: pd.DataFrame, lags: int = 12, *, fitted: int = 0) -> TestResult:
    r"""Hosking's test that no column is correlated with the past of any, up to `lags` steps back.

    .. math:: Q = n^2 \sum_k \operatorname{tr}(C_k^\top C_0^{-1} C_k C_0^{-1}) / n_k

    :math:`C_k` holds the covariances at lag :math:`k`, from :math:`n_k` pairs of complete rows.
    Correlation at the same time does not count.

    Parameters
    ----------
    table : DataFrame
        Series as columns, such as a factor model's ``resid()``.
    lags : int
        The longest lag.
    fitted : int
        The number of fitted autoregressive terms, taken off the degrees of freedom.

    Returns
    -------
    TestResult
        :math:`Q`, and its p-value from the chi-squared distribution. For ``m`` columns, that has
        ``m**2 * lags - fitted`` degrees of freedom.
    """
    if isinstance(table, pd.DataFrame):
        table = table.mask(table.isna().any(axis=1), axis=0)
    values, seen = _standardised(table, lags)
    require_whole("fitted", fitted, 0)
    same_time, df = _products(values, 0), values.shape[1] ** 2 * lags - fitted
    if df < 1:
        raise DataError("fitted leaves no degrees of freedom. Use more lags.")
    if np.linalg.cond(same_time) > 1e10:
        raise DataError("One column is a combination of the others. Leave it out.")
    white = np.linalg.solve(np.linalg.cholesky(same_time), values.T).T
    terms = [
        np.sum(_products(white, k) ** 2) / _products(seen, k)[0, 0] for k in range(1, lags + 1)
    ]
    statistic = float(seen[:, 0].sum() ** 2 * sum(terms))
    pvalue = float(special.chdtrc(df, statistic))
    return TestResult("Portmanteau test", statistic, pvalue, f"chi-squared, {df} df")


def _standardised(table: pd.DataFrame, lags: int) -> tuple[Array, Array]:
    """The columns on the calendar with 0 for a gap, and 1 where they have a value."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError("Pass a table with a column for each series, such as result.resid().")
    require_whole("lags", lags, 1)
    values = np.column_stack([on_grid(*in_time(column), lags) for _, column in table.items()])
    seen = np.isfinite(values) * 1.0
    if lags >= len(values) or not all(_products(seen, k).all() for k in range(lags + 1)):
        raise DataError(f"Too few values are up to {lags} steps apart. Use fewer lags.")
    return np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)), seen


def _products(values: Array, lag: int) -> Array:
    """Sums of each column times each column `lag` steps earlier."""
    return _products(values, -lag).T if lag < 0 else values[lag:].T @ values[: len(values) - lag]
