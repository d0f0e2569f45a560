"""Regression for a total of spell lengths."""

from typing import Any

import numpy as np

from countlib import distributions
from countlib._types import Array
from countlib.design.columns import refuse_rows
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions.kernels.compound import CompoundKernel
from countlib.errors import DataError, require_whole
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum, best_of, find_maximum
from countlib.inference.model import Model
from countlib.models.counts import mean_from

# Every probability is a sum over the possible numbers of spells.
_MOST_SPELLS = 1000


class CompoundPoisson(Model):
    r"""A total of spell lengths, such as the days a year in warm spells.

    .. math:: Y &= L_1 + \dots + L_N \\
              N &\sim \text{Poisson}(\lambda)

    Each length is `min_count` plus a geometric excess with mean :math:`\nu`. Only the total is
    observed. :math:`\log \lambda = x^\top \beta` and :math:`\log \nu = z^\top \gamma`.

    Parameters
    ----------
    formula : str
        ``"y ~ x | z"``: the number of spells (``count:x``), then their excess length
        (``length:z``). With no ``|`` both get the same terms.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    min_count : int
        The shortest spell. A total may be up to 1,000 times this.
    exposure, offset, weights : str or array_like, optional
        :math:`\lambda` is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated
        rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    Hurdle : Allows the same gap above zero, with no model of the spells.
    climate.wsdi : Makes such a total from daily temperatures.
    distributions.CompoundPoisson : The distribution of each row.

    References
    ----------
    Cameron, A. C. and Trivedi, P. K. (2013). Regression Analysis of Count Data. Cambridge
    University Press.

    Examples
    --------
    >>> import countlib as cl
    >>> model = cl.CompoundPoisson("y ~ 1", {"y": [0, 0, 6, 7, 8, 14]}, min_count=6)
    >>> round(float(model.fit().predict().iloc[0]), 4)
    5.8333
    """

    _parts = ("count", "length")

    def __init__(
        self,
        formula: str,
        data: Any,
        min_count: int = 1,
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_whole("min_count", min_count, 1)
        self._min_count = min_count
        self.name = f"Compound Poisson from {min_count}"
        super().__init__(
            formula,
            data,
            exposure=exposure,
            offset=offset,
            weights=weights,
            subset=subset,
            unit=unit,
            time=time,
        )
        if (response := self._design.response) is not None:
            remedy = f"this model takes totals up to {_MOST_SPELLS:,} times min_count. Use Hurdle"
            refuse_rows(response, response > _MOST_SPELLS * min_count, response.name, remedy)

    def _distribution(self, values: dict[str, Array]) -> distributions.Distribution:
        rate, excess = mean_from(values["count"]), mean_from(values["length"])
        return distributions.CompoundPoisson(rate, excess, self._min_count)

    def _maximise(self) -> list[Maximum]:
        y, weights, least = self._y, self._design.weights, self._min_count
        if y.max() == least:
            raise DataError(
                f"Every positive value of {self._response_name!r} is {least}, so there are no "
                "lengths to estimate. Use a logistic regression."
            )
        count, length = self._predictor("count"), self._predictor("length")
        likelihood = Likelihood(CompoundKernel(y, least), [count, length], weights)
        rate = np.log((weights @ y) / (weights @ np.exp(count.offset))) + count.offset

        def start(excess: float) -> Array:
            spells = count.nearest(rate - np.log(least + excess), weights)
            return np.append(spells, length.nearest(np.log(excess), weights))

        # Many short spells and a few long ones can both explain a total.
        typical = np.average(y[y > 0], weights=weights[y > 0]) - least
        return [best_of([find_maximum(likelihood, start(typical * f)) for f in (0.1, 0.6)])]

    def _legend(self) -> list[str]:
        return [
            "count: effects on the log of the expected number of spells.",
            f"length: effects on the log of a spell's expected excess over {self._min_count}.",
        ]
