"""The binomial distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter
from countlib.distributions.thinned import log_binomial

_LOG_UNDERFLOW = -600.0


class Binomial(Distribution):
    """The number of successes in `trials` Bernoulli trials, each with the same `chance`.

    Parameters
    ----------
    trials : array_like
        The number of trials, a whole number.
    chance : array_like
        The probability of success in each.

    Examples
    --------
    >>> from countlib.distributions import Binomial
    >>> Binomial(trials=2, chance=0.5).pmf([0, 1, 2, 3])
    array([0.25, 0.5 , 0.25, 0.  ])
    """

    _parameters = ("trials", "chance")

    def __init__(self, trials: ArrayLike, chance: ArrayLike) -> None:
        self.trials, self.chance = parameter("trials", trials), parameter("chance", chance, most=1)
        if np.any(self.trials % 1):
            raise ValueError("trials must be whole numbers.")

    def mean(self) -> Array:
        return self.trials * self.chance

    def var(self) -> Array:
        return self.mean() * (1 - self.chance)

    def _logpmf(self, k: Array) -> Array:
        return log_binomial(k, self.trials, self.chance)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        k, trials, chance = np.broadcast_arrays(k, self.trials, self.chance)
        rest, tails = np.maximum(trials - k, 1), []
        for side, function, beyond in ((-1, special.betaincc, 1.0), (1, special.betainc, 0.0)):
            with np.errstate(divide="ignore"):
                logs = np.array(np.log(np.where(k < trials, function(k + 1, rest, chance), beyond)))
            if (far := (logs < _LOG_UNDERFLOW) & (k < trials)).any():
                blocks = self._select(k.shape, far)._walk(k[far] + (side > 0), side)
                logs[far] = np.logaddexp.reduce(np.concatenate([terms for _, terms in blocks]))
            tails.append(logs)
        return tails[0], tails[1]

    def _largest(self) -> Array:
        return np.where(self.chance > 0, self.trials, 0.0)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.binomial(self.trials.astype(np.int64), self.chance, shape)
