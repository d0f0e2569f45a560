"""A distribution averaged over draws of its parameters."""

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np
from scipy import special

from countlib._types import Array
from countlib.distributions.base import Distribution

_BLOCK_CELLS = 2**19


class Averaged(Distribution):
    """A posterior predictive distribution: a mixture over draws of the parameters.

    Attributes
    ----------
    draws : Distribution
        The distribution at each draw, along its last axis.
    weights : ndarray
        The weight of each draw. They sum to 1.
    """

    _parameters = ("draws",)

    def __init__(self, draws: Distribution, weights: Array | None = None) -> None:
        weights = np.ones(draws.shape[-1]) if weights is None else weights
        self.draws, self.weights = draws, weights / weights.sum()

    @property
    def shape(self) -> tuple[int, ...]:
        return self.draws.shape[:-1]

    def mean(self) -> Array:
        return self._average(lambda block: block.mean())

    def var(self) -> Array:
        mean = self.mean()
        centre = np.where(np.isinf(mean), 0.0, mean)[..., None]
        return self._average(lambda block: block.var() + (block.mean() - centre) ** 2)

    def __repr__(self) -> str:
        return f"<{type(self.draws).__name__}, averaged over {self.draws.shape[-1]} draws>"

    def _select(self, shape: tuple[int, ...], rows: Any) -> Self:
        chosen = np.broadcast_to(
            np.arange(np.prod(self.shape, dtype=int)).reshape(self.shape), shape
        )
        whole, picked = self.draws.shape, chosen[rows]
        return type(self)(
            self.draws._map(lambda p: np.broadcast_to(p, whole).reshape(-1, whole[-1])[picked]),
            self.weights,
        )

    def _blocks(self, k: Array) -> Iterator[tuple[Distribution, Array]]:
        size = int(np.prod(np.broadcast_shapes(k.shape, self.shape)))
        width = max(1, _BLOCK_CELLS // max(size, 1))
        for i in range(0, self.weights.size, width):
            yield self.draws[..., i : i + width], self.weights[i : i + width]

    def _average(self, moment: Callable[[Distribution], Array]) -> Array:
        return np.asarray(sum(moment(block) @ w for block, w in self._blocks(np.zeros(()))))[()]

    def _log_average(self, k: Array, logs: Callable[[Distribution, Array], Any]) -> Array:
        parts = (logs(block, k[..., None]) + np.log(w) for block, w in self._blocks(k))
        sums = [special.logsumexp(part, axis=-1) for part in parts]
        return np.minimum(np.logaddexp.reduce(sums), 0.0)

    def _logpmf(self, k: Array) -> Array:
        return self._log_average(k, lambda block, k: block._logpmf(k))

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        lower, upper = self._log_average(k, lambda block, k: np.array(block._tails(k)))
        return lower, upper

    def _near_middle(self) -> Array:
        return self.draws[..., 0]._near_middle()

    def _largest(self) -> Array:
        return np.broadcast_to(self.draws._largest(), self.draws.shape).max(axis=-1)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        picks = rng.choice(self.weights.size, shape, p=self.weights)
        places = (*np.indices(shape, sparse=True), picks)
        return self.draws._select((*shape, self.draws.shape[-1]), places)._draw(rng, shape)
