"""The result of Bayesian inference."""

from collections.abc import Callable, Iterator
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.design.sources import Column
from countlib.distributions import Distribution
from countlib.distributions.averaged import Averaged
from countlib.errors import require_fraction, require_whole, warn
from countlib.inference.feedback import simulate_paths
from countlib.inference.result import Result
from countlib.inference.sampling.checks import doubts, summarise_draws
from countlib.limits import require_draws

if TYPE_CHECKING:
    from countlib.inference.model import Model

_PREDICTIVE_DRAWS = 400
_BLOCK_CELLS = 2**19


class Posterior(Result):
    """Draws from a posterior distribution, as returned by a model's ``sample()``.

    Attributes
    ----------
    model : Model
        The model that was sampled.
    draws : dict
        For each parameter, an array of chains by draws.
    params : Series
        The posterior means.
    priors : Series
        The prior of each parameter, in words.
    divergences : int
        The number of kept draws whose Hamiltonian trajectory diverged.
    converged : bool
        Whether the draws pass every check: no divergence, R-hat to 1.01, 400 effective draws.
    warnings : tuple of str
        What is doubtful about the draws.

    Examples
    --------
    >>> import countlib as cl
    >>> posterior = cl.Poisson("y ~ 1", {"y": [2, 3, 3, 4] * 50}).sample(seed=1)
    >>> posterior.params.round(1).to_dict()
    {'count:Intercept': 1.1}
    """

    def __init__(
        self,
        model: "Model",
        draws: dict[str, Array],
        priors: dict[str, str],
        diverged: Array,
        notes: list[str],
        centre: dict[str, float],
    ) -> None:
        self._centre = centre
        self.model, self.draws, self._diverged = model, draws, diverged
        self.priors = pd.Series(priors, name="prior")[list(draws)]
        self.params = pd.Series({name: values.mean() for name, values in draws.items()})
        self.divergences = int(diverged.sum())
        failed = doubts(self.summary(), diverged)
        self.converged, self.warnings = not failed, (*failed, *notes)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Each parameter's posterior mean and credible interval, with the checks of convergence.

        Parameters
        ----------
        level : float
            The share of the draws in the highest posterior density (HPD) interval, which is the
            shortest credible interval.

        Returns
        -------
        DataFrame
            By parameter: `mean`, `sd`, the interval from `hpd_low` to `hpd_high`, the Monte Carlo
            error of the mean, `mcse`, the effective sample size, `ess_bulk`, and `r_hat`.
        """
        require_fraction("level", level)
        return summarise_draws(self.draws, level)

    def to_frame(self) -> pd.DataFrame:
        """The draws as a table.

        Returns
        -------
        DataFrame
            A row for each chain and draw, and a column for each parameter.
        """
        index = pd.MultiIndex.from_product(
            map(range, self._diverged.shape), names=["chain", "draw"]
        )
        return pd.DataFrame({name: values.ravel() for name, values in self.draws.items()}, index)

    def to_arviz(self) -> Any:
        """The draws, divergences, data and pointwise log-likelihoods, for ArviZ.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed version of ArviZ makes. ArviZ must be installed separately.
        """
        try:
            import arviz  # noqa: PLC0415 (optional)
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
        design = self.model._design.unweighted()
        name, logs = str(self.model._response_name), np.hstack(list(self._pointwise(design)))
        groups: Any = {
            "posterior": self.draws,
            "sample_stats": {"diverging": self._diverged},
            "log_likelihood": {name: logs.T.reshape(*self._diverged.shape, -1)},
            "observed_data": {name: np.asarray(design.response)},
        }
        old = arviz.__version__.startswith("0.")
        return arviz.from_dict(**groups) if old else arviz.from_dict(groups)

    @property
    def waic(self) -> float:
        """The widely applicable information criterion, on the scale of AIC."""
        return float(self._criteria["waic"])

    @property
    def dic(self) -> float:
        """The deviance information criterion, on the scale of AIC."""
        return float(self._criteria["dic"])

    def criteria(self) -> pd.Series:
        """The information criteria, with their effective numbers of parameters.

        Returns
        -------
        Series
            `waic`, `p_waic`, `dic` and `p_dic`.
        """
        return self._criteria.copy()

    def predict(
        self, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> pd.Series:
        """The mean of the response, averaged over the posterior.

        Parameters
        ----------
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.

        Returns
        -------
        Series
            The means, by row, as from `Fit.predict`.
        """
        design = self.model._design_for(new, exposure, offset)
        mean = self.model._prediction(self._predictive(design))
        if np.isinf(mean.to_numpy()).any():
            warn("The posterior allows a tail with an infinite mean. Use distribution().ppf.")
        return self.model._by_row(mean, design, everywhere=new is not None)

    def simulate(self, size: int | None = None, *, seed: Seed = None) -> pd.Series | pd.DataFrame:
        """Simulate the response of the fitted rows, each data set from a posterior draw of its own.

        Parameters
        ----------
        size : int, optional
            The number of data sets to simulate; by default one.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        Series or DataFrame
            The simulated response by row or, with `size`, a column for each data set.
        """
        require_whole("size", 1 if size is None else size, 1)
        require_draws(size or 1, self.model._design.rows.size)
        rng, model = np.random.default_rng(seed), self.model
        samples = rng.choice(self._samples, size or 1, replace=(size or 1) > len(self._samples))
        if size is None:
            return model.simulate(samples[0], seed=rng)
        if model._has_counts and model._design.formula.lags_of_response:
            paths = simulate_paths(model, samples, model._design, size, rng)
            if paths.exploded.any():
                warn(paths.describe_explosions())
            return pd.DataFrame(paths.counts, index=model._design.index)
        if not model._has_counts:
            columns = [model.simulate(sample, seed=rng) for sample in samples]
            return pd.concat(columns, axis=1, ignore_index=True)
        counts = self._by_draw(samples, model._design).rvs(seed=rng)
        return pd.DataFrame(counts, index=model._design.index)

    def __repr__(self) -> str:
        title, facts, table, notes = self._report()
        return "\n".join([title, facts, "", table.to_string(), "", *notes])

    def _repr_html_(self) -> str:
        title, facts, table, notes = self._report()
        return (
            f'<div class="countlib-summary"><p><strong>{escape(title)}</strong><br>{facts}</p>'
            f"{table.to_html(border=0)}"
            f"<p><small>{'<br>'.join(map(escape, notes))}</small></p></div>"
        )

    def _report(self) -> tuple[str, str, pd.DataFrame, list[str]]:
        chains, draws = self._diverged.shape
        verdict = "converged" if self.converged else "NOT CONVERGED"
        formats = {"mcse": "{:.1g}", "ess_bulk": "{:.0f}", "r_hat": "{:.3f}"}
        table = self.summary().apply(lambda c: c.map(formats.get(c.name, "{:.3g}").format))
        return (
            f"{self.model.name}: {self.model.formula}",
            f"{self.nobs:.10g} observations, {chains} chains of {draws} draws, {verdict}",
            table,
            [*self.model._legend(), *(f"Warning: {note}" for note in self.warnings)],
        )

    @cached_property
    def _samples(self) -> Array:
        return self.to_frame().to_numpy()

    def _plausible(self, draws: int, seed: Seed) -> Array:
        samples = self._samples
        return samples[np.linspace(0, len(samples) - 1, min(draws, len(samples))).astype(int)]

    def _central(self, values: Array, at_estimates: Callable[[], Array]) -> Array:
        return np.quantile(values, 0.5, axis=0, method="inverted_cdf")

    def _predictive(self, design: Design) -> Distribution:
        samples = self._plausible(_PREDICTIVE_DRAWS, None)
        return Averaged(self._by_draw(samples, design))

    def _by_draw(self, samples: Array, design: Design) -> Distribution:
        """Equal rows share the work of making their distributions."""
        firsts, kinds = design.distinct(by_response=False)
        return self.model._distribution_by_draw(samples, design.take(firsts))[kinds]

    def _pointwise(self, design: Design) -> Iterator[Array]:
        """Blocks of log-likelihoods, by row and draw."""
        y, width = self.model._with(design)._y[:, None], max(1, _BLOCK_CELLS // design.rows.size)
        for first in range(0, len(self._samples), width):
            samples = self._samples[first : first + width]
            yield self.model._distribution_by_draw(samples, design).logpmf(y)

    def _plugged_in(self) -> float:
        """The log-likelihood at the posterior mean, taken on the scale that was sampled."""
        return self.model.loglike(self._centre)

    def _rows_for_criteria(self) -> Design:
        return self.model._design.collapsed()

    @cached_property
    def _criteria(self) -> pd.Series:
        design, size = self._rows_for_criteria(), len(self._samples)
        log_sum, total, squares = np.array(-np.inf), np.zeros(()), np.zeros(())
        for logs in self._pointwise(design):
            log_sum = np.logaddexp(log_sum, np.logaddexp.reduce(logs, axis=1))
            total, squares = total + logs.sum(axis=1), squares + (logs**2).sum(axis=1)
        p_waic = design.weights @ (squares - total**2 / size) / (size - 1)
        deviance = -2 * design.weights @ total / size
        p_dic = deviance + 2 * self._plugged_in()
        if p_dic < 0:
            warn("p_dic is negative: the posterior mean fits badly, so DIC misleads. Use WAIC.")
        waic = 2 * (p_waic - design.weights @ (log_sum - np.log(size)))
        return pd.Series({"waic": waic, "p_waic": p_waic, "dic": deviance + p_dic, "p_dic": p_dic})
