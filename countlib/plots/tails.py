"""Figures for choosing a threshold."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from countlib import diagnostics
from countlib.plots.style import BLUE, GREY, axes


def threshold_profile(
    formula: str,
    data: Any,
    thresholds: Iterable[float] | None = None,
    *,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """The log-likelihood at each threshold. See `diagnostics.threshold_profile`.

    Parameters
    ----------
    formula : str
        As for `DoubleHurdle`.
    data : DataFrame
        The columns that the formula names.
    thresholds : list of int, optional
        The thresholds to try. By default there are up to 40, as far as leaves ten counts in the
        tail.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.
    **options
        For the model, such as ``dist="lognormal"``.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    table = diagnostics.threshold_profile(formula, data, thresholds, **options)
    ax = axes(ax)
    ax.plot(table["llf"].dropna(), "o-", color=BLUE, linewidth=1)
    return _labelled(ax, "Log-likelihood")


def mean_excess(
    counts: ArrayLike, thresholds: Iterable[int] | None = None, *, ax: Axes | None = None
) -> Axes:
    """The mean excess, with a band of 1.96 standard errors. See `diagnostics.mean_excess`.

    Parameters
    ----------
    counts : array_like
        The observed counts.
    thresholds : list of int, optional
        The thresholds to try. By default there are up to 40, as far as leaves ten counts in the
        tail.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    table, ax = diagnostics.mean_excess(counts, thresholds), axes(ax)
    mean, margin = table["mean_excess"], 1.96 * table["se"]
    ax.fill_between(table.index, mean - margin, mean + margin, color=BLUE, alpha=0.15, lw=0)
    ax.plot(mean, "o-", color=BLUE, linewidth=1)
    return _labelled(ax, "Mean excess")


def shape_stability(
    counts: ArrayLike,
    thresholds: Iterable[int] | None = None,
    *,
    cells: str = "half",
    ax: Axes | None = None,
) -> Axes:
    """The Pareto's shape, with its 95% band. See `diagnostics.shape_stability`.

    Parameters
    ----------
    counts : array_like
        The observed counts.
    thresholds : list of int, optional
        The thresholds to try. By default there are up to 40, as far as leaves ten counts in the
        tail.
    cells : {"half", "whole"}
        How the Pareto is rounded to counts. See `distributions.Pareto`.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    table, ax = diagnostics.shape_stability(counts, thresholds, cells=cells), axes(ax)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.fill_between(table.index, table["lower"], table["upper"], color=BLUE, alpha=0.15, lw=0)
    ax.plot(table["shape"], "o-", color=BLUE, linewidth=1)
    return _labelled(ax, "Shape of the tail")


def _labelled(ax: Axes, label: str) -> Axes:
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set(xlabel="Threshold", ylabel=label)
    return ax
