"""The integer autoregression."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from countlib._types import Array
from countlib.design.columns import as_counts
from countlib.design.design import Design
from countlib.design.formula import ParsedFormula, Reserved, parse
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions.base import parameter
from countlib.distributions.kernels.thinned import ThinnedKernel
from countlib.distributions.thinned import Thinned
from countlib.errors import DataError, require_whole
from countlib.inference.likelihood import Likelihood
from countlib.inference.links import LOG, Link, Logit
from countlib.inference.maximum import Maximum, best_of, find_maximum
from countlib.inference.model import Model, Params
from countlib.inference.predictor import Predictor
from countlib.inference.verdict import Verdict, judge
from countlib.models import counts

# The likelihood sums over the survivors of every row at once.
_MOST_TERMS = 2 * 10**7


class INAR(Model):
    r"""Integer autoregression: binomial thinnings of earlier counts, plus an innovation.

    .. math:: &Y_t = \sum_{i=1}^{p} \text{Binomial}(Y_{t-i}, \rho_i) + W_t \\
              &\log E[W_t] = x_t^\top \beta

    The thinnings are independent, so the autocorrelations are those of an AR(p) series. The fit is
    by maximum likelihood given the first `order` counts. The parameters are named ``count:x``,
    ``alpha`` and ``thinning1``, ``thinning2``.

    Parameters
    ----------
    formula : str
        For the innovations, as in ``"y ~ x"``. The lags need not be written.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    order : int
        :math:`p`, the number of earlier counts that are thinned.
    dist : {"poisson", "negbin"}
        Of the innovations.
    exposure, offset, weights : str or array_like, optional
        The innovations' mean is multiplied by `exposure` and by ``exp(offset)``.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    NegativeBinomial : With ``np.log1p(lag(y, 1))`` as a term, a log-linear autoregression.
    diagnostics.rolling_scores : Compares models by their one-step predictions.

    References
    ----------
    Al-Osh, M. A. and Alzaid, A. A. (1987). First-order integer-valued autoregressive (INAR(1))
    process. Journal of Time Series Analysis, 8, 261-275.

    Weiß, C. H. (2018). An Introduction to Discrete-Valued Time Series. Wiley.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.INAR("cases ~ 1", cl.datasets.load("polio")).fit().params.round(3).to_dict()
    {'count:Intercept': 0.095, 'thinning1': 0.185}
    """

    def __init__(
        self,
        formula: str,
        data: Any,
        order: int = 1,
        dist: str = "poisson",
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_whole("order", order, 1)
        self._thinnings = tuple(f"thinning{lag}" for lag in range(1, order + 1))
        self._scalars = (*counts.dispersion_names(dist), *self._thinnings)
        self.name = f"INAR({order}) {counts.DIST_NAMES[dist]}"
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

    def _parse(self, formula: str, frame: pd.DataFrame, reserved: Reserved) -> ParsedFormula:
        response = super()._parse(formula, frame, reserved).response
        if response is None:
            raise DataError("INAR needs a response left of the '~', whose first counts start it.")
        lagged = f"{formula} | 0 + lags({response}, {len(self._thinnings)})"
        return replace(parse(lagged, frame, ("count", "past"), reserved), text=formula)

    def _adopt(self, design: Design) -> None:
        super()._adopt(design)
        for name in design.matrices["past"].names:
            as_counts(design.covariates[name])

    def _link(self, name: str) -> Link:
        return LOG if name == "alpha" else Logit()

    def _values(self, params: Params, design: Design) -> dict[str, Array]:
        return super()._values(params, design) | {"past": design.matrices["past"].values.T}

    def _distribution(self, values: dict[str, Array]) -> Thinned:
        chances = [parameter(name, values[name], most=1) for name in self._thinnings]
        past = list(parameter("Each earlier count", values["past"]))
        return Thinned(past, chances, counts.count_distribution(values))

    def _maximise(self) -> list[Maximum]:
        y, past, weights = self._y, self._design.matrices["past"].values, self._design.weights
        terms = y.size * (np.minimum(y, past.sum(axis=1)).max() + 1) ** min(past.shape[1], 2)
        if terms > _MOST_TERMS * min(past.shape[1], 2) ** 3:
            raise DataError(
                f"Counts up to {y.max():,.0f} are too large for {self.name}, which sums over every "
                "number of survivors. Use NegativeBinomial with np.log1p(lag(y, 1))."
            )
        count, dispersed = self._predictor("count"), "alpha" in self._scalars
        shared = [Predictor.scalar(name, self._link(name)) for name in self._scalars]
        likelihood = Likelihood(ThinnedKernel(y, past), [count, *shared], weights)
        plain = counts.count_start(count, y, weights, dispersed)

        def start(survival: float) -> Array:
            theta = plain.copy()
            theta[: count.size] = count.nearest(
                count(plain[: count.size]) + np.log1p(-survival), weights
            )
            return np.append(theta, np.full(past.shape[1], logit(survival / past.shape[1])))

        return [best_of([find_maximum(likelihood, start(survival)) for survival in (0.2, 0.7)])]

    def _judge(self, found: Maximum) -> Verdict:
        verdict = judge(found, self._design, self._y)
        total = found.likelihood.parameters(found.point.theta)[-len(self._thinnings) :].sum()
        if total > 1 - 1e-6:
            verdict.notes.append(
                f"The thinnings add up to {total:.3g}, so the fitted series is explosive: it grows "
                "without limit. Add a trend, or lower the order."
            )
        return verdict

    def _legend(self) -> list[str]:
        return [
            "count: effects on the log of the innovations' mean.",
            *[counts.ALPHA_LEGEND] * ("alpha" in self._scalars),
            "thinning: the chance that each unit of the count at that lag carries over.",
        ]
