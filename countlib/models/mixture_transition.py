"""Raftery's mixture transition distribution."""

import keyword
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NoReturn, cast

import numpy as np
import pandas as pd
import scipy  # which loads scipy.optimize on first use
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions import Categorical
from countlib.errors import DataError, listing, require_whole
from countlib.inference.covariance import spread_of_scores
from countlib.inference.estimate import Estimate
from countlib.inference.fit import Fit
from countlib.inference.model import Model, Params
from countlib.inference.verdict import NOT_SETTLED
from countlib.limits import REPEATS
from countlib.models.chains.chain import Chain, ChainFit
from countlib.models.chains.lag_mixture import LagMixture


class MixtureTransitionFit(ChainFit):
    """A fitted `MixtureTransition`, whose parameters are all probabilities.

    Wald intervals are made on the logit scale. An estimate within three standard errors of 0 or 1
    gets the profile interval instead. One that is exactly there has a NaN standard error.
    """

    model: "MixtureTransition"

    @property
    def weights(self) -> pd.Series:
        """The weight of each lag."""
        lags = pd.RangeIndex(1, self.model.order + 1, name="lag")
        return pd.Series(self.params.to_numpy()[: lags.size], index=lags, name="weight")

    @property
    def matrix(self) -> pd.DataFrame:
        """The transition matrix, with a row for each earlier state."""
        labels = self.model._states.labels
        values = self.params.to_numpy()[self.model.order :].reshape(labels.size, -1)
        return pd.DataFrame(values, index=labels.rename("from"), columns=labels.rename("to"))

    @cached_property
    def pvalues(self) -> pd.Series:
        """For each weight, the likelihood-ratio test of 0, with that boundary allowed for."""
        p = pd.Series(np.nan, index=self.params.index)
        for name in self.params.index[: self.model.order] if self.model.order > 1 else []:
            gain = self.llf - self._height(name, 0.0)
            p[name] = special.ndtr(-np.sqrt(2 * gain)) if gain > 1e-7 else 1.0
        return p

    def profile(self, name: str, values: ArrayLike) -> pd.Series:
        """The highest log-likelihood with parameter `name` held at each of `values`.

        Parameters
        ----------
        name : str
            The parameter to hold fixed, while the others are estimated again.
        values : array_like
            The probabilities at which to hold it.

        Returns
        -------
        Series
            The profile log-likelihood, indexed by `values`.
        """
        grid = pd.Index(np.atleast_1d(np.asarray(values, dtype=float)), name=self._known(name))
        if not np.all((grid >= 0) & (grid <= 1)):
            raise ValueError("The values must be probabilities, between 0 and 1.")
        return pd.Series([self._height(name, value) for value in grid], index=grid, name="llf")

    def _interval(self, name: str, z: float, method: str) -> Sequence[float] | Array:
        estimate = self.params[name]
        clear = min(estimate, 1 - estimate) > 3 * self.bse[name]
        if not clear and self._estimate.cov_type != "observed":
            return np.clip(estimate + z * self.bse[name] * np.array([-1, 1]), 0, 1)
        if method == "wald" and clear:
            margin = z * self.bse[name] / max(estimate * (1 - estimate), 1e-300)
            return special.expit(special.logit(estimate) + margin * np.array([-1, 1]))

        def above(value: float) -> float:
            return max(self._height(name, value) - self.llf + z**2 / 2, -1e3)

        return [
            end if above(end) >= 0 else scipy.optimize.brentq(above, estimate, end, xtol=1e-7)
            for end in (0.0, 1.0)
        ]

    def _height(self, name: str, value: float) -> float:
        position, likelihood = self.params.index.get_loc(name), self.model._likelihood()
        if position == 0 and self.model.order == 1:
            return self.llf if value == 1 else -np.inf
        return likelihood.value(likelihood.climb(self.params.to_numpy(), (position, value)))


