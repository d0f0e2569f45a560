"""Continuous distributions rounded to counts: the generalised Pareto and the log-normal."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution, parameter
from countlib.distributions.special import log1mexp, log_normal_between
from countlib.errors import require_choice, require_whole

# How far below a count its cell begins.
CELL_STARTS = {"half": 0.5, "whole": 0.0}
# Moments add this many counts one by one, and the rest by the Euler-Maclaurin formula.
_SUMMED = 128
_LARGEST_DRAW = 2.0**53


def pareto_hazard(excess: Array, shape: Array) -> Array:
    """Minus the log of the chance of passing `excess` scales; infinite beyond an end point."""
    x = np.maximum(shape * excess, -1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return excess * np.where(x == 0, 1.0, np.log1p(x) / x)


class Rounded(Distribution):
    """Moments for a distribution whose tail is smooth, and may be too long to sum."""

    @abstractmethod
    def _beyond(self, x: float) -> tuple[Array, Array, Array]:
        """With Y the nearest count to X: given X > x, the hazard, E[X - x] and E[(X - x)^2]."""

    @abstractmethod
    def _log_survival(self, x: float) -> Array: ...

    def _moments_from(self, lower: int) -> tuple[Array, Array]:
        """The mean and variance, given that the count is at least `lower`."""
        given, first, second = self._log_survival(lower - 0.5), np.zeros(()), np.zeros(())
        for j in range(_SUMMED):
            passed = np.exp(self._log_survival(lower + j + 0.5) - given)
            first, second = first + passed, second + (2 * j + 1) * passed
        rest = np.exp(self._log_survival(lower + _SUMMED) - given)
        hazard, excess, square = self._beyond(lower + _SUMMED)
        with np.errstate(invalid="ignore", over="ignore"):
            first = first + np.where(rest > 0, rest * (excess - hazard / 24), 0.0)
            more = square + 2 * _SUMMED * excess + (1 - _SUMMED * hazard) / 12
            second = second + np.where(rest > 0, rest * more, 0.0)
            variance = np.where(np.isinf(square), np.inf, np.maximum(second - first**2, 0.0))
        return np.where(np.isinf(excess), np.inf, lower + first)[()], variance[()]


class Pareto(Rounded):
    r"""The generalised Pareto distribution, for counts from `threshold` up.

    .. math:: P(X > x) = \bigl(1 + \xi (x - u) / \sigma\bigr)^{-1/\xi}

    A positive `shape` :math:`\xi` gives a power-law tail, whose variance is infinite from 1/2 and
    whose mean is infinite from 1. At 0 the tail is exponential, and below 0 it ends.

    Parameters
    ----------
    scale : array_like
        :math:`\sigma`, which is positive.
    shape : array_like
        :math:`\xi`, the shape of the tail.
    threshold : int
        :math:`u`, the smallest possible count.
    cells : {"half", "whole"}
        A count ``y`` takes the probability from ``y - 0.5`` to ``y + 0.5``, which leaves the first
        cell half as wide as the rest; or from ``y`` to ``y + 1``.

    Attributes
    ----------
    tail_shape : ndarray
        The argument `shape`. The attribute `shape` is that of the array, as for every distribution.

    Examples
    --------
    >>> from countlib.distributions import Pareto
    >>> Pareto(scale=1, shape=1, threshold=10, cells="whole").pmf([9, 10, 11]).round(3)
    array([0.   , 0.5  , 0.167])
    """

    _parameters = ("scale", "tail_shape")

    def __init__(
        self, scale: ArrayLike, shape: ArrayLike, threshold: int = 0, cells: str = "half"
    ) -> None:
        require_whole("threshold", threshold, 0)
        require_choice("cells", cells, CELL_STARTS)
        self.scale, self.tail_shape = parameter("scale", scale), np.asarray(shape, dtype=float)
        if not (self.scale.all() and np.isfinite(self.tail_shape).all()):
            raise ValueError("scale must be positive, and shape finite.")
        self.threshold, self.cells = threshold, cells

    def mean(self) -> Array:
        return self._moments_from(self.threshold)[0]

    def var(self) -> Array:
        return self._moments_from(self.threshold)[1]

    def _excess(self, x: Array | float) -> Array:
        """How far past the threshold the point `x` is, where counts are at the cells' middles."""
        return np.maximum(x + 0.5 - CELL_STARTS[self.cells] - self.threshold, 0.0)

    def _log_survival(self, x: Array | float) -> Array:
        return -pareto_hazard(self._excess(x) / self.scale, self.tail_shape)

    def _beyond(self, x: float) -> tuple[Array, Array, Array]:
        shape = self.tail_shape
        scale = np.maximum(self.scale + shape * self._excess(x), 1e-150)
        with np.errstate(divide="ignore", over="ignore"):
            excess = scale / np.maximum(1 - shape, 0)
            return 1 / scale, excess, 2 * excess * scale / np.maximum(1 - 2 * shape, 0)

    def _logpmf(self, k: Array) -> Array:
        start = self._excess(k - 0.5)
        # Past any point the excess is Pareto again, which gives a narrow cell without cancelling.
        scale = np.maximum(self.scale + self.tail_shape * start, 1e-150)
        within = pareto_hazard((self._excess(k + 0.5) - start) / scale, self.tail_shape)
        return self._log_survival(k - 0.5) + log1mexp(-within)

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        upper = self._log_survival(k + 0.5)
        return log1mexp(upper), upper

    def _largest(self) -> Array:
        with np.errstate(divide="ignore"):
            end = self.scale / np.abs(np.minimum(self.tail_shape, 0))
        return self.threshold + np.ceil(end + CELL_STARTS[self.cells]) - 1

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        hazard = rng.standard_exponential(shape)
        excess = self.scale * hazard * special.exprel(np.minimum(self.tail_shape * hazard, 300))
        return np.minimum(
            np.floor(self.threshold + excess + CELL_STARTS[self.cells]), _LARGEST_DRAW
        )


