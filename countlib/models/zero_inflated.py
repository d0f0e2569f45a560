"""Zero-inflated regression."""

from typing import Any

import numpy as np
from scipy.special import logit

from countlib import distributions
from countlib._types import Array
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions.kernels.zero_inflated import ZeroInflatedKernel
from countlib.errors import DataError
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum, best_of, find_maximum
from countlib.inference.model import Model
from countlib.inference.verdict import Verdict, judge
from countlib.models import counts
from countlib.models.negative_binomial import NegativeBinomial
from countlib.models.poisson import Poisson

# The search stops adding starts once a typical row's log-odds has an error below these.
_WELL_DETERMINED, _FAIRLY_DETERMINED = 0.2, 0.5
# Another local maximum fits a handful of outlying zeros, which among this many rows seldom wins.
_MANY_ROWS = 2000


class ZeroInflated(Model):
    r"""Counts with extra, structural zeros on top of those that the count part gives.

    .. math:: P(Y = k) = \pi \, 1(k = 0) + (1 - \pi) f(k)

    Here :math:`\text{logit}\,\pi = z^\top \gamma`, and :math:`f` is Poisson or negative binomial
    with :math:`\log \mu = x^\top \beta`. The likelihood can have local maxima, so a weakly
    determined fit is tried from several fixed starts.

    Parameters
    ----------
    formula : str
        ``"y ~ x | z"``: the count part, then the zero part. With no ``|`` both get the same terms.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    dist : {"poisson", "negbin"}
        The distribution :math:`f` of the count part. The negative binomial adds ``alpha``.
    exposure, offset, weights : str or array_like, optional
        :math:`\mu` is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    Hurdle : Takes every zero from one process, and allows too few zeros as well.
    diagnostics.lr_test : Tests the inflation, with the right reference distribution.

    References
    ----------
    Lambert, D. (1992). Zero-inflated Poisson regression, with an application to defects in
    manufacturing. Technometrics, 34, 1-14.

    Zeileis, A., Kleiber, C. and Jackman, S. (2008). Regression models for count data in R. Journal
    of Statistical Software, 27, 1-25.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.ZeroInflated("art ~ . | .", cl.datasets.load("biochemists")).fit()
    >>> round(fit.llf, 2)
    -1604.77
    """

    _parts = ("count", "zero")

    def __init__(
        self,
        formula: str,
        data: Any,
        dist: str = "poisson",
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        self._scalars = counts.dispersion_names(dist)
        self.name = f"Zero-inflated {counts.DIST_NAMES[dist]}"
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

    def _distribution(self, values: dict[str, Array]) -> distributions.Distribution:
        base = counts.count_distribution(values)
        return distributions.ZeroInflated._from_log_odds(values["zero"], base)

    def _maximise(self) -> list[Maximum]:
        if self._y.all():
            raise DataError(
                f"{self._response_name!r} has no zeros, so there is no inflation to estimate. "
                f"{counts.WITHOUT_ZEROS}"
            )
        count, zero = self._predictors("count", "zero")
        predictors = [zero, count, *counts.scalars(self._scalars)]
        likelihood = Likelihood(ZeroInflatedKernel(self._y), predictors, self._design.weights)
        y, weights, dispersed = self._y, likelihood.weights, bool(self._scalars)
        share = np.average(y == 0, weights=weights)

        def climb(log_odds: float, tilt: Array | float, count_theta: Array) -> Maximum:
            start = np.append(zero.nearest(log_odds, weights) + tilt, count_theta)
            return find_maximum(likelihood, start)

        # Suppose first that most zeros are structural, then few, then those at one end.
        from_positive = counts.count_start(count, y, weights * np.where(y, 1, 1e-3), dispersed)
        best = climb(logit(0.8 * share), 0.0, from_positive)
        if _zero_part_error(best) < (
            _WELL_DETERMINED if weights.sum() < _MANY_ROWS else _FAIRLY_DETERMINED
        ):
            return [best]
        from_all = counts.count_start(count, y, weights, dispersed)
        axes = np.eye(zero.size)[np.ptp(likelihood.columns[0], axis=0) > 1e-6][:4]
        tilts = [*axes, *-axes]
        few = logit(0.2 * share)
        best = best_of(
            [best, climb(few, 0.0, from_all), *(climb(few, 2 * t, from_all) for t in tilts)]
        )
        if _zero_part_error(best) < _FAIRLY_DETERMINED:
            return [best]
        # Steep starts mostly end by separating the outermost zeros. Only finite maxima count.
        steep = (climb(-8.0, 5 * tilt, from_all) for tilt in tilts)
        return [best_of([best, *(found for found in steep if found.is_peak)])]

    def _without_inflation(self) -> Model:
        """The count part alone, on the same rows."""
        plain = object.__new__(NegativeBinomial if self._scalars else Poisson)
        plain.formula, plain._design, plain._counts = self.formula, self._design, self._counts
        return plain

    def _judge(self, found: Maximum) -> Verdict:
        if found.is_peak or found.predictor(0).max() > -12:
            return super()._judge(found)
        in_zero_part = np.arange(found.unbounded.size) < found.likelihood.predictors[0].size
        verdict = judge(found, self._design, self._y, in_zero_part)
        verdict.notes.append(
            "The chance of a structural zero is at its boundary, 0: the count part explains "
            "every zero. The zero: coefficients are arbitrary, and the plain model fits as well."
        )
        return verdict

    def _legend(self) -> list[str]:
        return [
            "count: effects on log mu, the mean when the zero is not structural.",
            "zero: effects on the log-odds of a structural zero.",
            *[counts.ALPHA_LEGEND] * len(self._scalars),
        ]


def _zero_part_error(found: Maximum) -> float:
    """The largest standard error of the zero part's scaled coefficients, under scaled weights."""
    variances = found.inverse.diagonal()[found.likelihood.slices[0]] * found.likelihood.scale
    return float(np.sqrt(variances.max())) if found.is_peak else np.inf
