"""What every model of a series of states offers."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd

from countlib._types import Array, Seed
from countlib.design.columns import as_frame
from countlib.design.design import Design
from countlib.design.formula import parse
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset, Table
from countlib.distributions import Categorical, Distribution
from countlib.errors import DataError, listing, require_whole
from countlib.inference.fit import Fit
from countlib.inference.model import Model, Params
from countlib.limits import require_draws
from countlib.models.chains.memory import Memory
from countlib.models.chains.simulation import simulate_chains
from countlib.models.chains.window import Window

# Bootstrap chains are simulated together, this many days' worth at a time.
_BATCH_CELLS = 2**25


class ChainFit(Fit):
    """A fitted chain: a `Fit` that also gives the risks over a `window` of days."""

    model: "Chain"

    def window(
        self,
        start: Any = None,
        days: int = 7,
        *,
        given: Any = None,
        dry: Any = None,
        new: Any = None,
        unit: Any = None,
    ) -> Window:
        """The chain over `days` consecutive days.

        Parameters
        ----------
        start : date, optional
            The first day, in or beyond the data. Not needed if the chain never changes.
        days : int
            The length of the window.
        given : state or list of states, optional
            The days just before the window, oldest first. Whatever is not given is averaged over,
            by running the chain up to `start`; the observed states are not used.
        dry : state or list of states, optional
            What counts as dry; by default the first state or, among words, "dry".
        new : DataFrame, optional
            Covariates such as temperature, for days that the fitted data do not cover, or in
            place of theirs.
        unit : label, optional
            Among several series, the one whose covariates to use.

        Returns
        -------
        Window
            An object whose methods give the probabilities of dry days and dry spells.
        """
        params = self.params.to_numpy()
        return Window(
            self.model, params, start, days, given=given, dry=dry, new=new, unit=unit, fit=self
        )


class Chain(Model):
    """What `MarkovChain` and `MixtureTransition` share, as models of a series of states."""

    _parts = ("chain",)
    _result = ChainFit
    _has_counts = False

    def __init__(
        self, formula: str, data: Any, *, subset: Subset = None, unit: Key = None, time: Key = None
    ) -> None:
        table = Table.of(data, unit, time)
        parsed = parse(formula, table.frame, self._parts, partial(table.reserved, subset))
        if parsed.response_column is None:
            raise DataError(
                "A chain needs a column of states left of the '~', as in 'wet ~ lag(wet, 1)'. "
                "cl.climate.wet_days makes one from rainfall."
            )
        table, self._states = table.with_states(parsed.response_column)
        self._adopt(Design.build(parsed, table, subset=subset, states=self._states.dtype))

    @property
    def states(self) -> list[Any]:
        """The states, in order. Distributions and residuals number them from 0."""
        return self._states.labels.tolist()

    @property
    def order(self) -> int:
        """The order of the chain: the longest lag of its own states."""
        return max((term.reach for term in self._design.formula.lags_of_response), default=0)

    @property
    def observed(self) -> pd.Series:
        """The states in the rows that are used."""
        return self._labelled(self._y.astype(int))

    def predict(
        self, params: Params, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> pd.Series | pd.DataFrame:
        """The probability of the second state or, with more than two, a column for each.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : None
            A chain has neither.

        Returns
        -------
        Series or DataFrame
            The probabilities by row, given the states before it.
        """
        return super().predict(params, new, exposure=exposure, offset=offset)

    def simulate(
        self, params: Params, size: int | None = None, *, seed: Seed = None
    ) -> pd.Series | pd.DataFrame:
        """A chain simulated at `params`, or a table with `size` of them as columns.

        Each starts from the observed first days, and again from the observed days after a gap.
        Covariates keep their observed values.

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
            The simulated states by day or, with `size`, a column for each chain.
        """
        if size is not None:
            require_whole("size", size, 1)
            require_draws(size, self._design.rows.size)
        chains = self._simulate(params, size or 1, np.random.default_rng(seed))
        if size is None:
            return self._labelled(chains[0])
        return pd.DataFrame(self._states.labels.to_numpy()[chains.T], index=self._design.index)

    def window(
        self,
        params: Params,
        start: Any = None,
        days: int = 7,
        *,
        given: Any = None,
        dry: Any = None,
        new: Any = None,
        unit: Any = None,
    ) -> Window:
        """The chain at `params`, over `days` consecutive days.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        start : date, optional
            The first day, in or beyond the data. Not needed if the chain never changes.
        days : int
            The length of the window.
        given, dry, new, unit : optional
            As for `ChainFit.window`.

        Returns
        -------
        Window
            The risks over those days. With no fit behind it, it has no `interval`.
        """
        return Window(
            self, self._vector(params), start, days, given=given, dry=dry, new=new, unit=unit
        )

    def forecast(self, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Not for a chain, whose future is described by `window`.

        Parameters
        ----------
        *arguments, **options
            Not used.

        Raises
        ------
        DataError
            Always.
        """
        raise DataError("A chain has no counts to forecast. Use window(start, days, given=...).")

    def _prediction(self, predicted: Distribution) -> pd.Series | pd.DataFrame:
        table = pd.DataFrame(self._by_state(predicted), columns=self._states.labels)
        return table.iloc[:, 1].rename("mean") if len(self._states) == 2 else table

    @property
    def _is_nominal(self) -> bool:
        return not self._states.is_ordered

    def _ranked(self, predicted: Distribution) -> tuple[Array, Distribution]:
        """Any order of nominal states gives uniform PIT values, so the commonest goes first."""
        if not self._is_nominal:
            return self._y, predicted
        y, size = self._y.astype(int), len(self._states)
        order = np.lexsort((np.bincount(y, np.arange(y.size), size), -np.bincount(y, None, size)))
        return np.argsort(order)[y] * 1.0, Categorical(self._by_state(predicted)[:, order])

    def _by_state(self, predicted: Distribution) -> Array:
        return np.asarray(predicted.pmf(np.arange(len(self._states))[:, None])).T

    def _explosion(self, fit: Fit) -> tuple[str, ...]:
        return ()

    def _require_variety(self) -> None:
        absent = self._states.labels[np.bincount(self._y.astype(int), None, len(self._states)) == 0]
        if absent.size:
            raise DataError(
                f"{self._states.name!r} is never {listing(absent)} in the rows used, so the "
                "chain cannot be estimated. Use more days, or remove the unused state."
            )

    def _probabilities(self, params: Params, design: Design) -> Array:
        predicted = self._distribution(self._values(params, design))
        assert isinstance(predicted, Categorical)
        return predicted.probabilities

    def _normal_draws(self, fit: Fit, draws: int, rng: np.random.Generator) -> Array:
        """Parameters from their normal approximation, drawn as correlations to keep the digits."""
        errors = fit.bse.to_numpy()
        correlation = fit.cov_params().to_numpy() / np.outer(errors, errors)
        noise = rng.multivariate_normal(np.zeros(errors.size), correlation, draws, method="eigh")
        return fit.params.to_numpy() + noise * errors

    def _design_for(self, new: Any, exposure: Column, offset: Column) -> Design:
        if exposure is not None or offset is not None:
            raise ValueError("A chain takes no exposure or offset.")
        return super()._design_for(
            None if new is None else self._states.read(as_frame(new)), None, None
        )

    def _labelled(self, codes: Array) -> pd.Series:
        values = (
            codes.astype(np.int64) if self._states.dtype is None else self._states.column(codes)
        )
        return pd.Series(values, index=self._design.index, name=self._states.name)

    def _simulate(self, params: Params, size: int, rng: np.random.Generator) -> Array:
        memory = Memory(self._design, self._states)
        return simulate_chains(memory, partial(self._probabilities, params), size, rng)

    def _as_column(self, y: Array) -> Any:
        return self._states.column(y.astype(int))

    def _replicates(self, params: Params, rngs: Sequence[np.random.Generator]) -> Iterator[Self]:
        batch = max(1, _BATCH_CELLS // len(self._design.data))
        for first in range(0, len(rngs), batch):
            for chain in self._simulate(params, min(batch, len(rngs) - first), rngs[first]):
                yield self._on(self._design, chain)
