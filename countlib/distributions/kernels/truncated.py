"""The kernel of counts that cannot fall below a minimum."""

from functools import lru_cache

import numpy as np

from countlib._types import Array
from countlib.distributions.base import NEGLIGIBLE
from countlib.distributions.kernels.base import Derivatives, difference, log_of_sum
from countlib.distributions.kernels.counts import CountKernel

# When the tail is a smaller share than this of the positive counts' mass, subtracting the
# head from one loses too many digits. The tail then decays fast, and is summed instead.
_SMALLEST_SHARE = 1e-3


class TruncatedKernel:
    """`CountKernel`, given that the count is at least `lower`, itself at least 1."""

    batched = True

    def __init__(self, y: Array, lower: int) -> None:
        self.counts, self.lower = CountKernel(y), lower

    def take(self, rows: slice) -> "TruncatedKernel":
        return TruncatedKernel(self.counts.y[rows], self.lower)

    def __call__(self, log_mu: Array, *log_alpha: Array) -> Derivatives:
        mass = self._mass(np.atleast_1d(log_mu), *log_alpha)
        return difference(self.counts(log_mu, *log_alpha), mass)

    def _mass(self, log_mu: Array, *log_alpha: Array) -> Derivatives:
        """The log of P(Y >= lower), with its derivatives."""
        head = _consecutive(0, self.lower, log_mu.ndim)(log_mu, *log_alpha)
        probabilities, positive = np.exp(head.value), -np.expm1(head.value[0])
        total = positive - probabilities[1:].sum(axis=0)
        mass = log_of_sum(np.log(total), -probabilities / total, head)
        thin = total < _SMALLEST_SHARE * positive
        for chain in np.ndindex(log_mu.shape[:-1]):
            if (rows := thin[chain]).any():
                alphas = [np.squeeze(np.asarray(each)[chain]) for each in log_alpha]
                tail = self._summed_tail(log_mu[chain][rows], *alphas)
                for whole, part in zip(_arrays(mass), _arrays(tail), strict=True):
                    whole[chain][rows] = part
        return mass

    def _summed_tail(self, log_mu: Array, *log_alpha: Array) -> Derivatives:
        length = 48
        while True:
            tail = _consecutive(self.lower, length, 1)(log_mu, *log_alpha)
            if not np.any(tail.value[-1] > tail.value[0] - NEGLIGIBLE):
                break
            if length > 1000 * self.lower:
                # Only a wild trial step gets here. NaN makes the line search shorten it.
                tail.value[:] = np.nan
                break
            length *= 2
        relative = np.exp(tail.value - tail.value[0])
        total = relative.sum(axis=0)
        return log_of_sum(tail.value[0] + np.log(total), relative / total, tail)


@lru_cache(maxsize=32)
def _consecutive(first: int, length: int, axes: int) -> CountKernel:
    """The kernel of consecutive counts, down an axis in front of a predictor's `axes`."""
    return CountKernel(np.arange(first, first + length, dtype=float).reshape(-1, *[1] * axes))


def _arrays(terms: Derivatives) -> list[Array]:
    return [terms.value, *terms.score, *(entry for row in terms.hessian for entry in row)]
