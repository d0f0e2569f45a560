"""The likelihood of the mixture transition model, and its maximum over the probabilities."""

import warnings

import numpy as np
import scipy  # which loads scipy.optimize on first use
from scipy import linalg

from countlib._types import Array

_EM_STEPS = 60
_ON_BOUNDARY = 1e-8


class LagMixture:
    """A function of `x`: the weights of the lags, then the transition matrix row by row."""

    def __init__(self, lagged: Array, today: Array, states: int) -> None:
        self.order = order = lagged.shape[1]
        cells = order + lagged * states + today[:, None]
        # Each distinct run of states is evaluated once.
        self.cells, self.pattern, self.counts = np.unique(
            cells, axis=0, return_inverse=True, return_counts=True
        )
        self.group = np.append(np.zeros(order, dtype=int), 1 + np.arange(states).repeat(states))
        self.sums = (self.group == np.arange(states + 1)[:, None]).astype(float)

    def value(self, x: Array) -> float:
        return float(self.counts @ np.log(self._chances(x)))

    def gradient(self, x: Array) -> Array:
        pull = self.counts / self._chances(x)
        gradient = np.bincount(self.cells.ravel(), np.outer(pull, x[: self.order]).ravel(), x.size)
        gradient[: self.order] = pull @ x[self.cells]
        return gradient

    def scores(self, x: Array) -> Array:
        """Each pattern's gradient."""
        scores = np.zeros((len(self.cells), x.size))
        scores[:, : self.order] = x[self.cells]
        np.add.at(scores, (np.arange(len(scores))[:, None], self.cells), x[: self.order])
        return scores / self._chances(x)[:, None]

    def hessian(self, x: Array) -> Array:
        scores, cross = self.scores(x), np.zeros((x.size, x.size))
        pull = (self.counts / self._chances(x))[:, None]
        np.add.at(cross, (np.arange(self.order), self.cells), pull)
        return cross + cross.T - (scores.T * self.counts) @ scores

    def free_directions(self, x: Array) -> Array:
        """The moves that keep every sum at 1, and leave the zeros alone."""
        return linalg.null_space(np.vstack([self.sums, np.eye(x.size)[x == 0]]))

    def is_stationary(self, x: Array) -> bool:
        """Whether no shift of probability within a group would raise the likelihood."""
        gradient = self.gradient(x)
        excess = gradient - (self.sums @ (x * gradient))[self.group]
        return bool(excess.max() < 1e-5 * self.counts.sum())

    def best(self, starts: int, rng: np.random.Generator) -> Array:
        """The highest maximum from equal weights, each lag in turn, and then random starts."""
        ends = []
        for start in range(starts):
            x = (
                np.ones(self.group.size)
                if start <= self.order
                else rng.gamma(1, 1, self.group.size)
            )
            if 0 < start <= self.order:
                x[start - 1] = 10 * self.order
            x = self._normalised(x)
            for _ in range(_EM_STEPS):
                x = self._normalised(x * self.gradient(x) + 1e-12)
            ends.append(self.climb(x))
        return max(ends, key=self.value)

    def climb(self, start: Array, held: tuple[int, float] | None = None) -> Array:
        """The maximum near `start`, perhaps with one entry `held` at a value."""
        bounds, size = [(0.0, 1.0)] * start.size, self.counts.sum()
        if held is not None:
            position, value = held
            start, others = start + 1e-3, self.group == self.group[position]
            start[position] = 0.0
            start = self._normalised(start) * np.where(others, 1 - value, 1.0)
            start[position], bounds[position] = value, (value, value)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            x = scipy.optimize.minimize(
                lambda x: -self.value(x) / size,
                start,
                jac=lambda x: -self.gradient(x) / size,
                method="SLSQP",
                bounds=bounds,
                constraints=scipy.optimize.LinearConstraint(self.sums, 1, 1),
                options={"ftol": 1e-15, "maxiter": 500},
            ).x
        x = self._normalised(np.where(x < _ON_BOUNDARY, 0.0, x))
        return x if self.value(x) >= self.value(start) - 1e-9 else start

    def _chances(self, x: Array) -> Array:
        return np.maximum(x[self.cells] @ x[: self.order], 1e-100)

    def _normalised(self, x: Array) -> Array:
        return x / (self.sums @ x)[self.group]
