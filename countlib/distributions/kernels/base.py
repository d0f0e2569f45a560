"""What a kernel returns, and the rule for differentiating a sum of probabilities."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from countlib._types import Array


class Derivatives(NamedTuple):
    """A log-probability for each row, with its derivatives in the predictors.

    ``score[i]`` is the derivative in predictor ``i``, and ``hessian[i][j]``, for ``j <= i``,
    the second derivative in predictors ``i`` and ``j``.
    """

    value: Array
    score: list[Array]
    hessian: list[list[Array]]


# A kernel whose `batched` is true also takes predictors with a first axis more, for the chains.
# One with `take(rows)` gives the kernel of some rows, so that a long table is done in blocks.
Kernel: TypeAlias = Callable[..., Derivatives]


def difference(first: Derivatives, second: Derivatives) -> Derivatives:
    """`first` less `second`, as when a probability is divided by another."""
    return Derivatives(
        first.value - second.value,
        [a - b for a, b in zip(first.score, second.score, strict=True)],
        [
            [a - b for a, b in zip(*rows, strict=True)]
            for rows in zip(first.hessian, second.hessian, strict=True)
        ],
    )


def log_of_sum(
    log_total: Array,
    shares: Array,
    terms: Derivatives,
    add_up: Callable[[Array], Array] = lambda values: np.sum(values, axis=0),
) -> Derivatives:
    """Derivatives of the log of a sum of probabilities, given each term's share of the sum.

    The score is the mean of the terms' scores. The Hessian is the mean of their Hessians plus
    the covariance of their scores.
    """
    score = [add_up(shares * slope) for slope in terms.score]
    hessian = [
        [
            add_up(shares * (entry + terms.score[i] * terms.score[j])) - score[i] * score[j]
            for j, entry in enumerate(row)
        ]
        for i, row in enumerate(terms.hessian)
    ]
    return Derivatives(log_total, score, hessian)
