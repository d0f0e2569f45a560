"""The hurdle model, with an optional gap between zero and the smallest positive count."""

from typing import Any

import numpy as np

from countlib._types import Array
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions import Distribution, Truncated, ZeroInflated
from countlib.distributions.kernels.logit import LogitKernel
from countlib.distributions.kernels.truncated import TruncatedKernel
from countlib.errors import DataError, require_whole
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum, find_maximum
from countlib.inference.model import Model
from countlib.inference.verdict import Verdict, judge
from countlib.limits import REPEATS
from countlib.models import counts


class Hurdle(Model):
    r"""One process decides whether the count is zero, and another how large it is if not.

    .. math:: P(Y = 0) &= \pi \\
              P(Y = k) &= \frac{(1 - \pi) f(k)}{\sum_{j \ge m} f(j)} \quad (k \ge m)

    Here :math:`\text{logit}\,\pi = z^\top \gamma`, and :math:`f` is Poisson or negative binomial
    with :math:`\log \mu = x^\top \beta`. The ``zero:`` coefficients are log-odds **of a zero**;
    R's ``pscl::hurdle`` reports them with the opposite sign.

    Parameters
    ----------
    formula : str
        ``"y ~ x | z"``: the count part, then the zero part. With no ``|`` both get the same terms.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    dist : {"poisson", "negbin"}
        The distribution :math:`f`, before truncation. The negative binomial adds ``alpha``.
    min_count : int
        :math:`m`, the smallest positive count that can occur.
    exposure, offset, weights : str or array_like, optional
        :math:`\mu` is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    ZeroInflated : Lets the count part give zeros too.
    DoubleHurdle : Adds a second hurdle, for large counts.
    CompoundPoisson : Models a total of spells by their number and length.

    References
    ----------
    Mullahy, J. (1986). Specification and testing of some modified count data models. Journal of
    Econometrics, 33, 341-365.

    Rydén, J. (2017). Statistical modelling of warm-spell duration series using hurdle models. SORT:
    Statistics and Operations Research Transactions.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.Hurdle("y ~ 1", {"y": [0, 0, 6, 7, 11]}, min_count=6).fit()
    >>> fit.distribution().pmf(0).round(3)
    array([0.4, 0.4, 0.4, 0.4, 0.4])
    """

    _parts = ("count", "zero")

    def __init__(
        self,
        formula: str,
        data: Any,
        dist: str = "poisson",
        min_count: int = 1,
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_whole("min_count", min_count, 1, REPEATS)
        self._scalars, self._min_count = counts.dispersion_names(dist), min_count
        gap = f" from {min_count}" if min_count > 1 else ""
        self.name = f"Hurdle {counts.DIST_NAMES[dist]}{gap}"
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

    def _distribution(self, values: dict[str, Array]) -> Distribution:
        positive = Truncated(counts.count_distribution(values), lower=self._min_count)
        return ZeroInflated._from_log_odds(values["zero"], positive)

    def _maximise(self) -> list[Maximum]:
        y, weights, rows = self._y, self._design.weights, np.flatnonzero(self._y)
        if rows.size == y.size:
            raise DataError(
                f"{self._response_name!r} has no zeros, so there is no hurdle to estimate. "
                f"{counts.WITHOUT_ZEROS}"
            )
        if y.max() == self._min_count:
            raise DataError(
                f"Every positive value of {self._response_name!r} is {self._min_count}, so there "
                "is no count part to estimate. Use a logistic regression."
            )
        zero = Likelihood(LogitKernel(y == 0), [self._predictor("zero")], weights)
        count = self._predictor("count", rows, "rows with a positive count")
        kernel = TruncatedKernel(y[rows], self._min_count)
        positive = Likelihood(kernel, [count, *counts.scalars(self._scalars)], weights[rows], rows)
        return [
            counts.maximise_counts(positive, y[rows]),
            find_maximum(zero, np.zeros(len(zero.names))),
        ]

    def _judge(self, found: Maximum) -> Verdict:
        is_scalar = found.likelihood.is_scalar
        if not np.any(found.unbounded & is_scalar & (found.point.theta > 5)):
            return super()._judge(found)
        # With alpha * mu held, a truncated negative binomial has a proper limit in alpha.
        count = found.likelihood.predictors[0]
        constant = count.nearest(count.offset + 1.0, found.likelihood.weights)
        moves = np.abs(constant @ count.to_coefficients.T) / np.abs(count.to_coefficients).max(1)
        verdict = judge(found, self._design, self._y, is_scalar | np.append(moves > 1e-8, False))
        verdict.notes.append(
            "alpha is at its upper limit: the positive counts have as long a tail as a negative "
            "binomial allows (the logarithmic series). The likelihood, slopes and predictions "
            "hold, but alpha and the count part's intercept are arbitrary."
        )
        return verdict

    def _legend(self) -> list[str]:
        return [
            f"count: effects on log mu, the mean before truncation to {self._min_count} or more.",
            "zero: effects on the log-odds of a zero (pscl's hurdle has the opposite sign).",
            *[counts.ALPHA_LEGEND] * len(self._scalars),
        ]
