"""Special functions in forms that do not cancel."""

import numpy as np
from scipy import special

from countlib._types import Array

# Stirling's series has reached double precision by here.
_SERIES_FROM = 15.0
_COEFFICIENTS = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360])
_POWERS = np.arange(1.0, 12.0, 2.0)
_WITH_SLOPES = (_COEFFICIENTS * [np.ones(6), -_POWERS, _POWERS * (_POWERS + 1)]).T


def stirling_error(x: Array) -> Array:
    """``log Gamma(x + 1)`` less Stirling's approximation to it; 0 at infinity."""
    small, inverse = np.minimum(x, _SERIES_FROM), 1 / np.maximum(x, _SERIES_FROM)
    square, series = inverse**2, 0.0
    for coefficient in _COEFFICIENTS[::-1].tolist():
        series = series * square + coefficient
    return np.where(x < _SERIES_FROM, _exact_error(small), inverse * series)


def stirling_error_with_slopes(x: Array) -> Array:
    """`stirling_error`, ``x`` times its first derivative and ``x**2`` times its second.

    The three run along a last axis.
    """
    series = np.maximum(x, _SERIES_FROM)[..., None] ** -_POWERS @ _WITH_SLOPES
    if (is_small := x < _SERIES_FROM).any():
        small = x[is_small]
        series[is_small, 0] = _exact_error(small)
        series[is_small, 1] = small * (special.digamma(small) - np.log(small)) + 0.5
        series[is_small, 2] = small**2 * special.zeta(2, small + 1) - small + 0.5
    return series


def _exact_error(x: Array) -> Array:
    return special.gammaln(x) - (x - 0.5) * np.log(x) + x - np.log(2 * np.pi) / 2


def log_ratio(top: Array, bottom: Array, difference: Array) -> Array:
    """``log(top / bottom)``, given ``top - bottom`` exactly, for ratios near 1 and far from it."""
    return np.copysign(np.log1p(np.abs(difference) / np.minimum(top, bottom)), difference)


def log1mexp(x: Array) -> Array:
    """``log(1 - exp(x))`` for ``x <= 0``."""
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def log_difference(larger: Array, smaller: Array) -> Array:
    """``log(exp(larger) - exp(smaller))``."""
    with np.errstate(invalid="ignore"):
        return np.where(smaller == -np.inf, larger, larger + log1mexp(smaller - larger))


def softplus(x: Array) -> Array:
    """``log(1 + exp(x))``, several times faster than ``np.logaddexp``."""
    return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))


def log_normal_between(low: Array, high: Array) -> Array:
    """The log of the standard normal probability between two points, from the nearer tail."""
    flip = low > 0
    top, bottom = np.where(flip, -low, high), np.where(flip, -high, low)
    return log_difference(special.log_ndtr(top), special.log_ndtr(bottom))
