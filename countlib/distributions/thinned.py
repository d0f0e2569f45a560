"""Binomial thinnings of earlier counts, plus an innovation."""

import numpy as np
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution


def log_binomial(k: Array, trials: Array, chance: Array) -> Array:
    """The binomial log-probability of whole `k`, which may exceed `trials`."""
    rest = np.maximum(trials - k, 0)
    ways = special.gammaln(trials + 1) - special.gammaln(k + 1) - special.gammaln(rest + 1)
    value = ways + special.xlogy(k, chance) + special.xlog1py(rest, -chance)
    return np.where(k <= trials, value, -np.inf)


class Thinned(Distribution):
    """The distribution of an `INAR` count: thinnings of earlier counts, plus an innovation.

    Attributes
    ----------
    base : Distribution
        The distribution of the innovation.
    past1 : ndarray
        The count one step earlier. A higher order has `past2` and so on.
    thinning1 : ndarray
        The probability that each unit of that count carries over. A higher order has `thinning2`
        and so on.
    """

    def __init__(self, past: list[Array], chances: list[Array], base: Distribution) -> None:
        self.base, self._order = base, len(past)
        named = {f"past{i + 1}": np.asarray(x) for i, x in enumerate(past)}
        named |= {f"thinning{i + 1}": np.asarray(x) for i, x in enumerate(chances)}
        vars(self).update(named, _parameters=("base", *named))

    def mean(self) -> Array:
        return sum((past * chance for past, chance in self._pairs()), self.base.mean())

    def var(self) -> Array:
        return sum((past * p * (1 - p) for past, p in self._pairs()), self.base.var())

    def _pairs(self) -> list[tuple[Array, Array]]:
        values = [getattr(self, name) for name in self._parameters[1:]]
        return list(zip(values[: self._order], values[self._order :], strict=True))

    def _survivors(self) -> Array:
        """The log-probability of each number of survivors, down axis 0."""
        table = np.zeros((1, *self.shape))
        for past, chance in self._pairs():
            most = int(past.max(initial=0))
            wider = np.full((len(table) + most, *self.shape), -np.inf)
            for j in range(most + 1):
                place = wider[j : j + len(table)]
                np.logaddexp(place, table + log_binomial(np.array(j), past, chance), out=place)
            table = wider
        return table

    def _logpmf(self, k: Array) -> Array:
        total = np.array(-np.inf)
        for j, log_chance in enumerate(self._survivors()[: int(k.max(initial=0)) + 1]):
            total = np.logaddexp(total, log_chance + self.base.logpmf(k - j))
        return total

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        lower = upper = np.array(-np.inf)
        for j, log_chance in enumerate(self._survivors()):
            below, above = self.base._tails(k - j)
            lower = np.logaddexp(lower, log_chance + below)
            upper = np.logaddexp(upper, log_chance + above)
        return np.minimum(lower, 0.0), np.minimum(upper, 0.0)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        survivors = [rng.binomial(past.astype(np.int64), p, shape) for past, p in self._pairs()]
        return sum(survivors, self.base._draw(rng, shape))
