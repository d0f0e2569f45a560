"""The kernel of a yes-or-no outcome."""

import numpy as np

from countlib._types import Array
from countlib.distributions.kernels.base import Derivatives


class LogitKernel:
    """Bernoulli in the log-odds of `event`."""

    batched = True

    def __init__(self, event: Array) -> None:
        self.sign = np.where(event, 1.0, -1.0)

    def take(self, rows: slice) -> "LogitKernel":
        return LogitKernel(self.sign[rows] > 0)

    def __call__(self, log_odds: Array) -> Derivatives:
        margin = self.sign * log_odds
        odds = np.exp(-np.abs(margin))
        likelier = 1 / (1 + odds)
        missed = np.where(margin > 0, odds * likelier, likelier)
        value = np.minimum(margin, 0.0) - np.log1p(odds)
        return Derivatives(value, [self.sign * missed], [[-odds * likelier**2]])
