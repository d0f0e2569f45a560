"""Figures that set the counts against their predictive distributions."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from countlib import diagnostics
from countlib._types import Seed
from countlib.inference.result import Result
from countlib.plots.style import BLUE, GREY, VERMILION, axes


def rootogram(fit: Result, max_count: int | None = None, *, ax: Axes | None = None) -> Axes:
    """Hang the observed frequencies from the expected ones, on a square-root scale.

    A bar that ends below zero marks a count that occurs more often than the model expects.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    max_count : int, optional
        The last count to show; by default the 99th percentile of the counts, and at most 200. The
        axis label says how many observations lie beyond it.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    ax.use_sticky_edges = False
    if max_count is None:
        max_count = int(min(np.quantile(fit.model._y, 0.99, method="higher"), 200))
    table = diagnostics.frequencies(fit, max_count)
    observed, expected = np.sqrt(table["observed"]), np.sqrt(table["expected"])
    ax.bar(
        table.index, observed, bottom=expected - observed, color=BLUE, alpha=0.6, label="Observed"
    )
    ax.plot(table.index, expected, ".-", color=VERMILION, linewidth=1.4, label="Expected")
    ax.axhline(0, color="black", linewidth=0.8)
    beyond = fit.model._design.weights[fit.model._y > max_count].sum()
    note = f" ({beyond:g} more above {max_count})" if beyond else ""
    ax.set(xlabel=f"{fit.model._response_name}{note}", ylabel="Square root of frequency")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.legend()
    return ax


def pit(fit: Result, bins: int = 10, *, ax: Axes | None = None) -> Axes:
    """The histogram of the probability integral transform, which should be flat.

    A U shape means that the predictions are underdispersed, and a hump that they are overdispersed.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    bins : int
        The number of equal bins between 0 and 1.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    density = diagnostics.pit_histogram(fit, bins)
    ax.bar(density.index, density, width=0.94 / bins, color=BLUE, alpha=0.6)
    ax.axhline(1, color=VERMILION)
    ax.set(xlabel="Probability integral transform", ylabel="Density", xlim=(0, 1))
    return ax


def qq(fit: Result, level: float = 0.95, *, seed: Seed = None, ax: Axes | None = None) -> Axes:
    """A normal Q-Q plot of randomised quantile residuals, with a pointwise envelope.

    Parameters
    ----------
    fit : Fit or Posterior
        The result to check.
    level : float
        The probability inside the envelope, at each point.
    seed : int or Generator, optional
        Makes the random draws repeatable.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    ax = axes(ax)
    table = diagnostics.qq(fit, level, seed=seed)
    ax.fill_between(table["normal"], table["lower"], table["upper"], color=GREY, alpha=0.2, lw=0)
    ax.plot(table["normal"], table["normal"], color=VERMILION, linewidth=1.2)
    ax.plot(table["normal"], table["residual"], "o", color=BLUE, markersize=3)
    ax.set(xlabel="Normal quantile", ylabel="Quantile residual")
    return ax
