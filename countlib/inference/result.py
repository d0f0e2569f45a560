"""What a `Fit` and a `Posterior` share: everything that follows from a predictive distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.design.sources import Column
from countlib.distributions import Distribution
from countlib.distributions.averaged import Averaged
from countlib.errors import DataError, require_fraction, require_whole
from countlib.inference.residuals import residuals
from countlib.limits import REPEATS

if TYPE_CHECKING:
    from countlib.inference.model import Model

_BLOCK_CELLS = 2**19
# In the `attrs` of residuals, whose index may not tell the units apart.
OF_SEVERAL_UNITS = "countlib.of_several_units"


class Result(ABC):
    """What a `Fit` and a `Posterior` share: all that follows from a predictive distribution.

    The functions of `diagnostics` and `plots` that need no refit take any such result.

    Attributes
    ----------
    model : Model
        The model that was fitted or sampled.
    """

    model: "Model"
    params: pd.Series

    @abstractmethod
    def _predictive(self, design: Design) -> Distribution: ...

    @abstractmethod
    def _plausible(self, draws: int, seed: Seed) -> Array:
        """Rows of parameters, drawn to reflect their uncertainty."""

    @abstractmethod
    def _central(self, values: Array, at_estimates: Callable[[], Array]) -> Array:
        """The one figure to report, given `values` by draw down axis 0."""

    @property
    def nobs(self) -> float:
        """The number of rows used or, with weights, the sum of the weights."""
        total = float(self.model._design.weights.sum())
        return int(total) if total.is_integer() else total

    @property
    def dropped(self) -> pd.Index:
        """The labels of the rows that were not used."""
        design = self.model._design
        return design.data.index[design.left_out]

    def distribution(
        self, new: Any = None, *, exposure: Column = None, offset: Column = None
    ) -> Distribution:
        """The distribution of the response in each row: at the estimates, or over the posterior.

        Parameters
        ----------
        new : DataFrame, optional
            The covariates of other rows; by default the rows of the model's own data are used.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.

        Returns
        -------
        Distribution
            One distribution for each row. For a posterior it is an average over up to 400 draws.
        """
        return self._predictive(self.model._complete_design(new, exposure, offset))

    def resid(self, kind: str = "pearson", *, seed: Seed = None) -> pd.Series:
        """Residuals, by row.

        Parameters
        ----------
        kind : {"pearson", "response", "quantile", "pit"}
            "response" is the count less its mean, and "pearson" divides that by the standard
            deviation. "pit" is drawn uniformly between P(Y < y) and P(Y <= y), and "quantile"
            is its normal quantile: exactly uniform and normal when the model is right.
        seed : int or Generator, optional
            For the two randomised kinds.

        Returns
        -------
        Series
            A residual for each row that was used.
        """
        if kind in {"pearson", "response"}:
            self.model._require_order(f"{kind.title()} residuals")
        values = residuals(kind, *self.model._ranked(self.distribution()), seed)
        series = pd.Series(values, index=self.model._design.index, name=kind)
        if self.model._design.table.unit is not None:
            series.attrs[OF_SEVERAL_UNITS] = self.model._design.table.timeline.is_panel
        return series

    def exceedance(
        self,
        counts: ArrayLike,
        new: Any = None,
        *,
        exposure: Column = None,
        offset: Column = None,
        level: float = 0.95,
        draws: int = 1000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """The chance of more than each of `counts`, in a row picked at random.

        Parameters
        ----------
        counts : int or list of int
            The counts to be exceeded.
        new : DataFrame, optional
            The rows to pick from; by default the fitted ones. Pass one row for its own risk.
        exposure, offset : str or array_like, optional
            For `new`, as in `predict`.
        level : float
            Of the interval, which has equal tails. It comes from the posterior or, for a fit, from
            parameters drawn to match its likelihood.
        draws : int
            The number of draws of the parameters behind the interval.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            By count: the `estimate` (for a posterior, its median), `lower` and `upper`.
        """
        index = pd.Index(np.atleast_1d(counts), name="count")
        design = self._rows_at_risk(new, exposure, offset)
        risks = self._risk(lambda d: d.sf(index.to_numpy()[:, None]), design, level, draws, seed)
        return risks.set_axis(index)

    def return_level(
        self,
        periods: ArrayLike,
        new: Any = None,
        *,
        exposure: Column = None,
        offset: Column = None,
        level: float = 0.95,
        draws: int = 1000,
        seed: Seed = None,
    ) -> pd.DataFrame:
        """The smallest count that is exceeded in at most one of `periods` rows, on average.

        Parameters
        ----------
        periods : float or list of float
            The return periods, as numbers of rows above 1.
        new : DataFrame, optional
            The rows to pick from; by default the fitted ones. Pass one row for its own risk.
        exposure, offset : str or array_like, optional
            Those of the rows of `new`. One that the model got as a column name is read from `new`.
        level : float
            The level of the interval, which is made as in `exceedance`.
        draws : int
            The number of draws of the parameters behind the interval.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            By period: the `estimate` (for a posterior, its median), `lower` and `upper`.
        """
        index = pd.Index(np.atleast_1d(periods), name="period")
        if not np.all((index > 1) & (index <= 1e12)):
            raise ValueError("A return period is a number of rows, above 1 and at most 1e12.")
        shares = 1 - 1 / index.to_numpy()[:, None]
        design = self._rows_at_risk(new, exposure, offset)
        return self._risk(lambda d: d.ppf(shares), design, level, draws, seed).set_axis(index)

    def _rows_at_risk(self, new: Any, exposure: Column, offset: Column) -> Design:
        self.model._require_order("The chance of exceeding a level")
        design = self.model._complete_design(new, exposure, offset)
        if not design.rows.size:
            raise DataError("new has no rows.")
        return design.collapsed(by_response=False)

    def _risk(
        self,
        measure: Callable[[Distribution], Array],
        design: Design,
        level: float,
        draws: int,
        seed: Seed,
    ) -> pd.DataFrame:
        require_fraction("level", level)
        require_whole("draws", draws, 2, REPEATS)

        def measured(samples: Array) -> Array:
            by_row = self.model._distribution_by_draw(samples, design)
            by_draw = by_row._map(lambda p: np.broadcast_to(p, by_row.shape).T)
            return measure(Averaged(by_draw, design.weights)).T

        samples = self._plausible(draws, seed)
        blocks = min(len(samples), 1 + len(samples) * design.rows.size // _BLOCK_CELLS)
        values = np.concatenate([measured(block) for block in np.array_split(samples, blocks)])
        ends = [(1 - level) / 2, (1 + level) / 2]
        lower, upper = np.quantile(values, ends, axis=0, method="inverted_cdf")
        estimate = self._central(values, lambda: measured(self.params.to_numpy()[None])[0])
        return pd.DataFrame({"estimate": estimate, "lower": lower, "upper": upper})
