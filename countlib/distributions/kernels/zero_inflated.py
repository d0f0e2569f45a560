"""The kernel of counts mixed with structural zeros."""

import numpy as np
from scipy.special import expit

from countlib._types import Array
from countlib.distributions.kernels.base import Derivatives
from countlib.distributions.kernels.counts import CountKernel
from countlib.distributions.special import softplus


class ZeroInflatedKernel:
    """`CountKernel` with a first predictor more: the log-odds of a structural zero."""

    batched = True

    def __init__(self, y: Array) -> None:
        self.counts, self.zeros = CountKernel(y), (..., np.flatnonzero(y == 0))

    def take(self, rows: slice) -> "ZeroInflatedKernel":
        return ZeroInflatedKernel(self.counts.y[rows])

    def __call__(self, log_odds: Array, *count_predictors: Array) -> Derivatives:
        counts, zeros = self.counts(*count_predictors), self.zeros
        # Given a zero, the log-odds that it is structural. Any other count is not.
        evidence = log_odds[zeros] - counts.value[zeros]
        structural, sampled = np.zeros(log_odds.shape), np.ones(log_odds.shape)
        structural[zeros], sampled[zeros] = expit(evidence), expit(-evidence)
        doubt, prior, rest = structural * sampled, expit(log_odds), expit(-log_odds)

        value = counts.value - softplus(log_odds)
        value[zeros] = np.logaddexp(-softplus(-log_odds[zeros]), value[zeros])
        hessian = [[doubt - prior * rest]]
        for slope, row in zip(counts.score, counts.hessian, strict=True):
            spread = doubt * slope
            hessian.append(
                [-spread, *(sampled * h + spread * counts.score[j] for j, h in enumerate(row))]
            )
        score = [structural * rest - sampled * prior, *(sampled * s for s in counts.score)]
        return Derivatives(value, score, hessian)
