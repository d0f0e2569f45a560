"""Figures of counts in time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from countlib import diagnostics
from countlib.diagnostics.transition_counts import HISTORY_JOINT
from countlib.errors import DataError, require_fraction
from countlib.inference.fit import Fit
from countlib.inference.result import Result
from countlib.models.factors.results import FactorResult
from countlib.plots.style import BLUE, GREY, VERMILION, axes


def acf(series: Result | ArrayLike, lags: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Autocorrelations of a series, or of a fit's Pearson residuals.

    Under independence each falls inside the band 95% of the time.

    Parameters
    ----------
    series : Fit, Series or array_like
        The values in time. A fit stands for its Pearson residuals.
    lags : int, optional
        The longest lag; by default that of `diagnostics.acf`.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    return _correlogram(diagnostics.acf(series, lags), "Lag", "Autocorrelation", axes(ax))


def ccf(table: pd.DataFrame, lags: int = 12, *, ax: Axes | None = None) -> Axes:
    """Correlations between two columns at each lag. See `diagnostics.ccf`.

    Parameters
    ----------
    table : DataFrame
        The two series, as columns.
    lags : int
        The longest lag, in each direction.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    correlations = diagnostics.ccf(table, lags)
    return _correlogram(correlations, f"Lag of {table.columns[1]}", "Correlation", axes(ax))


def factor(
    result: FactorResult, series: str | None = None, level: float = 0.95, *, ax: Axes | None = None
) -> Axes:
    """The path of a factor model's common factor, or of one series' own, with its band.

    Parameters
    ----------
    result : FactorFit or FactorPosterior
        The fit or the posterior of a `DynamicFactor`.
    series : str, optional
        The series whose own factor is wanted, in a model with ``specific=True``.
    level : float
        The level of the band at each time.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    if not isinstance(result, FactorResult):
        raise TypeError("factor takes the fit or the posterior of a DynamicFactor.")
    path, ax = result.factor(series, level), axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.fill_between(path.index, path["lower"], path["upper"], color=VERMILION, alpha=0.2, lw=0)
    ax.plot(path["mean"], color=VERMILION, linewidth=1.3)
    ax.set(xlabel=path.index.name or "Row", ylabel=f"Factor of {series}" if series else "Factor")
    return ax


def _correlogram(table: pd.DataFrame, across: str, up: str, ax: Axes) -> Axes:
    ax.use_sticky_edges = False
    edges, band = np.arange(len(table) + 1) + table.index[0] - 0.5, 1.96 * table["se"].to_numpy()
    ax.stairs(band, edges, baseline=-band, fill=True, color=GREY, alpha=0.2)
    ax.vlines(table.index, 0, table.iloc[:, 0], color=BLUE)
    ax.plot(table.index, table.iloc[:, 0], "o", color=BLUE)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel=across, ylabel=up)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    return ax


def fitted(
    fit: Result, x: str | None = None, level: float = 0.9, *, ax: Axes | None = None
) -> Axes:
    """The counts, their fitted mean, and the central range that holds `level` of the probability.

    For a fit, the range is at the estimates and does not include their uncertainty. Each unit has
    its own line.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    x : str, optional
        The column for the horizontal axis; by default the rows' dates or index.
    level : float
        The least probability inside the range.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    require_fraction("level", level)
    if not fit.model._design.matrices:
        raise DataError("This result has several series. Pick one with .series(name).")
    fit.model._require_order("A fitted mean")
    ax, design = axes(ax), fit.model._design
    line = design.table.timeline
    along = line.labels if x is None else design.table.covariate(x, design.formula)
    along = along if along is not None else line.index if line.units is None else line.times
    place = np.asarray(along if x is not None or line.dates is None else line.dates)[design.rows]
    units, predicted = line.codes[design.rows], fit.distribution()
    order = np.lexsort((np.argsort(np.argsort(place, kind="stable")), units))
    mean, (low, high) = predicted.mean(), predicted.ppf([[(1 - level) / 2], [(1 + level) / 2]])
    ax.plot(place[order], fit.model._y[order], "o", color=BLUE, markersize=3.5, label="Observed")
    each = np.split(order, np.flatnonzero(np.diff(units[order])) + 1)
    for number, rows in enumerate(each):
        hidden, shade = "_" * bool(number), max(0.13 / len(each) ** 0.5, 0.02)
        thin: dict[str, Any] = {"linewidth": 0.7} if len(each) > 1 else {}
        ax.plot(place[rows], mean[rows], color=VERMILION, label=f"{hidden}Fitted mean", **thin)
        band: dict[str, Any] = {"step": "mid", "color": VERMILION, "alpha": shade, "lw": 0}
        ax.fill_between(
            place[rows], low[rows], high[rows], label=f"{hidden}{level:.0%} range", **band
        )
    ax.set(xlabel=along.name or "Row", ylabel=fit.model._response_name)
    ax.legend()
    return ax


def transitions(
    series: Fit | pd.Series,
    order: int = 1,
    *,
    by: str = "day",
    state: object = None,
    ax: Axes | None = None,
) -> Axes:
    """Through the year, how often each history led to `state`; for a fit, with its curves.

    The numbers are those of `diagnostics.transitions`.

    Parameters
    ----------
    series : Series or Fit
        The states by date, or the fit of a chain.
    order : int
        The number of days in a history. It need not be the fit's order.
    by : {"day", "month"}
        Whether to pool the years by day of the year or by month.
    state : label, optional
        The state whose share is drawn; by default the last, which for 0 and 1 is wet.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    table = diagnostics.transitions(series, order, by=by, state=state)
    for number, (history, rows) in enumerate(table.groupby("history", sort=False)):
        when = rows.index.get_level_values(by)
        colour, marker = f"C{number}", "os^Dv"[number % 5]
        style = {"markersize": 2, "alpha": 0.5, "mew": 0} if by == "day" else {}
        label = f"After {history}".replace(HISTORY_JOINT, " then ") if order else "All days"
        ax.plot(when, rows["observed"], marker, color=colour, label=label, **style)  # type: ignore[arg-type]
        if "fitted" in rows:
            ax.plot(when, rows["fitted"], color=colour)
    starts = pd.date_range("2001-01-01", periods=12, freq="MS")
    ax.set_xticks(starts.day_of_year if by == "day" else starts.month, starts.strftime("%b"))
    ax.set(xlabel="Time of year", ylabel=f"Chance of {table.attrs['event']}", ylim=(0, 1))
    ax.legend(markerscale=3 if by == "day" else 1, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    return ax
