"""A point mass at zero mixed with another distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter


class ZeroInflated(Distribution):
    r"""Zero with probability `p_zero`, otherwise a draw from `base`.

    .. math:: P(Y = k) = \pi \, 1(k = 0) + (1 - \pi) \, p(k)

    When `base` is truncated above zero, this is a hurdle distribution.

    Parameters
    ----------
    p_zero : array_like
        :math:`\pi`, the weight of the point mass at zero.
    base : Distribution
        The distribution :math:`p` of the other draws.

    Examples
    --------
    >>> from countlib.distributions import Poisson, Truncated, ZeroInflated
    >>> ZeroInflated(0.4, Truncated(Poisson(2.0), lower=6)).pmf([0, 5, 6]).round(3)
    array([0.4  , 0.   , 0.436])
    """

    _parameters = ("_log_odds", "base")

    def __init__(self, p_zero: ArrayLike, base: Distribution) -> None:
        self._log_odds = np.asarray(special.logit(parameter("p_zero", p_zero, most=1)))
        self.base = base

    @classmethod
    def _from_log_odds(cls, log_odds: Array, base: Distribution) -> "ZeroInflated":
        """Keeps the digits of ``1 - p_zero`` when a zero is nearly certain."""
        mixed = cls(0.5, base)
        mixed._log_odds = log_odds
        return mixed

    @property
    def p_zero(self) -> Array:
        """The weight of the point mass at zero."""
        return special.expit(self._log_odds)

    def mean(self) -> Array:
        return special.expit(-self._log_odds) * self.base.mean()

    def var(self) -> Array:
        spread = self.base.var() + self.p_zero * self.base.mean() ** 2
        return special.expit(-self._log_odds) * spread

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, precision=4):
            return f"ZeroInflated(p_zero={self.p_zero}, base={self.base!r})"

    def _largest(self) -> Array:
        return np.where(self._log_odds == np.inf, 0.0, self.base._largest())

    def _logpmf(self, k: Array) -> Array:
        from_base = special.log_expit(-self._log_odds) + self.base._logpmf(k)
        either = np.logaddexp(special.log_expit(self._log_odds), from_base)
        return np.where(k == 0, either, from_base)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        lower, upper = self.base._tails(k)
        weight = special.log_expit(-self._log_odds)
        return np.logaddexp(special.log_expit(self._log_odds), weight + lower), weight + upper

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        draws, from_base = np.zeros(shape), np.asarray(rng.random(shape) >= self.p_zero)
        draws[from_base] = self.base._select(shape, from_base)._draw(rng, (int(from_base.sum()),))
        return draws
