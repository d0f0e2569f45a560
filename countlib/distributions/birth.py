"""Faddy's extended Poisson process."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.distributions.base import NEGLIGIBLE, Distribution, parameter
from countlib.distributions.contour import by_count, integrate
from countlib.distributions.special import log1mexp

# Every probability costs one term for each birth, so there is a limit.
MOST_BIRTHS = 200_000


class ExtendedPoisson(Distribution):
    """The births by time 1, at the rate :math:`a (i + b)^c` after :math:`i` of them.

    ``c = 0`` is Poisson and ``c = 1`` negative binomial. Below 0, the variance is under the mean.

    Parameters
    ----------
    a : array_like
        The scale of the rate, which is not negative.
    b : array_like
        What is added to the number of births so far, which is positive.
    c : array_like
        The exponent, which is at most 1.

    Examples
    --------
    >>> from countlib.distributions import ExtendedPoisson
    >>> births = ExtendedPoisson(a=5, b=0.5, c=-1)
    >>> print(births.mean().round(2), births.approximate_mean().round(2))
    2.98 2.7
    """

    _parameters = ("_log_first", "b", "c")

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike) -> None:
        with np.errstate(divide="ignore"):
            self._store(np.log(parameter("a", a)), b, c)

    @classmethod
    def _from_log(cls, log_a: Array, b: ArrayLike, c: ArrayLike) -> "ExtendedPoisson":
        """`a` itself can overflow when `b` is large and `c` negative."""
        made = object.__new__(cls)
        made._store(log_a, b, c)
        return made

    def mean(self) -> Array:
        return self._moments()[0]

    def var(self) -> Array:
        return self._moments()[1]

    def approximate_mean(self) -> Array:
        """Faddy's closed form, from a deterministic approximation. Exact at c = 0 and 1.

        Returns
        -------
        ndarray
            The approximate mean of each distribution. `mean` gives the exact one.
        """
        with np.errstate(over="ignore"):
            return self.b * np.expm1(self._growth())

    def approximate_var(self) -> Array:
        """Faddy's closed form, from a diffusion approximation.

        Returns
        -------
        ndarray
            The approximate variance of each distribution. `var` gives the exact one.
        """
        growth = self._growth()
        return self.b * np.exp(growth) * growth * special.exprel((2 * self.c - 1) * growth)

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, precision=4), np.errstate(over="ignore"):
            a = np.exp(self._log_first - self.c * np.log(self.b))
            return f"ExtendedPoisson(a={a}, b={self.b}, c={self.c})"

    def _store(self, log_a: Array, b: ArrayLike, c: ArrayLike) -> None:
        self.b, self.c = parameter("b", b), np.asarray(c, dtype=float)
        if not (self.b.all() and np.all(np.isfinite(self.c) & (self.c <= 1))):
            raise ValueError("b must be positive, and c at most 1: above that, it is explosive.")
        self._log_first = np.asarray(np.clip(log_a + self.c * np.log(self.b), -700, 300))

    def _growth(self) -> Array:
        """The log of (mean + b) / b under the deterministic approximation."""
        speed, rest = np.exp(self._log_first) / self.b, 1 - self.c
        return np.where(rest > 0, np.log1p(rest * speed) / np.maximum(rest, 1e-300), speed)

    def _log_rates(self, births: Array) -> Array:
        """For a one-dimensional array of distributions, a row of rates each."""
        change = self.c[:, None] * np.log1p(births / self.b[:, None])
        return np.maximum(self._log_first[:, None] + change, -1e100)

    def _flat(self, shape: tuple[int, ...]) -> "ExtendedPoisson":
        return self._map(lambda values: np.broadcast_to(values, shape).ravel())

    def _reach(self, k: Array, *, beyond: bool) -> Array:
        """The log-probability of exactly `k` births or, `beyond`, of more."""
        shape = np.broadcast_shapes(k.shape, self.shape)
        if k.size and k.max() > MOST_BIRTHS:
            raise ValueError(f"The extended Poisson process takes counts up to {MOST_BIRTHS:,}.")
        flat, result = self._flat(shape), np.empty(int(np.prod(shape)))
        for count, rows in by_count(np.broadcast_to(k, shape).ravel()):
            log_rates = flat[rows]._log_rates(np.arange(count + 1.0 + beyond))
            if beyond:
                log_rates[:, -1] = -np.inf  # a last state that is never left
            result[rows] = integrate(log_rates).log_probability
        return np.minimum(result, 0.0).reshape(shape)

    def _logpmf(self, k: Array) -> Array:
        return self._reach(k, beyond=False)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        upper = self._reach(k, beyond=True)
        lower = np.array(log1mexp(upper))
        if (thin := lower < -6).any():
            counts, below = np.broadcast_to(k, thin.shape)[thin], self._select(thin.shape, thin)
            sums = [special.logsumexp(terms, axis=0) for _, terms in below._walk(counts, -1)]
            lower[thin] = special.logsumexp(sums, axis=0)
        return lower, upper

    def _largest(self) -> Array:
        return np.full(self.shape, np.inf)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        flat, size = self._flat(shape), int(np.prod(shape))
        counts, elapsed, going = np.zeros(size), np.zeros(size), np.arange(size)
        done, block = 0, 4
        while going.size:
            if done > 50 * MOST_BIRTHS:
                raise ValueError("The extended Poisson process makes too many births to simulate.")
            log_rates = np.maximum(flat[going]._log_rates(done + np.arange(block)), -600)
            waits = rng.standard_exponential(log_rates.shape) * np.exp(-log_rates)
            times = elapsed[going, None] + waits.cumsum(axis=1)
            counts[going] += np.sum(times <= 1, axis=1)
            elapsed[going], done = times[:, -1], done + block
            going = going[times[:, -1] <= 1]
            block = max(4, min(2 * block, 2**20 // max(going.size, 1)))
        return counts.reshape(shape)

    def _moments(self) -> Array:
        flat = self._flat(self.shape)
        kinds = np.unique([flat.b, flat.c], axis=1, return_inverse=True)[1].ravel()
        moments = np.empty((2, kinds.size))
        for kind in np.unique(kinds):
            moments[:, kinds == kind] = flat[kinds == kind]._moments_in_time()
        return moments.reshape(2, *self.shape)

    def _moments_in_time(self) -> Array:
        """With `b` and `c` shared, a smaller `a` is an earlier time: one solution serves all."""
        from scipy.integrate import ode  # noqa: PLC0415 (slow to import)

        if self.c[0] in {0, 1}:
            return np.array([self.approximate_mean(), self.approximate_var()])
        fastest = self[[self._log_first.argmax()]]
        top = min(np.ceil(fastest.approximate_mean().item()) + 4, MOST_BIRTHS + 1)
        while fastest.logsf(top).item() > -NEGLIGIBLE:
            top = np.ceil(1.3 * top)
        states = np.arange(top + 1)
        # Kolmogorov's backward equations, for the gain in Y and then in Y squared from each state.
        rates = np.tile(np.append(np.exp(fastest._log_rates(states[:-1])), 0.0), 2)
        jumps = np.append(np.ones(states.size), 2 * states + 1)
        solver = ode(
            lambda _, gains: rates * (np.diff(gains, append=0.0) + jumps),
            lambda _, gains: np.array([np.roll(rates, 1), -rates]),
        )
        solver.set_integrator(
            "vode", method="bdf", rtol=1e-12, atol=1e-14, lband=0, uband=1, nsteps=10**6
        )
        solver.set_initial_value(np.zeros(rates.size))
        times, position = np.unique(
            np.exp(self._log_first - fastest._log_first), return_inverse=True
        )
        # Until a second birth is possible, both moments are the chance of a first.
        mean, square = np.array(
            [
                solver.integrate(t)[[0, states.size]]
                if t * rates.max() > 1e-9
                else [t * rates[0]] * 2
                for t in times
            ]
        ).T
        if not solver.successful():
            raise ValueError(f"The moments of {fastest!r} could not be computed.")
        return np.array([mean, np.maximum(square - mean**2, 0.0)])[:, position]
