"""A fitted or sampled `DynamicFactor`: its factors, residuals and forecasts."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from scipy import special

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.distributions import Distribution
from countlib.errors import DataError, require_choice, require_fraction, require_whole
from countlib.inference.estimate import Estimate
from countlib.inference.fit import Fit
from countlib.inference.posterior import Posterior
from countlib.inference.residuals import residuals
from countlib.inference.result import Result
from countlib.limits import REPEATS, require_draws
from countlib.models.factors.counts import given_eta
from countlib.models.factors.filtering import Filtered, filter_counts, over_normal
from countlib.models.factors.forecasts import future_counts, summarise_paths
from countlib.models.factors.latent import Approximation, Setting
from countlib.models.factors.marginal import Laplace
from countlib.models.poisson import Poisson

if TYPE_CHECKING:
    from countlib.models.dynamic_factor import DynamicFactor


class FactorResult:
    """What the fit and the posterior of a `DynamicFactor` share.

    Attributes
    ----------
    model : DynamicFactor
        The model that was fitted or sampled.
    """

    model: "DynamicFactor"

    def factor(self, series: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """The path of the common factor, or of one series' own.

        A posterior gives HPD credible intervals. A fit gives the mode, and a normal interval that
        leaves out the uncertainty of the estimates.

        Parameters
        ----------
        series : str, optional
            The series whose own factor is wanted, in a model with ``specific=True``.
        level : float
            The level of the interval at each time.

        Returns
        -------
        DataFrame
            By time: `mean`, `lower` and `upper`.
        """
        require_fraction("level", level)
        panel = self.model._panel
        which = 0 if series is None else 1 + panel.position(series)
        if which >= panel.factors:
            raise DataError("Only a model with specific=True has a factor for each series.")
        table = np.transpose(self._band(which, level))[panel.places]
        return pd.DataFrame(table, panel.index, ["mean", "lower", "upper"])

    def predict(self, *, given: str = "past") -> pd.DataFrame:
        """The mean of each series, by time. It fills in missing counts too.

        Parameters
        ----------
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.

        Returns
        -------
        DataFrame
            A row for each time and a column for each series.
        """
        panel = self.model._panel
        means = np.zeros(panel.known.shape)
        means[panel.known] = self._cells(given, panel.known).mean()
        return panel.frame(means, panel.known)

    def distribution(self, *, given: str = "past") -> Distribution:
        """The distribution of each count. For one series alone, see `series`.

        Parameters
        ----------
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.

        Returns
        -------
        Distribution
            One distribution for each observed count, series after series.
        """
        return self._cells(given, self.model._cells)

    def resid(
        self, kind: str = "pearson", *, given: str = "past", seed: Seed = None
    ) -> pd.DataFrame:
        """Residuals, by time and series.

        Parameters
        ----------
        kind : {"pearson", "response", "quantile", "pit"}
            As for `Fit.resid`.
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.
        seed : int or Generator, optional
            For the two randomised kinds.

        Returns
        -------
        DataFrame
            A row for each time and a column for each series, with NaN where a count is missing.
        """
        panel = self.model._panel
        values = np.zeros(panel.known.shape)
        values[self.model._cells] = residuals(
            kind, self.model._y, self.distribution(given=given), seed
        )
        return panel.frame(values, panel.counts.seen)

    def series(self, name: str, *, given: str = "past") -> Result:
        """One series and its predictions, for the functions of `diagnostics` and `plots`.

        Parameters
        ----------
        name : str
            The name of the series.
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.

        Returns
        -------
        Result
            Its counts and their distributions. It has no parameters, so it cannot be refitted and
            gives no `exceedance` or `return_level`.
        """
        j = self.model._panel.position(name)
        design, places = self.model._panel.series_design(j)
        return _Series(design, self._cells(given, (np.full(places.size, j), places)))

    def forecast(
        self,
        steps: int = 1,
        new: Any = None,
        *,
        level: float = 0.9,
        draws: int = 10_000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Forecast every series, and their total, from simulated paths.

        Parameters
        ----------
        steps : int
            The number of times ahead to forecast.
        new : DataFrame, optional
            Covariates, exposure and trials for those steps, if the model needs any.
        level : float
            The least probability between `lower` and `upper`.
        draws : int
            The number of simulated paths.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            By time: the `mean`, `median`, `lower` and `upper` of each series and, if there are
            several, of their `total`.
        """
        return summarise_paths(self.forecast_paths(steps, new, draws=draws, seed=seed), level)

    def forecast_paths(
        self, steps: int = 1, new: Any = None, *, draws: int = 10_000, seed: Seed = None
    ) -> pd.DataFrame:
        """Joint draws of the counts to come, from which any risk can be estimated.

        Parameters
        ----------
        steps : int
            The number of times ahead to forecast.
        new : DataFrame, optional
            Covariates, exposure and trials for those steps, if the model needs any.
        draws : int
            The number of simulated paths.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            A row for each draw and time, and a column for each series.
        """
        require_whole("steps", steps, 1, REPEATS)
        require_whole("draws", draws, 1)
        require_draws(draws, steps * len(self.model._panel.names))
        rng = np.random.default_rng(seed)
        return future_counts(self.model._panel.ahead(steps, new), *self._origins(draws, rng), rng)

    def exceedance(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not for this model: the risk depends on the factor. Use `forecast_paths`.

        Parameters
        ----------
        *arguments, **options
            Not used.

        Raises
        ------
        DataError
            Always.
        """
        raise DataError("A factor model's risks depend on the factor. Use forecast_paths().")

    return_level = exceedance

    def _predictive(self, design: Design) -> Distribution:
        return self.distribution()

    def _estimates(self) -> Array:
        raise NotImplementedError

    def _band(self, which: int, level: float) -> list[Array]:
        raise NotImplementedError

    def _eta(self) -> Array:
        raise NotImplementedError

    def _origins(self, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Rows of parameters, and of the factors at the last time."""
        raise NotImplementedError

    @cached_property
    def _setting(self) -> Setting:
        return self.model._panel.setting(self._estimates()[None])

    @cached_property
    def _filtered(self) -> Filtered:
        return filter_counts(self.model._panel.counts, self._setting)

    def _cells(self, given: str, cells: Any) -> Distribution:
        require_choice("given", given, ["past", "factor"])
        panel = self.model._panel
        alpha = np.broadcast_to(self._setting.alpha.T, panel.trials.shape)[cells]
        if given == "factor":
            return given_eta(panel.dist, self._eta()[cells], alpha, panel.trials[cells])
        mean, variance = (values[cells] for values in self._filtered[:2])
        return over_normal(panel.dist, mean, variance, alpha, panel.trials[cells])


class FactorAt(FactorResult):
    """The model at one set of parameters."""

    def __init__(self, model: "DynamicFactor", params: Array) -> None:
        self.model, self._params = model, params

    def _estimates(self) -> Array:
        return self._params

    @cached_property
    def _normal(self) -> Approximation:
        return Laplace(self.model._panel).at_mode(self._setting)[0]

    def _band(self, which: int, level: float) -> list[Array]:
        mode, variance = self._normal.mean[0, :, which], self._normal.variances()[0][0, :, which]
        margin = special.ndtri((1 + level) / 2) * np.sqrt(variance)
        return [mode, mode - margin, mode + margin]

    def _eta(self) -> Array:
        return self._setting.eta(self._normal.mean)[0]

    def _origins(self, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        state = rng.multivariate_normal(self._filtered.state, self._filtered.covariance, draws)
        return np.tile(self._estimates(), (draws, 1)), state


class FactorFit(FactorAt, Fit):  # type: ignore[misc]
    """A fitted `DynamicFactor`: a `Fit` with the members of `FactorResult`."""

    def __init__(self, model: "DynamicFactor", estimate: Estimate) -> None:
        FactorAt.__init__(self, model, estimate.values)
        Fit.__init__(self, model, estimate)


class FactorPosterior(FactorResult, Posterior):  # type: ignore[misc]
    """A sampled `DynamicFactor`: a `Posterior` with the members of `FactorResult`.

    Its DIC and WAIC are conditional on the factors.
    """

    def __init__(self, *arguments: Any, paths: Array) -> None:
        self._paths = paths
        Posterior.__init__(self, *arguments)

    def simulate(self, size: int | None = None, *, seed: Seed = None) -> pd.DataFrame:
        """Simulate the counts, with new paths and a posterior draw for each data set.

        Parameters
        ----------
        size : int, optional
            The number of data sets to simulate; by default one.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            The counts by time and series, laid out as by `DynamicFactor.simulate`.
        """
        require_whole("size", 1 if size is None else size, 1)
        require_draws(size or 1, int(self.nobs))
        rng = np.random.default_rng(seed)
        return self.model._simulate(rng.choice(self._samples, size or 1), size, rng)

    def _estimates(self) -> Array:
        return np.array(list(self._centre.values()))

    def _band(self, which: int, level: float) -> list[Array]:
        from arviz_stats.base import array_stats  # noqa: PLC0415 (slow to import)

        values = self._paths[:, :, which].T
        return [values.mean(axis=1), *array_stats.hdi(values, level).T]

    def _settings(self) -> Iterator[tuple[Array, Array]]:
        """Blocks of draws of `eta` and of alpha."""
        width = max(1, 2**19 // self.model._panel.offset.size)
        for first in range(0, len(self._samples), width):
            setting = self.model._panel.setting(self._samples[first : first + width])
            yield setting.eta(self._paths[first : first + width]), setting.alpha

    def _eta(self) -> Array:
        return np.asarray(sum(eta.sum(axis=0) for eta, _ in self._settings())) / len(self._samples)

    def _origins(self, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
        picks = rng.integers(len(self._samples), size=draws)
        return self._samples[picks], self._paths[picks, -1]

    def _rows_for_criteria(self) -> Design:
        return self.model._design

    def _pointwise(self, design: Design) -> Iterator[Array]:
        panel, (series, places) = self.model._panel, self.model._cells
        for eta, alpha in self._settings():
            trials = panel.trials[series, places]
            counts = given_eta(panel.dist, eta[:, series, places], alpha[:, series], trials)
            yield counts.logpmf(self.model._y).T

    def _plugged_in(self) -> float:
        return float(self.distribution(given="factor").logpmf(self.model._y).sum())


class _Series(Result):
    """One series' counts and their distributions."""

    def __init__(self, design: Design, predicted: Distribution) -> None:
        self.model, self._predicted = Poisson.__new__(Poisson), predicted
        self.model._adopt(design)

    def _predictive(self, design: Design) -> Distribution:
        if design is not self.model._design:
            raise DataError("This holds only the fitted rows. For others, use forecast().")
        return self._predicted

    def _plausible(self, draws: int, seed: Seed) -> NoReturn:
        raise DataError("A factor model's risks depend on the factor. Use forecast_paths().")

    def _central(self, values: Array, at_estimates: Callable[[], Array]) -> Array:
        return at_estimates()
