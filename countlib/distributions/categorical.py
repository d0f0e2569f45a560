"""A distribution on a few states, numbered from 0."""

import numpy as np
from numpy.typing import ArrayLike

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter


class Categorical(Distribution):
    """State ``k`` with probability ``probabilities[..., k]``.

    Parameters
    ----------
    probabilities : array_like
        The probability of each state along the last axis, where they sum to 1.

    Examples
    --------
    >>> from countlib.distributions import Categorical
    >>> Categorical([[0.7, 0.3], [0.2, 0.8]]).pmf(1).round(3)
    array([0.3, 0.8])
    """

    # Each distribution is a row of one table, so it broadcasts as a single number does.
    _parameters = ("_row",)

    def __init__(self, probabilities: ArrayLike) -> None:
        values = parameter("probabilities", probabilities, most=1 + 1e-9)
        if values.ndim == 0 or not np.allclose(values.sum(axis=-1), 1, rtol=0, atol=1e-9):
            raise ValueError("The probabilities must sum to 1 along their last axis.")
        with np.errstate(divide="ignore"):
            self._store(np.log(values))

    @classmethod
    def _from_logs(cls, logs: Array) -> "Categorical":
        made = object.__new__(cls)
        made._store(logs)
        return made

    @property
    def probabilities(self) -> Array:
        """The probability of each state, along the last axis."""
        return np.exp(self._logs[self._row])

    def mean(self) -> Array:
        return self.probabilities @ self._states

    def var(self) -> Array:
        return np.sum(self.probabilities * (self._states - self.mean()[..., None]) ** 2, axis=-1)

    def __repr__(self) -> str:
        with np.printoptions(threshold=12, precision=4):
            return f"Categorical({self.probabilities})"

    def _store(self, logs: Array) -> None:
        self._logs, self._states = logs.reshape(-1, logs.shape[-1]), np.arange(logs.shape[-1])
        self._row = np.arange(len(self._logs)).reshape(logs.shape[:-1])

    def _largest(self) -> Array:
        return np.max(self._states * (self._logs[self._row] > -np.inf), axis=-1)

    def _logpmf(self, k: Array) -> Array:
        return np.where(k < self._states.size, self._logs[self._row, self._capped(k)], -np.inf)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        lower, upper = np.logaddexp.accumulate(self._logs, 1), np.full(self._logs.shape, -np.inf)
        upper[:, :-1] = np.logaddexp.accumulate(self._logs[:, :0:-1], 1)[:, ::-1]
        place = self._row, self._capped(k)
        return np.minimum(lower[place], 0.0), np.minimum(upper[place], 0.0)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        ends = self.probabilities.cumsum(axis=-1)[..., :-1]
        return np.sum(rng.random((*shape, 1)) >= ends, axis=-1)

    def _capped(self, k: Array) -> Array:
        return np.minimum(k, self._states[-1]).astype(int)