class LogNormal(Rounded):
    r"""The nearest count to :math:`X`, where :math:`\log X` is normal.

    Parameters
    ----------
    median : array_like
        The median of :math:`X`, which is positive.
    sigma : array_like
        The standard deviation of :math:`\log X`, which is positive.

    Examples
    --------
    >>> from countlib.distributions import LogNormal
    >>> print(LogNormal(median=2.5, sigma=1).cdf(2))
    0.5
    """

    _parameters = ("_log_median", "sigma")

    def __init__(self, median: ArrayLike, sigma: ArrayLike) -> None:
        median, self.sigma = parameter("median", median), parameter("sigma", sigma)
        if not (median.all() and self.sigma.all()):
            raise ValueError("median and sigma must be positive.")
        self._log_median = np.asarray(np.log(median))

    @classmethod
    def _from_log(cls, log_median: Array, sigma: Array) -> "LogNormal":
        """After truncation, a median too small for a double can still fit."""
        made = cls(1.0, sigma)
        made._log_median = np.asarray(log_median)
        return made

    def mean(self) -> Array:
        return self._moments_from(0)[0]

    def var(self) -> Array:
        return self._moments_from(0)[1]

    def __repr__(self) -> str:
        with np.printoptions(threshold=6, precision=4), np.errstate(over="ignore"):
            return f"LogNormal(median={np.exp(self._log_median)}, sigma={self.sigma})"

    def _z(self, x: Array | float) -> Array:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(x, 0.0)) - self._log_median) / self.sigma

    def _log_survival(self, x: Array | float) -> Array:
        return special.log_ndtr(-self._z(x))

    def _beyond(self, x: float) -> tuple[Array, Array, Array]:
        z, given = self._z(x), self._log_survival(x)
        with np.errstate(over="ignore", invalid="ignore"):
            first, second = (
                np.expm1(s * (s / 2 - z) + special.log_ndtr(s - z) - given)
                for s in (self.sigma, 2 * self.sigma)
            )
            hazard = np.exp(-(z**2) / 2 - given) / (np.sqrt(2 * np.pi) * self.sigma * x)
            return hazard, x * first, x**2 * np.where(np.isinf(second), np.inf, second - 2 * first)

    def _logpmf(self, k: Array) -> Array:
        return log_normal_between(self._z(k - 0.5), self._z(k + 0.5))

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        return special.log_ndtr(self._z(k + 0.5)), self._log_survival(k + 0.5)

    def _largest(self) -> Array:
        return np.full(self.shape, np.inf)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        logs = rng.normal(self._log_median, self.sigma, shape)
        return np.round(np.exp(np.minimum(logs, np.log(_LARGEST_DRAW))))
