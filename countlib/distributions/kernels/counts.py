"""The Poisson and negative binomial kernel."""

from functools import cached_property

import numpy as np
import pandas as pd

from countlib._types import Array
from countlib.distributions.kernels.base import Derivatives
from countlib.distributions.negbin import POISSON_ALPHA, deviance_terms, log_pmf_at_own_mean
from countlib.distributions.special import log_ratio, stirling_error_with_slopes


class CountKernel:
    """Poisson in ``log mu`` or, given ``log alpha`` too, negative binomial.

    ``log alpha`` is one number for all rows, so the gamma functions are evaluated once for
    each distinct count. It may be minus infinity: the Poisson boundary.
    """

    batched = True

    def __init__(self, y: Array) -> None:
        self.y = y

    def take(self, rows: slice) -> "CountKernel":
        return CountKernel(self.y[rows])

    def __call__(self, log_mu: Array, log_alpha: Array | None = None) -> Derivatives:
        mu = np.exp(log_mu)
        if log_alpha is None:
            return self._poisson(mu)
        alpha = np.exp(log_alpha)
        if (alpha > POISSON_ALPHA).any():
            return self._negative_binomial(mu, np.maximum(alpha, POISSON_ALPHA))
        value, score, hessian = self._poisson(mu)
        zero = np.zeros(value.shape)
        return Derivatives(value, [*score, zero], [*hessian, [zero, zero]])

    def _poisson(self, mu: Array) -> Derivatives:
        y, residual = self.y, self.y - mu
        shortfall = y * log_ratio(np.where(y > 0, mu, 1.0), np.maximum(y, 1.0), -residual)
        value = self._poisson_constant + shortfall + residual
        return Derivatives(value, [residual], [[np.broadcast_to(-mu, value.shape)]])

    def _negative_binomial(self, mu: Array, alpha: Array) -> Derivatives:
        constant, slope, curvature = self._free_of_mu(alpha)
        count_term, size_term = deviance_terms(self.y, mu, alpha)
        at_count, shrink = 1 + alpha * self.y, 1 / (1 + alpha * mu)
        residual, damped_mu = (self.y - mu) * shrink, mu * shrink
        cross = -alpha * damped_mu * residual
        return Derivatives(
            constant + count_term + size_term,
            [residual, slope + residual - size_term],
            [
                [-damped_mu * shrink * at_count],
                [cross, curvature + cross + size_term - residual / at_count],
            ],
        )

    def _free_of_mu(self, alpha: Array) -> Array:
        """`log_pmf_at_own_mean` for each row, and its derivatives in log alpha."""
        k, position, poisson = self._distinct
        stretch, errors = alpha * k, stirling_error_with_slopes(k + 1 / alpha)
        share, at_zero = 1 / (1 + stretch), errors[..., :1, :]
        first = share * errors[..., 1] - at_zero[..., 1]
        second = share**2 * errors[..., 2] - at_zero[..., 2]
        value = poisson + errors[..., 0] - at_zero[..., 0] - np.log1p(stretch) / 2
        half = stretch * share / 2
        table = np.array([value, -first - half, first + second - half * share])
        if not np.ndim(alpha):
            return table.take(position, axis=1)
        return table[:, np.indices(np.shape(alpha))[0], position]  # a row for each chain

    @cached_property
    def _distinct(self) -> tuple[Array, Array, Array]:
        """0 and the other distinct counts; each row's place among them; their Poisson constants."""
        k, position = _distinct_counts(self.y)
        return k, position, log_pmf_at_own_mean(k, np.zeros(()))

    @cached_property
    def _poisson_constant(self) -> Array:
        _, position, poisson = self._distinct
        return poisson[position]


def _distinct_counts(y: Array) -> tuple[Array, Array]:
    if y.max(initial=0) >= y.size:
        position, k = pd.factorize(np.append(0.0, y))
        return k, position[1:].reshape(y.shape)
    # Small counts can index a table, which is quicker than hashing them.
    whole = y.astype(np.intp)
    is_seen = np.bincount(whole.ravel()) > 0
    is_seen[0] = True
    return np.flatnonzero(is_seen).astype(float), (is_seen.cumsum() - 1).take(whole)
