"""Transition counts of a chain, and the test of its order."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from countlib._types import Array
from countlib.design.sources import Table
from countlib.design.states import States
from countlib.diagnostics.result import TestResult
from countlib.errors import DataError, require_choice, require_whole, warn
from countlib.inference.fit import Fit
from countlib.models.chains.chain import Chain

HISTORY_JOINT = ","


def transitions(
    series: Fit | pd.Series, order: int = 1, *, by: str = "day", state: Any = None
) -> pd.DataFrame:
    """How often each history was followed by `state`, through the year.

    Parameters
    ----------
    series : Series or Fit
        The states by date, or the fit of a chain.
    order : int
        The number of days in a history. It need not be the fit's order.
    by : {"day", "month"}
        The day of the year runs to 366.
    state : label, optional
        The state whose share is counted; by default the last, which for 0 and 1 is wet.

    Returns
    -------
    DataFrame
        Indexed by `history` (oldest first, as in ``"0,1"``) and time of year: the number of `days`,
        the `observed` share and, for a fit, the mean `fitted` probability on the same days.

    Examples
    --------
    >>> import countlib as cl
    >>> wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
    >>> cl.diagnostics.transitions(wet, by="month").loc[("1", 7)].round(2).to_dict()
    {'days': 12.0, 'observed': 0.17}
    """
    require_whole("order", order, 0)
    require_choice("by", by, ["day", "month"])
    if isinstance(series, Fit):
        if not isinstance(series.model, Chain):
            raise DataError(f"Transitions need the fit of a chain, not {series.model.name!r}.")
        table, states, rows = (
            series.model._design.table,
            series.model._states,
            series.model._design.rows,
        )
    else:
        table, states = _read(series)
        rows = np.arange(len(table.frame))
    if table.timeline.dates is None:
        raise DataError("Transitions through the year need a series indexed by date.")
    target = len(states) - 1 if state is None else states.codes(pd.Series([state]))[0]
    runs, dates = _runs(table, states, order)[rows], table.timeline.dates[rows]
    days = pd.DataFrame({"observed": runs[:, -1] == target})
    days[by] = dates.day_of_year if by == "day" else dates.month
    if isinstance(series, Fit):
        days["fitted"] = series.distribution().pmf(target)
    known = (runs >= 0).all(axis=1)
    histories, which = np.unique(runs[known, :-1], axis=0, return_inverse=True)
    grouped = days[known].assign(history=which.ravel()).groupby(["history", by])
    result = grouped.mean()
    result.insert(0, "days", grouped.size())
    names = [HISTORY_JOINT.join(map(str, states.labels[history])) for history in histories]
    result = result.rename(index=dict(enumerate(names)), level="history")
    result.attrs["event"] = f"{states.name} = {states.labels[target]}"
    return result


def order_test(
    series: Any, order: int = 0, against: int | None = None, *, method: str = "pearson"
) -> TestResult:
    """Test a chain of one order against a higher one (Anderson and Goodman, 1957).

    Given the last `order` states, today's must be independent of the earlier ones. That is one
    contingency table for each history, and their statistics add. Rows and columns that are empty
    count no degrees of freedom. The test assumes that the chain never changes, so a seasonal
    cycle can pass for serial dependence.

    Parameters
    ----------
    series : Series or array_like
        The states. With a date index, lags follow the calendar, and with a MultiIndex of unit
        and time they stay within a unit.
    order : int
        The order under the null hypothesis. At 0 the states are independent.
    against : int, optional
        By default ``order + 1``.
    method : {"pearson", "lr"}
        Pearson's statistic, or the likelihood ratio.

    Returns
    -------
    TestResult
        The statistic, and its p-value from the chi-squared distribution.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.diagnostics.order_test([0, 0, 1, 1] * 10 + [0], order=0)
    Test of order 0 against 1: statistic 0, p = 1 (chi-squared, 1 df)
    """
    require_whole("order", order, 0)
    against = order + 1 if against is None else against
    require_whole("against", against, order + 1)
    require_choice("method", method, ["pearson", "lr"])
    table, states = _read(series)
    runs = _runs(table, states, against)
    runs = runs[(runs >= 0).all(axis=1)]
    pasts, past = np.unique(runs[:, :-1], axis=0, return_inverse=True)
    counts = np.zeros((len(pasts), len(states)))
    np.add.at(counts, (past.ravel(), runs[:, -1]), 1)
    recent = np.unique(pasts[:, against - order :], axis=0, return_inverse=True)[1].ravel()
    pooled = np.zeros((recent.max(initial=-1) + 1, len(states)))
    np.add.at(pooled, recent, counts)
    df = int((np.bincount(recent) - 1) @ (np.count_nonzero(pooled, axis=1) - 1))
    if df == 0:
        raise DataError(f"The series is too short, or too regular, to test order {against}.")
    expected = counts.sum(1, keepdims=True) * (pooled / pooled.sum(1, keepdims=True))[recent]
    counts, expected = counts[expected > 0], expected[expected > 0]
    if np.mean(expected < 5) > 0.2:
        warn(
            f"{np.sum(expected < 5)} of {expected.size} cells expect fewer than 5 days, so the "
            "chi-squared p-value is rough. Test a lower order."
        )
    if method == "pearson":
        statistic = float(np.sum((counts - expected) ** 2 / expected))
    else:
        statistic = float(2 * special.kl_div(counts, expected).sum())
    name, pvalue = f"Test of order {order} against {against}", special.chdtrc(df, statistic)
    return TestResult(name, statistic, float(pvalue), f"chi-squared, {df} df")


def _read(series: Any) -> tuple[Table, States]:
    if np.ndim(series) != 1:
        raise DataError("Pass one column of states, such as data['wet'].")
    values = pd.Series(series)
    values = values.rename("state" if values.name is None else str(values.name))
    return Table(values), States(values)


def _runs(table: Table, states: States, order: int) -> Array:
    """For each row, the `order` states before it and its own, with -1 where one is unknown."""
    codes = np.append(states.codes(table.frame[states.name]), -1)
    return np.column_stack([codes[table.grid.earlier(back)] for back in range(order, -1, -1)])
