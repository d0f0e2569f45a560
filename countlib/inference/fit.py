"""The result of maximum likelihood."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.design.sources import Column
from countlib.distributions import Distribution
from countlib.errors import DataError, require_choice, require_fraction, suggestion, warn
from countlib.inference.bootstrap import parametric_bootstrap
from countlib.inference.estimate import Estimate
from countlib.inference.links import Logit
from countlib.inference.plausible import normal_draws, profile_draws
from countlib.inference.profile import Profile
from countlib.inference.result import Result
from countlib.inference.summary import Summary, summarise

if TYPE_CHECKING:
    from countlib.inference.model import Model


@lru_cache(maxsize=64)
def _labels(*names: str) -> pd.Index:
    return pd.Index(names)  # which takes as long as a small fit's step


class Fit(Result):
    """A fitted model, as returned by a model's ``fit()``.

    A fit can be pickled to pass it between processes. A pickle is not a storage format: it may
    not open in another version.

    Attributes
    ----------
    model : Model
        The model that was fitted.
    params : Series
        The estimates, by name.
    n_params : int
        The number of free parameters, which AIC and BIC penalise.
    llf : float
        The maximised log-likelihood, with all its constants.
    nobs : int or float
        The number of rows used or, with weights, the sum of the weights.
    converged : bool
        False if the search failed or a coefficient has no finite estimate.
    warnings : tuple of str
        What is doubtful about the fit.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.NegativeBinomial("art ~ ment", cl.datasets.load("biochemists")).fit()
    >>> fit.params.round(3).to_dict()
    {'count:Intercept': 0.216, 'count:ment': 0.03, 'alpha': 0.468}
    """

    def __init__(self, model: "Model", estimate: Estimate) -> None:
        self.model, self._estimate = model, estimate
        self.params = pd.Series(estimate.values, index=_labels(*model.param_names).view())
        self.n_params, self.llf = estimate.n_params, estimate.llf
        self.converged, self.warnings = estimate.converged, estimate.notes

    @property
    def aic(self) -> float:
        """Akaike's information criterion, ``2 k - 2 llf`` for ``k`` parameters."""
        return 2 * self.n_params - 2 * self.llf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, ``k log(nobs) - 2 llf`` for ``k`` parameters."""
        return self.n_params * float(np.log(self.nobs)) - 2 * self.llf

    @property
    def bse(self) -> pd.Series:
        """Standard errors, which are infinite if not identifiable, and NaN for `alpha` at 0."""
        return pd.Series(np.sqrt(self._estimate.covariance.diagonal()), index=self.params.index)

    @cached_property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for the coefficients.

        `alpha` and thinnings cannot be negative, so they get the likelihood-ratio test against 0
        with the boundary allowed for or, with a robust covariance, the one-sided Wald test. A
        parameter with no valid Wald test, such as `b` or `c`, gets NaN: see `lr_test`.
        """
        z = (self.params / self.bse).abs()
        p = 2 * special.ndtr(-z)
        for name in self.model._scalars:
            link = self.model._link(name)
            if 0 <= link.value(np.inf) < 1e-9 or name in self.model._untestable:
                p[name] = np.nan
            if link.value(-np.inf) != 0:
                continue
            if not link.boundary:
                p[name] = np.nan
            elif self.params[name] == 0:
                p[name] = 1.0
            elif self._estimate.cov_type == "observed":
                profile = self._profile(name)
                gain = max(profile.maximum.value - profile.loglike(0.0), 0.0)
                p[name] = special.ndtr(-np.sqrt(2 * gain))
            else:
                p[name] /= 2
        return p

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the estimates.

        Returns
        -------
        DataFrame
            A row and a column for each parameter, of the `cov_type` that the fit was given.
        """
        names = self.params.index
        return pd.DataFrame(self._estimate.covariance, index=names, columns=names, copy=True)

    def conf_int(
        self, alpha: float = 0.05, *, method: str = "wald", names: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {"wald", "profile"}
            Wald intervals are symmetric, for the dispersion on the log scale. Profile intervals
            follow the likelihood's own shape, and may be open at an end. A thinning, and any
            parameter on its boundary, gets the profile interval by default too.
        names : list of str, optional
            The parameters wanted; all by default.

        Returns
        -------
        DataFrame
            By parameter, the lower end in column 0 and the upper in column 1, as in statsmodels.
        """
        require_fraction("alpha", alpha)
        if alpha > 0.5:
            warn(
                f"alpha={alpha:g} asks for a {100 * (1 - alpha):.3g}% interval. For a "
                f"{100 * alpha:.3g}% interval, pass alpha={1 - alpha:.3g}."
            )
        require_choice("method", method, ["wald", "profile"])
        if method == "profile" and self._estimate.cov_type != "observed":
            raise ValueError(
                "A profile interval trusts the likelihood, so it cannot honour "
                f"cov_type={self._estimate.cov_type!r}. Use method='wald' or the default errors."
            )
        wanted = [names] if isinstance(names, str) else names
        known = self.params.index if wanted is None else map(self._known, wanted)
        rows = {name: self._interval(name, -special.ndtri(alpha / 2), method) for name in known}
        return pd.DataFrame(list(rows.values()), index=list(rows))

    def estimates(self, alpha: float = 0.05, *, method: str = "wald") -> pd.DataFrame:
        """The estimates and their confidence intervals, in one table.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {"wald", "profile"}
            The kind of interval. See `conf_int`.

        Returns
        -------
        DataFrame
            By parameter: `estimate`, `lower` and `upper`.
        """
        table = self.conf_int(alpha, method=method).set_axis(["lower", "upper"], axis=1)
        table.insert(0, "estimate", self.params)
        return table

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """The highest log-likelihood with parameter `name` held at each of `values`.

        Parameters
        ----------
        name : str
            The parameter to hold fixed, while the others are estimated again.
        values : array_like
            The values at which to hold it.

        Returns
        -------
        Series
            The profile log-likelihood, indexed by `values`.
        """
        grid = np.atleast_1d(np.asarray(values, dtype=float))
        if not np.isfinite(grid).all():
            raise ValueError("The values must be finite.")
        profile, heights = self._profile(self._known(name)), np.empty(grid.size)
        for i in np.argsort(np.abs(grid - self.params[name])):
            heights[i] = profile.loglike(grid[i])
        profile.warn_if_unsettled()
        heights += self.llf - profile.maximum.value  # the parts that separate from this one
        return pd.Series(heights, index=pd.Index(grid, name=name), name="llf")

    def predict(
        self, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> pd.Series:
        """The mean of the response, for the fitted rows or for the table `new`.

        Parameters
        ----------
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.

        Returns
        -------
        Series
            The means, by row. A row of `new` with a missing value gives NaN, with a warning. A
            chain gives probabilities instead, as in `Chain.predict`.
        """
        return self.model.predict(self.params, new, exposure=exposure, offset=offset)

    def simulate(self, size: int | None = None, *, seed: Seed = None) -> pd.Series | pd.DataFrame:
        """Simulate the response of the fitted rows, at the estimates.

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
        return self.model.simulate(self.params, size, seed=seed)

    def forecast(
        self,
        steps: int = 1,
        new: Any = None,
        *,
        level: float = 0.9,
        draws: int = 10_000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """The counts that follow the last one in the data or its `subset`, at the estimates.

        Parameters
        ----------
        steps : int
            The number of times ahead to forecast.
        new : DataFrame, optional
            Covariates and exposure for those steps, unless later rows of the data have them.
            Seasons, `year` and `month` follow from the calendar. If it names units, only those are
            forecast.
        level : float
            The least probability between `lower` and `upper`. The uncertainty of the estimates
            is not included.
        draws : int
            The number of simulated paths, where lags reach counts that are themselves forecast.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            `mean`, `median`, `lower` and `upper`, by time or, for several series, by unit and time.
        """
        return self.model.forecast(self.params, steps, new, level=level, draws=draws, seed=seed)

    def bootstrap(
        self,
        statistic: Callable[["Fit"], Any] | None = None,
        draws: int = 999,
        *,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool = True,
    ) -> pd.Series | pd.DataFrame:
        """Refit the model to `draws` data sets simulated from this fit.

        Parameters
        ----------
        statistic : callable, optional
            Takes each refit and returns a number or several; by default its `params`.
        draws : int
            The number of data sets to simulate and refit.
        seed : int or Generator, optional
            Makes the random draws repeatable.
        n_jobs : int, optional
            The number of joblib workers, or -1 for every core. It does not change the results.
        progress : bool
            Show a bar if the run is slow.

        Returns
        -------
        Series or DataFrame
            A row for each draw.
        """
        if not self.converged:
            warn(
                "The fit did not converge, so the bootstrap says nothing of the terms it warned of."
            )
        measure = statistic or attrgetter("params")
        return parametric_bootstrap(self.model, self.params, measure, draws, seed, n_jobs, progress)

    def summary(self) -> Summary:
        """The estimates and what they mean, as text that shows as a table in a notebook.

        Returns
        -------
        Summary
            The table of estimates, with the criteria, a legend and any warnings.
        """
        return summarise(self)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html

    def _predictive(self, design: Design) -> Distribution:
        return self.model._distribution(self.model._values(self.params, design))

    def _central(self, values: Array, at_estimates: Callable[[], Array]) -> Array:
        return at_estimates()

    def _plausible(self, draws: int, seed: Seed) -> Array:
        """Normal in the search's coordinates, or along a shape's profile."""
        if not (self.converged and self._estimate.maxima):
            raise DataError("An interval needs a regression whose fit converged.")
        rng = np.random.default_rng(seed)
        samples: dict[str, Array] = {}
        for found in self._estimate.maxima:
            likelihood, theta, spread = found.likelihood, found.point.theta, found.inverse
            trusted = self._estimate.cov_type == "observed"
            if not trusted:
                robust = self.cov_params().loc[likelihood.names, likelihood.names].to_numpy()
                back = np.linalg.pinv(likelihood.jacobian(theta), rcond=0.0)
                spread = back @ np.where(np.isfinite(robust), robust, 0.0) @ back.T
            if trusted and likelihood.is_scalar[-1] and theta.size > 1 and not likelihood.curved:
                thetas = profile_draws(found, draws, rng)
            else:
                thetas = normal_draws(theta, spread, draws, rng)
                if found.at_zero.any():
                    warn("The interval holds a parameter on its boundary, so it is too narrow.")
            values = likelihood.parameters(thetas)
            samples |= dict(zip(likelihood.names, values.T, strict=True))
        return np.column_stack([samples[name] for name in self.params.index])

    def _interval(self, name: str, z: float, method: str) -> Sequence[float] | Array:
        estimate, error = self.params[name], self.bse[name]
        # Near 0, a Wald interval for a probability is poor on any scale.
        share = name in self.model._scalars and isinstance(self.model._link(name), Logit)
        trusted = self._estimate.cov_type == "observed"
        if method == "profile" or np.isnan(error) or (share and trusted):
            return self._profile(name).interval(z**2 / 2)
        margin = z * error * np.array([-1, 1])
        if name not in self.model._scalars:
            return estimate + margin
        link = self.model._link(name)
        centre = link.coordinate(estimate)
        ends = margin if np.isinf(error) else centre + margin / link.slope(centre)
        return np.sort(link.value(ends))

    def _known(self, name: str) -> str:
        if name not in self.params.index:
            raise DataError(
                f"There is no parameter {name!r}. {suggestion(name, self.params.index)}"
            )
        return name

    def _profile(self, name: str) -> Profile:
        found = next(m for m in self._estimate.maxima if name in m.likelihood.names)
        return self.model._profile(found, name)
