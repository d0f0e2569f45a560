"""A linear predictor, in coordinates where Newton's method is well conditioned."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from countlib._types import Array
from countlib.errors import DataError, listing
from countlib.inference.algebra import principal_axes, weighted_product
from countlib.inference.links import LOG, Link

# A column is a combination of others when unit-length columns cancel to within 1 / this.
_COLLINEAR = 1e11


@dataclass(frozen=True)
class Predictor:
    """``columns @ theta + offset``, where the columns are orthogonal with mean square 1.

    The user's coefficients are ``to_coefficients @ theta``. So years, incomes and their squares
    give the maximiser the same problem as standardised covariates would. A predictor with no
    columns is one parameter that all rows share, on the scale of its `link`.
    """

    names: tuple[str, ...]
    columns: Array | None
    to_coefficients: Array
    offset: Array | float = 0.0
    link: Link = LOG
    values: Array | None = None  # the columns as the user gave them

    @classmethod
    def scalar(cls, name: str, link: Link = LOG) -> "Predictor":
        return cls((name,), None, np.ones((1, 1)), link=link)

    @classmethod
    def linear(
        cls,
        names: tuple[str, ...],
        values: Array,
        weights: Array,
        offset: Array | float = 0.0,
        rows: str = "rows",
    ) -> "Predictor":
        """Orthogonalise `values`. `rows` says in errors which rows they are."""
        if len(values) < len(names):
            raise DataError(
                f"{len(names)} coefficients ({listing(names)}) cannot be estimated from "
                f"{len(values)} {rows}. Use fewer terms."
            )
        triangle = _triangle(values, weights)
        lengths = np.linalg.norm(triangle, axis=0)
        if not lengths.all():
            raise DataError(
                f"{names[lengths.argmin()]!r} is 0 in all {rows}, so its coefficient cannot be "
                "estimated. Drop the term, or merge the level with another."
            )
        triangle /= lengths
        diagonal = triangle.diagonal()
        np.fill_diagonal(triangle, np.where(np.abs(diagonal) < 1e-16, 1e-16, diagonal))
        inverse = lapack.dtrtri(triangle)[0]
        _refuse_collinear(names, inverse, rows)
        inverse /= lengths[:, None]
        return cls(names, (inverse.T @ values.T).T, inverse, offset, values=values)

    @property
    def size(self) -> int:
        return len(self.names)

    def __call__(self, theta: Array, rows: slice = slice(None)) -> Array:
        if self.columns is None:
            return theta[0]
        offset = self.offset[rows] if isinstance(self.offset, np.ndarray) else self.offset
        return self.columns[rows] @ theta + offset

    def nearest(self, target: Array | float, weights: Array) -> Array:
        """The `theta` whose predictor is closest to `target`, in weighted least squares."""
        return self.least_squares(weights)(target)

    def least_squares(self, weights: Array) -> Callable[[Array | float], Array]:
        """`nearest`, for several targets with the same weights."""
        assert self.columns is not None
        columns = self.columns
        sizes, axes = principal_axes(weighted_product(columns, weights, columns))
        is_kept = sizes > 1e-9 * sizes[-1]
        inverse = (axes[:, is_kept] / sizes[is_kept]) @ axes[:, is_kept].T
        return lambda target: (weights * (target - self.offset)) @ columns @ inverse


def _triangle(values: Array, weights: Array) -> Array:
    """R of the weighted QR decomposition; by Cholesky, which is faster, when that is accurate."""
    shares = weights / weights.sum()
    with np.errstate(all="ignore"):
        gram = weighted_product(values, shares, values)
        lengths = np.sqrt(gram.diagonal())
        scaled = gram / np.outer(lengths, lengths)
    # This succeeds just when every eigenvalue is above 1e-7.
    if np.isfinite(scaled).all() and not lapack.dpotrf(scaled - 1e-7 * np.eye(len(scaled)))[1]:
        return np.asarray(lapack.dpotrf(scaled)[0] * lengths)
    return np.asarray(np.linalg.qr(values * np.sqrt(shares)[:, None], mode="r"))


def _refuse_collinear(names: tuple[str, ...], inverse: Array, rows: str) -> None:
    if np.abs(inverse).max() <= _COLLINEAR:
        return
    for name, combination in zip(names, np.abs(inverse.T), strict=True):
        if not combination.max() <= _COLLINEAR:
            involved = np.array(names)[combination > 1e-6 * combination.max()].tolist()
            others = [repr(other) for other in involved if other != name]
            spline = "cr(" in name or "cc(" in name
            remedy = "Give the spline constraints='center'" if spline else "Drop one of the terms"
            raise DataError(
                f"{name!r} is collinear with {listing(others)} in the {rows}, so their effects "
                f"cannot be told apart. {remedy}."
            )