class MixtureTransition(Chain):
    r"""A chain of high order with one transition matrix, applied to a lag picked at random.

    .. math:: P(Y_t = j \mid \text{past}) = \sum_{g=1}^{r} w_g \, q(j \mid y_{t-g})

    The weights :math:`w_g` are not negative and sum to 1, so a further lag costs one parameter
    (Raftery, 1985). The parameters are named ``weight:g`` and ``transition:i->j``.

    Parameters
    ----------
    series : Series or array_like
        The states, as for `MarkovChain`. With a date index, lags follow the calendar.
    order : int
        :math:`r`, the longest lag.
    subset : slice or array_like, optional
        The days to fit. The others still serve as history.
    unit, time : array_like or str, optional
        Each state's sequence and time, or the names of the index levels that hold them.

    See Also
    --------
    MarkovChain : Allows seasons and covariates.
    diagnostics.lag_weights : The same idea for a series of counts.

    References
    ----------
    Raftery, A. E. (1985). A model for high-order Markov chains. Journal of the Royal Statistical
    Society, Series B, 47, 528-539.

    Examples
    --------
    >>> import countlib as cl
    >>> wet = cl.climate.wet_days(cl.datasets.load("southwest_rain").loc["1921":, "precip"])
    >>> cl.MixtureTransition(wet, order=2).fit().weights.round(2).tolist()
    [0.74, 0.26]
    """

    _result = MixtureTransitionFit
    _starts: int = 10
    _seed: Seed = 0

    def __init__(
        self,
        series: Any,
        order: int = 2,
        *,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_whole("order", order, 1)
        if np.ndim(series) != 1:
            raise DataError("MixtureTransition takes one column of states, such as data['wet'].")
        series = pd.Series(series)
        name = series.name if str(series.name).isidentifier() and series.name else "state"
        quoted = f"`{name}`" if keyword.iskeyword(name) else name
        formula = f"{quoted} ~ lags({quoted}, {order})"
        self.name = f"Mixture transition of order {order}"
        super().__init__(formula, series.rename(name), subset=subset, unit=unit, time=time)

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        weights = [f"weight:{lag}" for lag in range(1, self.order + 1)]
        return weights + [f"transition:{i}->{j}" for i in self.states for j in self.states]

    def fit(
        self,
        cov_type: str = "observed",
        *,
        groups: Column = None,
        maxlags: int | None = None,
        starts: int = 10,
        seed: Seed = 0,
    ) -> MixtureTransitionFit:
        """Maximise the likelihood, which can have local maxima, from `starts` seeded starts.

        Parameters
        ----------
        cov_type : {"observed", "sandwich", "hac", "cluster"}
            How the standard errors are found. See `Model.fit`.
        groups : str or array_like, optional
            For "cluster", the group of each row.
        maxlags : int, optional
            For "hac", the longest lag whose autocovariance counts.
        starts : int
            The number of starting points for the search.
        seed : int or Generator, optional
            For the starting points. It is fixed by default, so a fit is repeatable.

        Returns
        -------
        MixtureTransitionFit
            The fit at the best maximum that was found, with its `weights` and `matrix`.
        """
        require_whole("starts", starts, 1, REPEATS)
        model = copy(self)
        model._starts, model._seed = starts, seed
        return cast(
            MixtureTransitionFit, Model.fit(model, cov_type, groups=groups, maxlags=maxlags)
        )

    def sample(self, *arguments: Any, **options: Any) -> NoReturn:
        """Not for this model, which is not a regression.

        Parameters
        ----------
        *arguments, **options
            Not used.

        Raises
        ------
        DataError
            Always. Use `fit`, or sample a `MarkovChain`.
        """
        raise DataError("MixtureTransition has no sampler. Use fit(), or sample a MarkovChain.")

    def _designs(self) -> list[tuple[Design, str, tuple[str, ...]]]:
        return []

    def _lagged(self, design: Design) -> Array:
        columns = [design.covariates[name] for name in design.formula.lookbacks]
        return np.column_stack([self._states.codes(values) for values in columns])

    def _likelihood(self) -> LagMixture:
        return LagMixture(self._lagged(self._design), self._y.astype(int), len(self._states))

    def _values(self, params: Params, design: Design) -> dict[str, Array]:
        vector = self._vector(params)
        weights, matrix = vector[: self.order], vector[self.order :].reshape(len(self._states), -1)
        sums = np.append(matrix.sum(axis=1), weights.sum())
        # Printed tables are rounded, so their sums may miss 1 a little.
        if vector.min() < 0 or np.abs(sums - 1).max() > 0.002:
            raise DataError("The weights, and each state's transitions, must be shares of 1.")
        chances = weights @ (matrix / sums[:-1, None])[self._lagged(design)]
        return {"chances": chances / sums[-1]}

    def _distribution(self, values: dict[str, Array]) -> Categorical:
        return Categorical(values["chances"])

    def _estimate(self, cov_type: str, groups: Column, lags: int | None) -> Estimate:
        likelihood, names = self._likelihood(), np.array(self.param_names)
        x = likelihood.best(self._starts, np.random.default_rng(self._seed))
        free = likelihood.free_directions(x)
        curvature, axes = np.linalg.eigh(-free.T @ likelihood.hessian(x) @ free)
        axes, flat = free @ axes, curvature < 1e-6
        inverse = (axes[:, ~flat] / curvature[~flat]) @ axes[:, ~flat].T
        covariance, description = inverse, "observed information"
        if cov_type != "observed":
            scores = likelihood.scores(x)[likelihood.pattern.ravel()]
            spread, description = spread_of_scores(scores, self._design, cov_type, groups, lags)
            covariance = inverse @ spread @ inverse
        undetermined = np.sum(axes[:, flat] ** 2, axis=1) > 1e-6
        undefined = undetermined | (x == 0) | (x == 1)
        covariance[undefined, :] = covariance[:, undefined] = np.nan
        covariance[undetermined, undetermined] = np.inf

        settled = likelihood.is_stationary(x)
        notes = [] if settled else [NOT_SETTLED]
        if undetermined.any():
            notes.append(
                f"The data do not determine {listing(names[undetermined])}: the likelihood is "
                "flat in them. Lower the order, or merge rare states."
            )
        if (unused := names[: self.order][x[: self.order] == 0]).size:
            notes.append(f"{listing(unused)} is at its boundary, 0: the lag adds nothing.")
        return Estimate(
            values=x,
            n_params=x.size - len(likelihood.sums),
            llf=likelihood.value(x),
            covariance=covariance,
            cov_type=cov_type,
            cov_description=description,
            settled=settled,
            converged=settled and not undetermined.any(),
            notes=tuple(notes),
        )

    def _normal_draws(self, fit: Fit, draws: int, rng: np.random.Generator) -> Array:
        # Not as logs, where a small weight has a huge error and would often take over.
        x, likelihood = fit.params.to_numpy(), self._likelihood()
        covariance = np.nan_to_num(fit.cov_params().to_numpy())
        shares = np.maximum(rng.multivariate_normal(x, covariance, draws, method="eigh"), 0.0)
        return shares / (shares @ likelihood.sums.T)[:, likelihood.group]

    def _legend(self) -> list[str]:
        return [
            "weight: the chance that the lag is the one that counts; p tests a weight of 0.",
            "transition: the chance of each state, given the state at that lag. An estimate of "
            "exactly 0 or 1 has no standard error.",
        ]
