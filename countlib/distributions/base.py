"""What every distribution offers, derived from the few formulas that each one states."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from countlib._types import Array, Seed
from countlib.distributions.special import log1mexp
from countlib.limits import require_draws

# A term this far below the largest, in logs, no longer changes a sum of doubles.
NEGLIGIBLE = 45.0
_BLOCK_CELLS = 2**20


class Distribution(ABC):
    """An array of distributions on the counts 0, 1, 2, ...

    Arguments broadcast against `shape`. With one distribution for each of ``n`` rows,
    ``pmf(0)`` has ``n`` values, ``pmf(y)`` pairs row with count, and
    ``pmf(np.arange(10)[:, None])`` is a table of 10 by ``n``. Indexing selects rows.
    """

    _parameters: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _logpmf(self, k: Array) -> Array:
        """Log-probability of whole, finite, non-negative `k`."""

    @abstractmethod
    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        """Logs of P(Y <= k) and P(Y > k). Only the smaller needs to be accurate."""

    @abstractmethod
    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def mean(self) -> Array:
        """The expected count.

        Returns
        -------
        ndarray
            The mean of each distribution, which is infinite if the tail is too heavy.
        """

    @abstractmethod
    def var(self) -> Array:
        """The variance of the count.

        Returns
        -------
        ndarray
            The variance of each distribution, which is infinite if the tail is too heavy.
        """

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the parameters broadcast to."""
        return np.broadcast_shapes(*(getattr(self, name).shape for name in self._parameters))

    def logpmf(self, k: ArrayLike) -> Array:
        """The log of the probability mass function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            Log P(Y = k), which is minus infinity where `k` is not a possible count.
        """
        k = self._argument(k)
        possible = (k >= 0) & (k == np.floor(k)) & np.isfinite(k)
        return np.where(possible, self._logpmf(np.where(possible, k, 0.0)), -np.inf)[()]

    def pmf(self, k: ArrayLike) -> Array:
        """The probability mass function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            P(Y = k), which is 0 where `k` is not a possible count.
        """
        return np.exp(self.logpmf(k))

    def logcdf(self, k: ArrayLike) -> Array:
        """The log of the cumulative distribution function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            Log P(Y <= k).
        """
        return self._tails(k)[0][()]

    def logsf(self, k: ArrayLike) -> Array:
        """The log of the survival function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            Log P(Y > k).
        """
        return self._tails(k)[1][()]

    def cdf(self, k: ArrayLike) -> Array:
        """The cumulative distribution function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            P(Y <= k).
        """
        return np.exp(self.logcdf(k))

    def sf(self, k: ArrayLike) -> Array:
        """The survival function.

        Parameters
        ----------
        k : array_like
            Counts, which broadcast against `shape`.

        Returns
        -------
        ndarray
            P(Y > k).
        """
        return np.exp(self.logsf(k))

    def ppf(self, q: ArrayLike) -> Array:
        """The quantile function.

        Parameters
        ----------
        q : array_like
            Probabilities, which broadcast against `shape`.

        Returns
        -------
        ndarray
            The smallest possible count whose `cdf` is at least `q`. It is a float, since at 1 it
            may be infinite.
        """
        q = self._argument(q)
        if np.any((q < 0) | (q > 1)):
            raise ValueError("ppf takes probabilities, between 0 and 1.")
        shape = np.broadcast_shapes(q.shape, self.shape)

        def reached(k: Array) -> Array:
            log_cdf = self.logcdf(k)
            return (np.exp(log_cdf) >= q) & (log_cdf > -np.inf) | (q == 1) | (k > 1e300)

        below, above = np.full(shape, -1.0), np.broadcast_to(np.ceil(self._near_middle()), shape)
        while not (done := reached(above)).all():
            below, above = np.where(done, below, above), np.where(done, above, 2 * above + 1)
        while True:
            middle = np.floor((below + above) / 2)
            between = (middle > below) & (middle < above)
            if not between.any():
                return np.where(q == 1, self._largest(), above)[()]
            done = reached(middle)
            below = np.where(between & ~done, middle, below)
            above = np.where(between & done, middle, above)

    def rvs(self, size: int | tuple[int, ...] | None = None, seed: Seed = None) -> Array:
        """Draw random counts.

        Parameters
        ----------
        size : int or tuple of int, optional
            How many to draw from each distribution; by default one.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        ndarray
            Integers, in an array of the distribution's `shape` or of ``size + shape``.
        """
        repeats = () if size is None else tuple(np.atleast_1d(size).tolist())
        require_draws(math.prod(repeats), math.prod(self.shape))
        draws = self._draw(np.random.default_rng(seed), repeats + self.shape)
        return np.asarray(draws, dtype=np.int64)[()]

    def __getitem__(self, rows: Any) -> Self:
        return self._select(self.shape, rows)

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, precision=4):
            parts = ", ".join(f"{name}={getattr(self, name)}" for name in self._parameters)
        return f"{type(self).__name__}({parts})"

    def _near_middle(self) -> Array:
        """Where the search for a quantile starts."""
        return np.minimum(self.mean(), 1e9)

    def _largest(self) -> Array:
        """The upper end of the support."""
        return np.where(self.mean() > 0, np.inf, 0.0)

    def _argument(self, values: ArrayLike) -> Array:
        values = np.asarray(values, dtype=float)
        if np.isnan(values).any():
            raise ValueError("A distribution cannot be evaluated at a missing value (NaN).")
        try:
            np.broadcast_shapes(values.shape, self.shape)
        except ValueError:
            raise ValueError(
                f"Values of shape {values.shape} do not pair up with distributions of shape "
                f"{self.shape}. For a table of every value in every row, pass values[:, None]."
            ) from None
        return values

    def _tails(self, k: ArrayLike) -> tuple[Array, Array]:
        k = np.floor(self._argument(k))
        lower, upper = self._log_tails(np.where((k >= 0) & np.isfinite(k), k, 0.0))
        lower, upper = (
            np.where(lower <= upper, lower, log1mexp(upper)),
            np.where(lower <= upper, log1mexp(lower), upper),
        )
        return (
            np.where(k < 0, -np.inf, np.where(k == np.inf, 0.0, lower)),
            np.where(k < 0, 0.0, np.where(k == np.inf, -np.inf, upper)),
        )

    def _select(self, shape: tuple[int, ...], rows: Any) -> Self:
        """The distributions at `rows`, after broadcasting to `shape`."""
        return self._map(lambda parameter: np.broadcast_to(parameter, shape)[rows])

    def _map(self, change: Callable[[Array], Array]) -> Self:
        changed = copy(self)
        for name in self._parameters:
            old = getattr(self, name)
            setattr(
                changed, name, old._map(change) if isinstance(old, Distribution) else change(old)
            )
        return changed

    def _walk(self, start: Array, step: ArrayLike) -> Iterator[tuple[Array, Array]]:
        """Blocks of (distance, log-probability) from `start` until the terms are negligible.

        For a one-dimensional array of unimodal distributions.
        """
        done, length, peak = 0, 16, np.full(start.shape, -np.inf)
        while True:
            distance = np.arange(done, done + length, dtype=float)[:, None]
            log_terms = self.logpmf(start + distance * np.asarray(step))
            yield distance, log_terms
            peak = np.maximum(peak, log_terms.max(axis=0))
            if np.all(log_terms[-1] <= peak - NEGLIGIBLE):
                return
            done, length = done + length, max(16, min(2 * length, _BLOCK_CELLS // start.size))


def parameter(name: str, values: ArrayLike, most: float = np.inf) -> Array:
    """A parameter as an array, refused unless finite and between 0 and `most`."""
    values = np.asarray(values, dtype=float)
    valid = np.isfinite(values) & (values >= 0) & (values <= most)
    if not valid.all():
        allowed = "finite and not negative" if most == np.inf else f"between 0 and {most:g}"
        raise ValueError(f"{name} must be {allowed}, not {values[~valid].flat[0]}.")
    return values
