"""The negative binomial distribution, with the Poisson as its case ``alpha = 0``."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter
from countlib.distributions.special import log_ratio, stirling_error

# Below this, alpha changes no probability in double precision, and 1 / alpha may overflow.
POISSON_ALPHA = 1e-40
_LOG_UNDERFLOW = -600.0


def log_pmf_at_own_mean(k: Array, alpha: Array) -> Array:
    """Log-probability of `k` when the mean is `k`: the part of the formula that is free of mu."""
    size, positive = 1 / np.maximum(alpha, POISSON_ALPHA), np.maximum(k, 1.0)
    errors = stirling_error(positive + size) - stirling_error(size) - stirling_error(positive)
    return np.where(k > 0, errors - np.log(2 * np.pi * positive * (1 + alpha * positive)) / 2, 0.0)


def deviance_terms(k: Array, mu: Array, alpha: Array) -> tuple[Array, Array]:
    """The two terms that `log_pmf_at_own_mean` needs to become the log-probability at `mu`.

    Their size is that of ``k - mu``. The textbook formula subtracts terms of size
    ``k log k`` and ``log(alpha) / alpha``, and loses most of its digits when those are large.
    """
    at_count, at_mean = 1 + alpha * k, 1 + alpha * mu
    is_zero, excess = k == 0, k - mu  # where k is 0, any finite ratio will do
    count_term = k * log_ratio(mu * at_count + is_zero, (k + is_zero) * at_mean, -excess)
    if np.less_equal(alpha, POISSON_ALPHA).all():
        return count_term, excess
    alpha = np.maximum(alpha, POISSON_ALPHA)
    return count_term, log_ratio(at_count, at_mean, alpha * excess) / alpha


class NegativeBinomial(Distribution):
    r"""Counts with mean `mu` and variance ``mu + alpha * mu**2``.

    .. math:: P(Y = k) = {} &\frac{\Gamma(k + 1/\alpha)}{\Gamma(1/\alpha)\,k!} \\
              &\times \frac{(\alpha\mu)^k}{(1 + \alpha\mu)^{k + 1/\alpha}}

    Parameters
    ----------
    mu : array_like
        The mean.
    alpha : array_like
        The dispersion. At 0 the counts are Poisson.

    Examples
    --------
    >>> from countlib.distributions import NegativeBinomial
    >>> NegativeBinomial(mu=1, alpha=1).pmf([0, 1, 2])
    array([0.5  , 0.25 , 0.125])
    """

    _parameters = ("mu", "alpha")

    def __init__(self, mu: ArrayLike, alpha: ArrayLike) -> None:
        self.mu = parameter("mu", mu)
        self.alpha = parameter("alpha", alpha)

    def mean(self) -> Array:
        return self.mu + np.zeros(self.shape)

    def var(self) -> Array:
        return self.mu * (1 + self.alpha * self.mu)

    def _logpmf(self, k: Array) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            count_term, size_term = deviance_terms(k, self.mu, self.alpha)
        return log_pmf_at_own_mean(k, self.alpha) + count_term + size_term

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        alpha = np.maximum(self.alpha, POISSON_ALPHA)
        return rng.poisson(self.mu * rng.gamma(1 / alpha, alpha, shape), shape)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        k, mu, alpha = np.broadcast_arrays(k, self.mu, self.alpha)
        lower, upper = log_tails_by_scipy(k, mu, alpha)
        # SciPy underflows far out, and its incomplete gamma series stops early for large means.
        reliable = np.where((alpha <= POISSON_ALPHA) & (mu > 1e4), -11.0, _LOG_UNDERFLOW)
        if (far := (upper < reliable) & (k + 1 > mu)).any():
            upper[far] = self._select(k.shape, far)._far_upper_tail(k[far])
        if (far := lower < _LOG_UNDERFLOW).any():
            blocks = self._select(k.shape, far)._walk(k[far], -1)
            sums = [special.logsumexp(log_terms, axis=0) for _, log_terms in blocks]
            lower[far] = special.logsumexp(sums, axis=0)
        return lower, upper

    def _far_upper_tail(self, k: Array) -> Array:
        """Log of P(Y > k) by the incomplete beta function's continued fraction (DLMF 8.17.22)."""
        first, base = k + 1, self.mu / (1 + self.alpha * self.mu)
        ratio = self.alpha * base
        depth, previous = 8, np.zeros(k.shape)
        while True:
            fraction = np.ones(k.shape)
            for m in range(depth, -1, -1):
                n = first + 2 * m
                even = (m + 1) * (base - (m + 1) * ratio) / ((n + 1) * (n + 2))
                odd = -(first + m) * (base + (first + m) * ratio) / (n * (n + 1))
                fraction = 1 + odd / (1 + even / fraction)
            if np.allclose(fraction, previous, rtol=1e-13, atol=1e-15):
                return self._logpmf(first) - np.log(fraction)
            if depth > 2**16:
                raise ArithmeticError(f"The upper tail of {self!r} did not converge.")
            depth, previous = 2 * depth, fraction


def log_tails_by_scipy(k: Array, mu: Array, alpha: Array) -> tuple[Array, Array]:
    lower, upper = np.empty(k.shape), np.empty(k.shape)
    poisson, odds = alpha <= POISSON_ALPHA, alpha * mu
    lower[poisson] = special.pdtr(k[poisson], mu[poisson])
    upper[poisson] = special.pdtrc(k[poisson], mu[poisson])
    # The beta function gets whichever of p and 1 - p is smaller, so no digits are lost.
    rows = ~poisson & (odds < 1)
    arguments = k[rows] + 1, 1 / alpha[rows], odds[rows] / (1 + odds[rows])
    upper[rows], lower[rows] = _beta_tails(*arguments)
    rows = ~poisson & (odds >= 1)
    lower[rows], upper[rows] = _beta_tails(1 / alpha[rows], k[rows] + 1, 1 / (1 + odds[rows]))
    with np.errstate(divide="ignore"):
        return np.log(lower, out=lower), np.log(upper, out=upper)


def _beta_tails(a: Array, b: Array, x: Array) -> tuple[Array, Array]:
    below = special.betainc(a, b, x)
    above = 1 - below
    # betaincc is slow, so it is kept for the values that the subtraction spoils.
    spoilt = above < 0.01
    above[spoilt] = special.betaincc(a[spoilt], b[spoilt], x[spoilt])
    return below, above


class Poisson(NegativeBinomial):
    r"""Counts with mean and variance `mu`.

    .. math:: P(Y = k) = e^{-\mu} \mu^k / k!

    Parameters
    ----------
    mu : array_like
        The mean.

    Examples
    --------
    >>> from countlib.distributions import Poisson
    >>> print(Poisson(0.01).logsf(200).round(3))
    -1794.184
    """

    def __init__(self, mu: ArrayLike) -> None:
        super().__init__(mu, 0.0)
