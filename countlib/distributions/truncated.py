"""A distribution restricted to a range of counts."""

import numpy as np

from countlib._types import Array
from countlib.distributions.base import Distribution
from countlib.distributions.negbin import NegativeBinomial
from countlib.distributions.rounded import LogNormal
from countlib.distributions.special import log_difference
from countlib.errors import require_whole

_ADDED, _CELLS = 64, 2048


class Truncated(Distribution):
    r"""`base`, given that ``lower <= Y <= upper``. Both ends are possible counts.

    .. math:: P(Y = k) = p(k) \Big/ \sum_{j=\text{lower}}^{\text{upper}} p(j)

    Parameters
    ----------
    base : Distribution
        A `Poisson`, `NegativeBinomial` or `LogNormal`, before truncation.
    lower : int
        The smallest possible count.
    upper : int, optional
        The largest possible count. Without it there is no upper limit.

    Examples
    --------
    >>> from countlib.distributions import Poisson, Truncated
    >>> print(Truncated(Poisson(0.01), lower=6).mean().round(6))
    6.00143
    """

    _parameters = ("base", "_log_mass")

    def __init__(
        self, base: NegativeBinomial | LogNormal, lower: int = 0, upper: int | None = None
    ) -> None:
        if not isinstance(base, NegativeBinomial | LogNormal):
            raise TypeError("Truncated takes a Poisson, NegativeBinomial or LogNormal.")
        require_whole("lower", lower, 0)
        if upper is not None:
            require_whole("upper", upper, lower)
        self.base, self.lower, self.upper = base, lower, upper
        self._log_mass = self._log_between(lower - 1.0, self._top)
        if np.any(self._log_mass == -np.inf):
            raise ValueError(f"{base!r} has no probability between {lower} and {self._top}.")

    def mean(self) -> Array:
        return self._moments()[0][()]

    def var(self) -> Array:
        return self._moments()[1][()]

    def __repr__(self) -> str:
        return f"Truncated({self.base!r}, lower={self.lower}, upper={self.upper})"

    @property
    def _top(self) -> float:
        return np.inf if self.upper is None else float(self.upper)

    def _largest(self) -> Array:
        return np.minimum(self.base._largest(), self._top)

    def _log_between(self, start: Array | float, end: Array | float) -> Array:
        """Log of the base's P(start < Y <= end), from whichever tail keeps the digits."""
        cdf_start, sf_start = self.base._tails(start)
        cdf_end, sf_end = self.base._tails(end)
        return np.where(
            cdf_end < sf_start, log_difference(cdf_end, cdf_start), log_difference(sf_start, sf_end)
        )

    def _logpmf(self, k: Array) -> Array:
        inside = (k >= self.lower) & (k <= self._top)
        return np.where(inside, self.base._logpmf(k) - self._log_mass, -np.inf)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        k = np.clip(k, self.lower - 1, self._top)
        if np.all((k < self.lower) | (k == self._top)):  # common in a spliced distribution
            passed = np.broadcast_to(k == self._top, np.broadcast_shapes(k.shape, self.shape))
            return np.where(passed, 0.0, -np.inf), np.where(passed, -np.inf, 0.0)
        below, above = self._log_between(self.lower - 1.0, k), self._log_between(k, self._top)
        return below - self._log_mass, above - self._log_mass

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        # A draw that lands in range already has the right law; only the rest need inverting.
        draws = np.array(self.base._draw(rng, shape))
        outside = (draws < self.lower) | (draws > self._top)
        if outside.any():
            draws[outside] = self._select(shape, outside)._invert(rng.random(outside.sum()))
        return draws

    def _invert(self, shares: Array) -> Array:
        """`ppf` for one share each. Most are near the lower end, where adding up is quicker."""
        counts, left, rest = np.zeros(shares.size), np.arange(shares.size), shares
        first, end = self.lower, int(min(self.lower + _ADDED, self._top + 1))
        while left.size and first < end:
            # For few rows the cost is in the calls, so they take many counts at a time.
            block = np.arange(first, min(first + max(1, _CELLS // left.size), end))
            rests = rest - self[left].pmf(block[:, None]).cumsum(axis=0)
            counts[left], unreached = first + (rests > 0).sum(axis=0), rests[-1] > 0
            left, rest, first = left[unreached], rests[-1, unreached], first + block.size
        if left.size:
            counts[left] = self[left].ppf(shares[left])
        return counts

    def _moments(self) -> tuple[Array, Array]:
        """Mean and variance from (k - mu) p(k) = (1 + alpha mu) (k p(k) - (k + 1) p(k + 1))."""
        if isinstance(self.base, LogNormal):
            return (
                self._moments_by_count()
                if self._top < np.inf
                else self.base._moments_from(self.lower)
            )
        mu, spread = self.base.mu, 1 + self.base.alpha * self.base.mu

        def edge(k: int) -> Array:
            return spread * k * np.exp(self.base.logpmf(k) - self._log_mass)

        low = edge(self.lower)
        high = 0.0 if self.upper is None else edge(self.upper + 1)
        mean = np.array(mu + low - high)
        variance = np.array(
            spread * mean + low * (self.lower - 1 - mean) - high * ((self.upper or 0) - mean)
        )
        # Those terms cancel when the mass is piled against an end, where a direct sum is short.
        piled = (low + high) * (low + high + mean) > 1e3 * variance
        if piled.any():
            mean[piled], variance[piled] = self._select(self.shape, piled)._summed_moments()
        return mean, variance

    def _moments_by_count(self) -> tuple[Array, Array]:
        first = second = np.zeros(self.shape)
        for j in range(1, int(self._top) - self.lower + 1):
            chance = self.pmf(self.lower + j)
            first, second = first + j * chance, second + j * j * chance
        return self.lower + first, second - first**2

    def _summed_moments(self) -> tuple[Array, Array]:
        from_top = self.logpmf(self._top) > self.logpmf(self.lower)
        start, step = np.where(from_top, self._top, self.lower), np.where(from_top, -1, 1)
        sums = np.zeros((3, *start.shape))
        for distance, log_terms in self._walk(start, step):
            sums += (distance ** np.arange(3)).T @ np.exp(log_terms)
        shift = sums[1] / sums[0]
        return start + step * shift, sums[2] / sums[0] - shift**2
