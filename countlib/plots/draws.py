"""Figures of a posterior's draws."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from countlib.diagnostics import TestResult
from countlib.errors import DataError, suggestion
from countlib.inference.posterior import Posterior
from countlib.plots.style import BLUE, VERMILION, axes


def trace(posterior: Posterior, name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A trace plot of one parameter, with a line for each chain.

    Parameters
    ----------
    posterior : Posterior
        The result of a model's ``sample()``.
    name : str, optional
        The parameter; by default the one with the smallest effective sample size.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    _require_posterior(posterior)
    name = posterior.summary()["ess_bulk"].idxmin() if name is None else _known(posterior, name)
    ax = axes(ax)
    ax.plot(posterior.draws[name].T, linewidth=0.6, alpha=0.8)
    ax.set(xlabel="Draw", ylabel=name)
    return ax


def intervals(
    posterior: Posterior,
    names: Sequence[str] | None = None,
    level: float = 0.95,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Posterior means, with the HPD credible intervals at 50% and at `level`.

    Parameters
    ----------
    posterior : Posterior
        The result of a model's ``sample()``.
    names : list of str, optional
        The parameters to show; all by default.
    level : float
        The probability of the wider interval.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    _require_posterior(posterior)
    listed = [names] if isinstance(names, str) else names
    chosen = [_known(posterior, name) for name in (posterior.draws if listed is None else listed)]
    ax, rows = axes(ax), np.arange(len(chosen))
    for share, width in ((level, 1.2), (0.5, 3.5)):
        table = posterior.summary(share).loc[chosen]
        ax.hlines(rows, table["hpd_low"], table["hpd_high"], color=BLUE, linewidth=width)
    ax.plot(table["mean"], rows, "o", color=BLUE, markerfacecolor="white", markersize=5)
    ax.set_yticks(rows, chosen)
    ax.set(
        ylim=(len(chosen) - 0.5, -0.5), xlabel=f"Mean, with 50% and {level:.0%} credible intervals"
    )
    return ax


def simulated(result: TestResult, *, log: bool = False, ax: Axes | None = None) -> Axes:
    """The simulated statistics of a predictive check or bootstrap test, and the observed one.

    Parameters
    ----------
    result : TestResult
        The outcome of a test that simulated its reference distribution.
    log : bool
        Use a logarithmic axis, which needs positive statistics.
    ax : matplotlib Axes, optional
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib Axes
        The axes that were drawn on.
    """
    if result.simulated is None:
        raise DataError(f"This test has no simulated statistics: it used {result.reference}.")
    ax, values = axes(ax), np.append(result.simulated, result.statistic)
    if log and values.min() <= 0:
        raise DataError("log=True needs statistics that are all positive.")
    bins = np.histogram_bin_edges(np.log(values) if log else values, 30)
    edges = np.exp(bins) if log else bins
    ax.hist(result.simulated, edges.tolist(), color=VERMILION, alpha=0.6, label="Simulated")
    ax.axvline(result.statistic, color=BLUE, label="Observed")
    ax.set(xscale="log" if log else "linear", xlabel="Statistic", ylabel="Simulated data sets")
    ax.legend()
    return ax


def _require_posterior(posterior: object) -> None:
    if not isinstance(posterior, Posterior):
        raise TypeError("This plot shows draws. Pass the result of model.sample().")


def _known(posterior: Posterior, name: str) -> str:
    if name not in posterior.draws:
        raise DataError(f"There is no parameter {name!r}. {suggestion(name, posterior.draws)}")
    return name
