"""The total length of a Poisson number of spells."""

import numpy as np
from numpy.typing import ArrayLike

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter
from countlib.distributions.negbin import NegativeBinomial, Poisson
from countlib.errors import require_whole


class CompoundPoisson(Distribution):
    r"""The sum of a Poisson number of lengths, each `min_count` plus a geometric excess.

    With :math:`m` for `min_count`, :math:`n` spells use up :math:`mn` of the total, and
    their excesses add up to a negative binomial:

    .. math:: &P(Y = k) = \sum_{n \le k/m} \text{Poisson}(n; \lambda) \\
              &\quad \times \text{NB}(k - mn; \mu = n\nu, \alpha = 1/n)

    Parameters
    ----------
    rate : array_like
        The expected number of spells, :math:`\lambda`.
    excess : array_like
        The expected length of a spell beyond `min_count`, :math:`\nu`.
    min_count : int
        The shortest spell.

    Examples
    --------
    >>> from countlib.distributions import CompoundPoisson
    >>> CompoundPoisson(rate=1.0, excess=1.0, min_count=6).pmf([0, 6, 11, 12]).round(3)
    array([0.368, 0.184, 0.006, 0.049])
    """

    _parameters = ("rate", "excess")

    def __init__(self, rate: ArrayLike, excess: ArrayLike, min_count: int = 1) -> None:
        require_whole("min_count", min_count, 1)
        self.rate = parameter("rate", rate)
        self.excess = parameter("excess", excess)
        self.min_count = min_count

    def mean(self) -> Array:
        return self.rate * (self.min_count + self.excess)

    def var(self) -> Array:
        return self.rate * (self.excess * (1 + self.excess) + (self.min_count + self.excess) ** 2)

    def _total_excess(self, spells: Array | int) -> NegativeBinomial:
        return NegativeBinomial(spells * self.excess, 1 / np.maximum(spells, 1))

    def _most_spells(self, k: Array) -> int:
        return int(np.max(k, initial=0) // self.min_count)

    def _logpmf(self, k: Array) -> Array:
        number, total = Poisson(self.rate), np.array(-np.inf)
        for n in range(self._most_spells(k) + 1):
            excess = self._total_excess(n).logpmf(k - n * self.min_count)
            total = np.logaddexp(total, number.logpmf(n) + excess)
        return total

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        number, most = Poisson(self.rate), self._most_spells(k)
        lower, upper = np.array(-np.inf), number.logsf(most)
        for n in range(most + 1):
            below, above = self._total_excess(n)._tails(k - n * self.min_count)
            weight = number.logpmf(n)
            lower, upper = np.logaddexp(lower, weight + below), np.logaddexp(upper, weight + above)
        return lower, upper

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        spells = rng.poisson(self.rate, shape)
        return spells * self.min_count + self._total_excess(spells)._draw(rng, shape)
