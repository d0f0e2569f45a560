"""What every regression model shares: a design, named parameters, and a way to a `Fit`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from countlib._types import Array, Seed
from countlib.design.columns import as_counts
from countlib.design.design import Design
from countlib.design.formula import ParsedFormula, Reserved, parse
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset, Table
from countlib.distributions import Distribution
from countlib.errors import DataError, DataWarning, listing, require_whole, warn
from countlib.inference.covariance import check_options, covariance
from countlib.inference.estimate import Estimate
from countlib.inference.feedback import PerPath, simulate_paths, tipping_point
from countlib.inference.fit import Fit
from countlib.inference.forecast import forecast
from countlib.inference.links import LOG, Link
from countlib.inference.maximum import Maximum
from countlib.inference.posterior import Posterior
from countlib.inference.predictor import Predictor
from countlib.inference.profile import Profile
from countlib.inference.sampling.priors import Priors
from countlib.inference.sampling.run import Settings, sample
from countlib.inference.threads import one_thread
from countlib.inference.verdict import Verdict, judge
from countlib.limits import require_draws

Params: TypeAlias = Mapping[str, float] | pd.Series | ArrayLike | PerPath


class Model(ABC):
    """What every model has: a distribution, linear predictors, and ways to fit and simulate them.

    Parameters
    ----------
    formula : str
        ``"y ~ x"``, with ``|`` between parts. Without a response, as in ``"~ x"``, the model can
        be evaluated and simulated at given parameters but not fitted.
    data : DataFrame (pandas or polars) or dict of arrays
        Rows with a missing value are dropped, with a warning.
    exposure, offset : str or array_like, optional
        The count part's mean is multiplied by `exposure` and by ``exp(offset)``.
    weights : str or array_like, optional
        Frequency weights: a row with weight 3 counts as three rows.
    subset : slice, str or array_like, optional
        The rows to fit: a slice of dates, or true and false. The others serve as history for lags.
    unit : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart. Lags, HAC errors,
        autocorrelations, simulations and forecasts then stay within each. A MultiIndex of unit and
        time needs neither this nor `time`.
    time : str, list of str or array_like, optional
        The column of dates or numbers that lags follow, or such a list as ``["year", "week"]``. By
        default it is found in the index and the columns. With False, each unit's rows are
        consecutive as they stand.

    Attributes
    ----------
    name : str
        The model's name, as summaries and comparisons show it.
    formula : str
        The formula that the model was given.
    """

    name: str
    _parts: tuple[str, ...] = ("count",)
    # The parts that an exposure or offset acts on.
    _means: tuple[str, ...] = ("count",)
    # Parameters outside the linear predictors, which all rows share.
    _scalars: tuple[str, ...] = ()
    # Those whose Wald test fails, because another parameter is not identifiable when they are 0.
    _untestable: tuple[str, ...] = ()
    _min_count: int = 1
    _has_counts = True
    _result: ClassVar[type[Fit]] = Fit

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        table = Table.of(data, unit, time)
        reserved = partial(table.reserved, exposure, offset, weights, subset)
        parsed = self._parse(formula, table.frame, reserved)
        if unused := parsed.unused_terms():
            warn(
                f"{self.name} has no part for {listing(map(repr, unused))}, so the formula "
                f"{formula!r} is fitted without.",
                DataWarning,
            )
        self._adopt(
            Design.build(
                parsed, table, exposure=exposure, offset=offset, weights=weights, subset=subset
            )
        )

    def _parse(self, formula: str, frame: pd.DataFrame, reserved: Reserved) -> ParsedFormula:
        return parse(formula, frame, self._parts, reserved)

    def _adopt(self, design: Design) -> None:
        self.formula, self._design, response = design.formula.text, design, design.response
        self._counts = None if response is None else as_counts(response, self._min_count)
        if design.missing:
            warn(design.describe_left_out(), DataWarning)

    @abstractmethod
    def _distribution(self, values: dict[str, Array]) -> Distribution:
        """The distribution, given each part's linear predictor and each shared parameter."""

    def _maximise(self) -> list[Maximum]:
        """The maximum of each separate piece of the likelihood, unless `_estimate` is replaced."""
        raise NotImplementedError

    @abstractmethod
    def _legend(self) -> list[str]:
        """What the parameters mean, for the summary."""

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return [name for part in self._parts for name in self._names(part)] + list(self._scalars)

    @property
    def observed(self) -> pd.Series:
        """The response in the rows that are used."""
        return pd.Series(self._y.astype(np.int64), self._design.index, name=self._response_name)

    def fit(
        self, cov_type: str = "observed", *, groups: Column = None, maxlags: int | None = None
    ) -> Fit:
        """Maximise the likelihood.

        Parameters
        ----------
        cov_type : {"observed", "sandwich", "hac", "cluster"}
            "observed" inverts the full observed information. "sandwich" allows a wrong
            variance, "hac" serial dependence too, and "cluster" dependence within `groups`.
        groups : str or array_like, optional
            For "cluster", the group of each row.
        maxlags : int, optional
            For "hac"; by default ``4 (n / 100) ** (2 / 9)``, rounded down, for ``n`` rows a unit.

        Returns
        -------
        Fit
            The estimates and their uncertainty. Anything doubtful about them is also warned of.
        """
        check_options(cov_type, groups, maxlags)
        fit = self._fit(cov_type, groups, maxlags)
        fit.warnings += self._explosion(fit)
        for note in fit.warnings:
            warn(note)
        return fit

    def sample(
        self,
        draws: int = 1000,
        chains: int = 4,
        *,
        priors: Priors = None,
        warmup: int = 300,
        method: str = "hmc",
        target_accept: float = 0.85,
        seed: Seed = None,
        progress: bool = True,
    ) -> Posterior:
        """Draw from the posterior distribution of the parameters.

        Parameters
        ----------
        draws, chains : int
            The draws kept from each chain, and the number of chains.
        priors : dict, optional
            SciPy distributions, such as ``{"alpha": stats.expon()}``, by the name of a parameter,
            of a part, or "coefficients". The rest keep the defaults, which are in ``.priors``.
            A `DynamicFactor` also takes "monteiro", for the priors of that paper.
        warmup : int
            The burn-in: draws that are spent on tuning, and not kept.
        method : {"hmc", "metropolis"}
            Hamiltonian Monte Carlo, or random-walk Metropolis-Hastings in one parameter at a time.
        target_accept : float
            For "hmc". A higher value takes shorter steps, which cures mild divergences.
        seed : int or Generator, optional
            Makes the random draws repeatable.
        progress : bool
            Show a bar if the run is slow.

        Returns
        -------
        Posterior
            The draws, with the checks of their convergence.
        """
        settings = Settings(draws, chains, warmup, method, target_accept, progress)
        posterior = self._sample(settings, priors, seed)
        for note in posterior.warnings:
            warn(note)
        return posterior

    def loglike(self, params: Params) -> float:
        """The log-likelihood of the data at `params`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.

        Returns
        -------
        float
            The sum over the rows, with their weights and with all constants.
        """
        return float(self._design.weights @ self.distribution(params).logpmf(self._y))

    def distribution(
        self, params: Params, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> Distribution:
        """The distribution of the response at `params`, in each row of the data or of `new`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.

        Returns
        -------
        Distribution
            One distribution for each row.
        """
        design = self._complete_design(new, exposure, offset)
        return self._distribution(self._values(params, design))

    def predict(
        self, params: Params, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> pd.Series:
        """The mean of the response at `params`, in each row of the data or of `new`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.

        Returns
        -------
        Series
            The means, by row. A row of `new` with a missing value gives NaN, with a warning.
        """
        design = self._design_for(new, exposure, offset)
        predicted = self._distribution(self._values(params, design))
        return self._by_row(self._prediction(predicted), design, everywhere=new is not None)

    def simulate(
        self, params: Params, size: int | None = None, *, seed: Seed = None
    ) -> pd.Series | pd.DataFrame:
        """A response simulated at `params`, or a table with `size` of them as columns.

        With lags of the response, each path starts from the observed first counts and then follows
        its own. After a gap it starts again from the observed counts.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        size : int, optional
            The number of data sets to simulate; by default one.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        Series or DataFrame
            The simulated response by row or, with `size`, a column for each data set.
        """
        if size is not None:
            require_whole("size", size, 1)
            require_draws(size, self._design.rows.size)
        index = self._design.index
        if self._design.formula.lags_of_response:
            rng = np.random.default_rng(seed)
            paths = simulate_paths(self, self._vector(params), self._design, size or 1, rng)
            if paths.exploded.any():
                warn(paths.describe_explosions())
            draws = paths.counts.T if size else paths.counts[:, 0]
        else:
            draws = self.distribution(params).rvs(size, seed)
        if size is None:
            return pd.Series(draws, index=index, name=self._response_name)
        return pd.DataFrame(draws.T, index=index)

    def forecast(
        self,
        params: Params,
        steps: int = 1,
        new: Any = None,
        *,
        level: float = 0.9,
        draws: int = 10_000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """Forecast the counts that follow the last one, at `params`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        steps : int
            The number of times ahead to forecast.
        new : DataFrame, optional
            Covariates and exposure for those steps. See `Fit.forecast`.
        level : float
            The least probability between `lower` and `upper`.
        draws : int
            The number of simulated paths, where lags reach counts that are themselves forecast.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            `mean`, `median`, `lower` and `upper`, by time or, for several series, by unit and time.
        """
        return forecast(self, self._vector(params), steps, new, level, draws, seed)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            hint = (
                " Call .fit() first." if name in {"model", "params"} or hasattr(Fit, name) else ""
            )
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}.{hint}")

    def __repr__(self) -> str:
        return f"<{self.name}: {self.formula}, {self._design.rows.size} rows>"

    @property
    def _y(self) -> Array:
        if self._counts is None:
            raise DataError(f"The formula {self.formula!r} has no response left of the '~'.")
        return self._counts

    @property
    def _response_name(self) -> str | None:
        return None if self._design.response is None else str(self._design.response.name)

    def _fit(
        self, cov_type: str = "observed", groups: Column = None, lags: int | None = None
    ) -> Fit:
        self._require_variety()
        with one_thread(len(self.param_names)):
            return self._result(self, self._estimate(cov_type, groups, lags))

    def _sample(self, settings: Settings, priors: Priors, seed: Seed) -> Posterior:
        return sample(self, settings, priors, seed)

    def _require_variety(self) -> None:
        if not self._y.any():
            raise DataError(
                f"{self._response_name!r} has only zeros, so there is no rate to estimate. "
                "The model needs some positive counts."
            )

    def _estimate(self, cov_type: str, groups: Column, lags: int | None) -> Estimate:
        maxima = self._maximise()
        names = [name for found in maxima for name in found.likelihood.names]
        order = [names.index(name) for name in self.param_names]
        values = np.concatenate([m.likelihood.parameters(m.point.theta) for m in maxima])
        matrix, description, doubts = covariance(maxima, self._design, cov_type, groups, lags)
        verdicts = [self._judge(found) for found in maxima]
        return Estimate(
            values=values[order],
            n_params=values.size,
            llf=sum(found.value for found in maxima),
            covariance=matrix[np.ix_(order, order)],
            cov_type=cov_type,
            cov_description=description,
            settled=all(found.settled for found in maxima),
            converged=all(verdict.converged for verdict in verdicts),
            notes=(*(note for verdict in verdicts for note in verdict.notes), *doubts),
            maxima=tuple(maxima),
        )

    def _explosion(self, fit: Fit) -> tuple[str, ...]:
        """A warning, if a large count would make the fitted means grow without limit."""
        if not self._design.formula.lags_of_response:
            return ()
        try:
            count = tipping_point(self, fit.params.to_numpy())
        except DataError:  # such a model cannot be run forward at all, and says so when asked to
            return ()
        if count is None:
            return ()
        logged = "log" in self.formula
        return (
            f"The fitted feedback is explosive: after a count of about {float(f'{count:.2g}'):,.0f}"
            ", the mean grows without limit. One-step predictions hold, but simulations and "
            "forecasts may diverge." + ("" if logged else " Try np.log1p(lag(y, 1))."),
        )

    def _prediction(self, predicted: Distribution) -> pd.Series | pd.DataFrame:
        """What `predict` reports of each row's distribution, for a fit and a posterior alike."""
        return pd.Series(predicted.mean(), name="mean")

    @property
    def _is_nominal(self) -> bool:
        """Whether the response has no order, and so no mean."""
        return False

    def _require_order(self, what: str) -> None:
        if self._is_nominal:
            raise DataError(
                f"{what} would depend on how the states of {self._response_name!r} are spelt, "
                "because they have no order. If they have one, make the column "
                "pd.Categorical(..., ordered=True). If not, see diagnostics.order_test."
            )

    def _ranked(self, predicted: Distribution) -> tuple[Array, Distribution]:
        """The response and its distribution, in an order that does not depend on any labels."""
        return self._y, predicted

    def _designs(self) -> list[tuple[Design, str, tuple[str, ...]]]:
        """Each set of coefficients: the design and part that it multiplies, and its names."""
        return [(self._design, part, self._names(part)) for part in self._parts]

    def _rough_mean(self, values: dict[str, Array]) -> Array:
        """The mean, or a cheap stand-in that grows as it does."""
        return self._distribution(values).mean()

    def _link(self, name: str) -> Link:
        return LOG

    def _profile(self, found: Maximum, name: str) -> Profile:
        return Profile(found, name)

    def _judge(self, found: Maximum) -> Verdict:
        return judge(found, self._design, self._y)

    def _names(self, part: str) -> tuple[str, ...]:
        return tuple(f"{part}:{name}" for name in self._design.matrices[part].names)

    def _predictor(
        self, part: str, rows: Array | slice = slice(None), which: str = ""
    ) -> Predictor:
        design = self._design
        return Predictor.linear(
            self._names(part),
            design.matrices[part].values[rows],
            design.weights[rows],
            design.offset[rows] if part in self._means else 0.0,
            which or "rows used",
        )

    def _predictors(self, *parts: str) -> list[Predictor]:
        """Parts with the same terms share their columns, which are most of a fit's memory."""
        made: dict[int, Predictor] = {}
        for part in parts:
            if id(matrix := self._design.matrices[part]) not in made:
                made[id(matrix)] = self._predictor(part)
        return [
            replace(
                made[id(self._design.matrices[part])],
                names=self._names(part),
                offset=self._design.offset if part in self._means else 0.0,
            )
            for part in parts
        ]

    def _design_for(self, new: Any, exposure: Column, offset: Column) -> Design:
        if new is not None:
            return self._design.for_new(new, exposure=exposure, offset=offset)
        if exposure is not None or offset is not None:
            raise ValueError("exposure= and offset= describe new rows, so pass new= as well.")
        return self._design

    def _complete_design(self, new: Any, exposure: Column, offset: Column) -> Design:
        design = self._design_for(new, exposure, offset)
        if new is not None and design.left_out.size:
            raise DataError(f"A distribution needs complete rows. {design.describe_left_out()}")
        return design

    def _distribution_by_draw(self, samples: Array, design: Design) -> Distribution:
        """By row of `design` and then by row of `samples`."""
        each = [self._values(sample, design) for sample in samples]
        return self._distribution({key: np.stack([v[key] for v in each], -1) for key in each[0]})

    def _collapsed(self) -> Self:
        """This model with equal rows merged, and weighted by their number."""
        return self._with(self._design.collapsed())

    @staticmethod
    def _by_row(values: Any, design: Design, *, everywhere: bool) -> Any:
        """A Series or DataFrame labelled by the rows in use or, with NaN, by all the rows."""
        if not everywhere:
            return values.set_axis(design.index)
        if design.left_out.size:
            warn(f"Some predictions are NaN. {design.describe_left_out()}", DataWarning)
        return (
            values.set_axis(design.rows)
            .reindex(range(len(design.data)))
            .set_axis(design.data.index)
        )

    def _vector(self, params: Params) -> Array:
        names = self.param_names
        if isinstance(params, Mapping | pd.Series):
            given = dict(params.items())
            if set(given) != set(names):
                raise DataError(
                    f"The parameters must be {listing(names, 30)}. Missing: "
                    f"{listing(n for n in names if n not in given) or 'none'}. Unknown: "
                    f"{listing(n for n in given if n not in names) or 'none'}."
                )
            params = [given[name] for name in names]
        vector = np.asarray(params, dtype=float)
        if vector.shape != (len(names),) or not np.isfinite(vector).all():
            raise DataError(f"Give one finite value for each of {listing(names, 30)}.")
        return vector

    def _values(self, params: Params, design: Design) -> dict[str, Array]:
        """Each part's linear predictor, and each shared parameter."""
        vector = params.rows.T if isinstance(params, PerPath) else self._vector(params)
        values, used = {}, 0
        for part in self._parts:
            matrix = design.matrices[part].values
            own = vector[used : used + matrix.shape[1]]
            values[part] = np.sum(matrix * own.T, axis=1) if own.ndim > 1 else matrix @ own
            if part in self._means:
                values[part] += design.offset
            used += matrix.shape[1]
        return values | dict(zip(self._scalars, vector[used:], strict=True))

    def _as_column(self, y: Array) -> Any:
        """`y` as the data's column of responses holds it."""
        return y

    def _on(self, design: Design, y: Array) -> Self:
        """This model on the rows of `design`, with the response `y` and lags that follow it."""
        if design.formula.lags_of_response:
            design = design.with_history(self._as_column(y))
        response = pd.Series(y, index=design.index, name=self._response_name)
        return self._with(replace(design, response=response))

    def _with(self, design: Design) -> Self:
        """This model on other rows, whose response has been checked already."""
        model = copy(self)
        assert design.response is not None
        model._design, model._counts = design, np.round(design.response.to_numpy(dtype=float))
        return model

    def _replicates(
        self, params: Params, rngs: Sequence[np.random.Generator]
    ) -> Iterator[Self | None]:
        """This model with a simulated response, once for each generator; None if it exploded."""
        if self._design.formula.lags_of_response:
            paths = simulate_paths(self, self._vector(params), self._design, len(rngs), rngs[0])
            pairs = zip(paths.counts.T, paths.exploded, strict=True)
            return (None if exploded else self._on(self._design, y) for y, exploded in pairs)
        design = self._design.unweighted()
        predicted = self._distribution(self._values(params, design))
        return (self._on(design, predicted.rvs(seed=rng)) for rng in rngs)
