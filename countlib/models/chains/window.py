"""Exact risks over a run of days."""

import re
from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from countlib._types import Array, Seed
from countlib.design.columns import row_label
from countlib.design.leakage import warn_of_leaks
from countlib.design.period import covariates_around
from countlib.errors import (
    DataError,
    listing,
    require_choice,
    require_fraction,
    require_whole,
    warn,
)
from countlib.inference.fit import Fit
from countlib.limits import REPEATS
from countlib.models.chains import recursion
from countlib.models.chains.memory import MOST_HISTORIES, Memory

if TYPE_CHECKING:
    from countlib.models.chains.chain import Chain

# Days run before the window, until all-first-state and all-last-state pasts agree this closely.
_RUN_INS, _FORGOTTEN = (40, 200, 2000), 1e-7
_SAYS_DRY = re.compile(r"dry|drought|rainless|rain.?free|no.?(rain|precip)", re.IGNORECASE)


class Window:
    """Consecutive days of a chain, as returned by ``fit.window``.

    Every probability is exact, and counts only the days inside the window.

    Attributes
    ----------
    start : date or None
        The first day, as it was given.
    days : int
        The length of the window.

    Examples
    --------
    >>> import countlib as cl
    >>> wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
    >>> fit = cl.MarkovChain("wet ~ lag(wet, 1) + season(1)", wet).fit()
    >>> round(fit.window("2016-07-01", days=7).all_dry(), 2)
    0.32
    """

    def __init__(
        self,
        chain: "Chain",
        params: Array,
        start: Any,
        days: int,
        *,
        given: Any,
        dry: Any,
        new: Any,
        unit: Any = None,
        fit: Fit | None = None,
    ) -> None:
        require_whole("days", days, 1, REPEATS)
        self.start, self.days = start, days
        self._chain, self._fit, states = chain, fit, chain._states
        self._memory = memory = Memory(chain._design, states)
        depth = max(memory.order, 1)
        if len(states) ** depth > MOST_HISTORIES:
            raise DataError(
                f"An exact answer must follow {len(states)}**{depth} histories, and the limit is "
                f"{MOST_HISTORIES:,}. Shorten the longest lag, or estimate it with simulate()."
            )
        histories = np.arange(len(states) ** depth)
        recent = histories // len(states) ** np.arange(depth)[:, None] % len(states)
        self._combination = memory.recall(recent[memory.backs - 1])
        self._dry = np.isin(np.arange(len(states)), self._codes(self._dry_states(dry)))
        self._warn_of_disguised_states()
        known = np.array([], dtype=int) if given is None else self._codes(given)[::-1][:depth]
        self._possible = np.all(recent[: known.size] == known[:, None], axis=0)

        for before in (0,) if known.size >= memory.order else _RUN_INS:
            self._grid, self._kinds = memory.grid(self._covariates(before, new, unit))
            if self._set(params) < _FORGOTTEN:
                return
        raise DataError(
            f"The chain still depends on its start after the {self._kinds.size - days} days "
            f"available before the window. Pass its last {memory.order} states as given=, or "
            "covariates for earlier days in new=."
        )

    def all_dry(self) -> float:
        """The probability that every day is dry.

        Returns
        -------
        float
            The same as ``dry_run(days)``.
        """
        return self.dry_run(self.days)

    def at_least(self, dry_days: int) -> float:
        """The probability of at least this many dry days, in a row or not.

        Parameters
        ----------
        dry_days : int
            The fewest dry days that count.

        Returns
        -------
        float
            The probability, which is 0 if the window is shorter than `dry_days`.
        """
        require_whole("dry_days", dry_days, 0)
        return float(recursion.dry_days(self._start, self._moves, self._dry)[dry_days:].sum())

    def dry_run(self, length: int) -> float:
        """The probability of at least `length` dry days in a row.

        Parameters
        ----------
        length : int
            The shortest run that counts.

        Returns
        -------
        float
            The probability, which is 0 if the window is shorter than `length`.
        """
        require_whole("length", length, 1)
        if length > self.days:
            return 0.0
        return float(recursion.dry_run(self._start, self._moves, self._dry, length))

    def dry_days(self) -> pd.Series:
        """The probability of each number of dry days.

        Returns
        -------
        Series
            Indexed by the number of dry days, from 0 to `days`.
        """
        values = recursion.dry_days(self._start, self._moves, self._dry)
        return pd.Series(values, name="probability").rename_axis("dry_days")

    def longest_dry_spell(self) -> pd.Series:
        """The probability of each length of the longest dry run.

        Returns
        -------
        Series
            Indexed by the length, from 0 to `days`.
        """
        values = recursion.longest_run(self._start, self._moves, self._dry)
        return pd.Series(values, name="probability").rename_axis("length")

    def interval(
        self,
        statistic: Callable[["Window"], float],
        level: float = 0.95,
        *,
        method: str = "normal",
        draws: int = 1000,
        seed: Seed = None,
        n_jobs: int | None = None,
    ) -> tuple[float, float]:
        """A percentile interval for a risk, from the uncertainty of the estimates.

        Parameters
        ----------
        statistic : callable
            Takes a window and returns a number, as ``lambda w: w.at_least(5)`` does.
        level : float
            The confidence level.
        method : {"normal", "bootstrap"}
            Draw parameters from their normal approximation, with the fit's covariance; or refit
            the model to simulated chains.
        draws : int
            The number of draws of the parameters.
        seed : int or Generator, optional
            Makes the random draws repeatable.
        n_jobs : int, optional
            The workers for "bootstrap".

        Returns
        -------
        tuple of float
            The lower and the upper end.
        """
        require_fraction("level", level)
        require_choice("method", method, ["normal", "bootstrap"])
        require_whole("draws", draws, 2, REPEATS)
        bound = isinstance(getattr(statistic, "__self__", None), Window)
        if bound or not callable(statistic) or np.ndim(statistic(self)):
            raise TypeError("statistic must take a window to one number: lambda w: w.all_dry()")
        if self._fit is None or not self._fit.converged:
            raise DataError("An interval needs the window of a fit that converged.")
        if method == "normal":
            samples = self._chain._normal_draws(self._fit, draws, np.random.default_rng(seed))
        else:
            samples = self._fit.bootstrap(draws=draws, seed=seed, n_jobs=n_jobs).to_numpy()
        values = [float(statistic(self._at(sample))) for sample in samples]
        low, high = np.quantile(values, [(1 - level) / 2, (1 + level) / 2])
        return float(low), float(high)

    def __repr__(self) -> str:
        begins = "" if self.start is None else f" from {row_label(self.start)}"
        dry = listing(self._chain._states.labels[self._dry])
        return f"<Window of {self.days} days{begins}, with {dry} as dry: {self._chain.formula}>"

    def _dry_states(self, dry: Any) -> Any:
        labels, name = self._chain.states, self._chain._states.name
        if (
            dry is None
            and labels == [0, 1]
            and _SAYS_DRY.search(name)
            and "wet" not in name.lower()
        ):
            raise DataError(
                f"By default 0 or False is dry, which the name {name!r} contradicts. Say which "
                "state is dry: pass dry=1 or dry=0."
            )
        if dry is not None or not isinstance(labels[0], str):
            return [labels[0]] if dry is None else dry
        if named := [label for label in labels if str(label).strip().lower() == "dry"]:
            return named
        raise DataError(f"Say which of the states {listing(labels)} count as dry: pass dry=.")

    def _warn_of_disguised_states(self) -> None:
        """A lag of the rainfall that made the states cannot follow the window's own states."""
        design = self._chain._design
        warn_of_leaks(design, self.days, [n for n in self._memory.outside if n in design.data])
        for name in set(self._memory.outside) & set(design.formula.lookbacks):
            values = design.table.evaluate(design.formula.lookbacks[name].source).iloc[design.rows]
            if values.dtype.kind not in "iufb":
                continue
            ranges = values.groupby(self._chain._y).agg(["min", "max"]).sort_values("min")
            if len(ranges) > 1 and np.all(ranges["max"].to_numpy()[:-1] < ranges["min"].iloc[1:]):
                warn(
                    f"{name} keeps its observed values in the window, although it decides the "
                    f"state, so these risks are wrong. Use lags of {self._chain._states.name!r}."
                )

    def _at(self, params: Array) -> Self:
        window = copy(self)
        window._set(params)
        return window

    def _set(self, params: Array) -> float:
        """Take up `params`. Returns how much the days before the run-in still matter."""
        table = self._chain._probabilities(params, self._grid)
        table = table.reshape(-1, self._memory.size, self._dry.size)[:, self._combination]
        moves = [table[kind] for kind in self._kinds]
        self._moves = moves[-self.days :]
        if self._possible.sum() == 1 or self._memory.order == 0:
            self._start = self._possible / self._possible.sum()
            return 0.0
        extremes = np.zeros((self._possible.size, 2))
        extremes[0, 0] = extremes[-1, 1] = 1.0
        mass = recursion.run_in(extremes, moves[: -self.days]) * self._possible[:, None]
        if not mass.any():
            raise DataError("The states in given= cannot occur under this chain.")
        mass /= np.maximum(mass.sum(axis=0), 1e-300)
        self._start = mass.mean(axis=1)
        return float(np.abs(mass[:, 0] - mass[:, 1]).sum())

    def _codes(self, labels: Any) -> Array:
        values = pd.Series([labels] if np.ndim(labels) == 0 else list(labels))
        if values.hasnans:
            raise DataError("given= and dry= take states, and no missing value.")
        return self._chain._states.codes(values)

    def _covariates(self, before: int, new: Any, unit: Any) -> pd.DataFrame:
        """The window's days, after as many of the `before` earlier ones as are known."""
        design = self._chain._design
        table = covariates_around(
            design, self._memory.outside, self.start, before, self.days, new, unit
        )
        unknown = table.isna()
        earlier = np.arange(len(table)) < before
        for name, levels in design.matrices["chain"].recipe.variables.levels_of_columns().items():
            if name in table:
                unknown[name] |= earlier & ~table[name].isin(levels)
        gaps = np.flatnonzero(unknown.any(axis=1))
        if gaps.size and gaps[-1] >= before:
            first = unknown.iloc[gaps[gaps >= before][0]]
            raise DataError(
                f"The window needs {first.idxmax()!r} for {row_label(first.name)}, which is not in "
                "the data. Pass a table that has it as new=. A lag needs the earlier days' values."
            )
        return table.iloc[gaps[-1] + 1 if gaps.size else 0 :]
