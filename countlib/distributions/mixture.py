"""A draw from one of several distributions, picked at random."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from countlib._types import Array
from countlib.distributions.base import Distribution
from countlib.distributions.categorical import Categorical


class Mixture(Distribution):
    r"""Component :math:`j` with probability ``weights[..., j]``.

    .. math:: P(Y = k) = \sum_j w_j \, p_j(k)

    Parameters
    ----------
    weights : array_like or Categorical
        The probability of each component along the last axis, where they sum to 1.
    components : list of Distribution
        The distributions to mix, one for each weight.

    Examples
    --------
    >>> from countlib.distributions import Mixture, Poisson
    >>> mixed = Mixture([0.75, 0.25], [Poisson(1.0), Poisson(5.0)])
    >>> print(mixed.mean(), mixed.var())
    2.0 5.0
    """

    def __init__(
        self, weights: ArrayLike | Categorical, components: Sequence[Distribution]
    ) -> None:
        self._choice = weights if isinstance(weights, Categorical) else Categorical(weights)
        if self._choice._states.size != len(components):
            raise ValueError("There must be one weight for each component.")
        named = {f"_component{j}": component for j, component in enumerate(components)}
        vars(self).update(named, _parameters=("_choice", *named))

    @property
    def components(self) -> list[Distribution]:
        """The distributions that are mixed."""
        return [getattr(self, name) for name in self._parameters[1:]]

    def mean(self) -> Array:
        return self._average([component.mean() for component in self.components])

    def var(self) -> Array:
        mean = np.nan_to_num(self.mean(), posinf=0.0)  # an infinite one is in the variances too
        return self._average([each.var() + (each.mean() - mean) ** 2 for each in self.components])

    def __repr__(self) -> str:
        with np.printoptions(threshold=12, precision=4):
            return f"Mixture({self._choice.probabilities}, {self.components})"

    def _average(self, values: list[Array]) -> Array:
        weights = [self._choice.pmf(j) for j in range(len(values))]
        # A component that is never picked adds nothing, even if its moment is infinite.
        return np.sum(
            np.broadcast_arrays(
                *(w * np.where(w > 0, v, 0) for w, v in zip(weights, values, strict=True))
            ),
            axis=0,
        )

    def _weighted(self, logs: list[Array]) -> Array:
        """The logs of each component's part in a probability, down axis 0."""
        return np.array(
            np.broadcast_arrays(*(self._choice.logpmf(j) + x for j, x in enumerate(logs)))
        )

    def _largest(self) -> Array:
        ends = [
            np.where(self._choice.pmf(j) > 0, each._largest(), 0)
            for j, each in enumerate(self.components)
        ]
        return np.max(np.broadcast_arrays(*ends), axis=0)

    def _logpmf(self, k: Array) -> Array:
        return np.logaddexp.reduce(self._weighted([each._logpmf(k) for each in self.components]))

    def _log_tails(self, k: Array) -> tuple[Array, Array]:
        sides = zip(*(component._tails(k) for component in self.components), strict=True)
        lower, upper = (np.logaddexp.reduce(self._weighted(list(side))) for side in sides)
        return np.minimum(lower, 0.0), np.minimum(upper, 0.0)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        picks, draws = np.asarray(self._choice._draw(rng, shape)), np.zeros(shape)
        for j, component in enumerate(self.components):
            rows = picks == j
            draws[rows] = component._select(shape, rows)._draw(rng, (int(rows.sum()),))
        return draws
