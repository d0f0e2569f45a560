"""Regression on the rate of Faddy's birth process."""

from dataclasses import replace

import numpy as np

from countlib import distributions
from countlib._types import Array
from countlib.design.columns import refuse_rows
from countlib.design.design import Design
from countlib.distributions.kernels.birth import BirthKernel
from countlib.distributions.kernels.counts import CountKernel
from countlib.errors import DataError
from countlib.inference.likelihood import Likelihood
from countlib.inference.links import Link, Log
from countlib.inference.maximum import Maximum, best_of, find_maximum
from countlib.inference.model import Model
from countlib.inference.profile import Profile
from countlib.inference.verdict import Verdict, judge
from countlib.models.birth_likelihood import BELOW_ONE, BirthLikelihood, BirthProfile
from countlib.models.counts import maximise_counts

_LARGEST_COUNT = 5000


class ExtendedPoisson(Model):
    r"""Counts that vary more, or less, than Poisson counts: Faddy's extended Poisson process.

    The count is the number of events by time 1, where after :math:`i` events the next comes at the
    rate

    .. math:: \lambda_i &= a (i + b)^c, \quad b > 0, \quad c \le 1 \\
              \log a &= x^\top \beta

    Events that discourage others (:math:`c < 0`) give underdispersion. The coefficients act on the
    rate, and not on the mean. `b`, `c` and the intercept are often weakly determined, so use
    profile intervals for them.

    Parameters
    ----------
    formula : str
        As in ``"y ~ x"``. The parameters are named ``count:x``, ``b`` and ``c``.
    data : DataFrame or dict of arrays
        Counts may be up to 5,000. The time taken grows with their total.
    exposure, offset, weights : str or array_like, optional
        :math:`a` is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    NegativeBinomial : A simpler model, for overdispersion only.
    distributions.ExtendedPoisson : The distribution of each row.

    References
    ----------
    Faddy, M. J. (1997). Extended Poisson process modelling and analysis of count data. Biometrical
    Journal, 39, 431-440.

    Examples
    --------
    >>> import countlib as cl
    >>> steady = {"y": [1] * 6 + [2] * 16 + [3] * 14 + [4] * 5 + [5] * 2 + [0, 6]}
    >>> bool(cl.ExtendedPoisson("y ~ 1", steady).fit().params["c"] < 0)
    True
    """

    name = "Extended Poisson"
    _scalars = ("b", "c")
    _untestable = ("c",)

    def _adopt(self, design: Design) -> None:
        super()._adopt(design)
        if (response := design.response) is not None:
            remedy = f"this model takes counts up to {_LARGEST_COUNT:,}. Use NegativeBinomial"
            refuse_rows(response, response > _LARGEST_COUNT, response.name, remedy)

    def _link(self, name: str) -> Link:
        return BELOW_ONE if name == "c" else Log(boundary=False)

    def _distribution(self, values: dict[str, Array]) -> distributions.ExtendedPoisson:
        return distributions.ExtendedPoisson._from_log(values["count"], values["b"], values["c"])

    def _rough_mean(self, values: dict[str, Array]) -> Array:
        return self._distribution(values).approximate_mean()

    def _maximise(self) -> list[Maximum]:
        y, weights, count = self._y, self._design.weights, self._predictor("count")
        if np.unique(y).size < 2 or y.max() == 1:
            raise DataError(
                f"{self._response_name!r} varies too little to estimate b and c. Use Poisson, or a "
                "logistic regression."
            )
        poisson = maximise_counts(Likelihood(CountKernel(y), [count], weights), y)
        mu, centre = np.exp(poisson.predictor(0)), float(np.average(y, weights=weights))
        dispersion = max(weights @ (y - mu) ** 2 / (weights @ mu), 0.05)
        # Centring the rate moves the intercept, so it needs one.
        constant = count.nearest(count.offset + 1.0, weights)
        centred = np.allclose(count(constant) - count.offset, 1)
        kernel = BirthKernel(y, 1e5 * (centre + 1), centre if centred else None, centred)
        likelihood = BirthLikelihood(kernel, count, weights)

        def start(b: float) -> Array:
            c = min(np.log(dispersion) * (b + centre) / centre, 0.9)
            # The a that gives each row its Poisson mean under the deterministic approximation.
            growth = np.log(np.expm1((1 - c) * np.log1p(mu / b)) / (1 - c) + 1e-300)
            log_a = count.nearest(growth + (1 - c) * np.log(b), weights)
            return likelihood.coordinates(np.append(count.to_coefficients @ log_a, [b, c]))

        best = find_maximum(likelihood, start(0.2 * min(centre, 1.0)))
        # A search that stayed among small values of b has not seen the large ones.
        if not best.settled or likelihood.parameters(best.point.theta)[-2] < 0.2 * centre:
            large = start(centre / max(dispersion - 1, 0.3))
            best = best_of([best, find_maximum(likelihood, large)])
        if not (best.at_zero[-2] or best.unbounded[-2:].any()):
            return [best]
        arbitrary = np.append(likelihood.intercepts != 0, [True, not best.at_zero[-1]])
        at_zero = best.at_zero & ~arbitrary
        return [replace(best, unbounded=best.unbounded | arbitrary, at_zero=at_zero)]

    def _profile(self, found: Maximum, name: str) -> Profile:
        return BirthProfile(found, name)

    def _judge(self, found: Maximum) -> Verdict:
        likelihood = found.likelihood
        assert isinstance(likelihood, BirthLikelihood)
        verdict = judge(
            found, self._design, self._y, np.append(likelihood.intercepts != 0, [1, 1]) > 0
        )
        if found.unbounded[-2]:
            b = likelihood.parameters(found.point.theta)[-2]
            limit = "0: only the first event has a rate of its own"
            if b > 1:
                limit = "infinity: each event multiplies the rate by a constant"
            verdict.notes.append(
                f"b is at its limit, {limit}. The likelihood, slopes and predictions hold, but b, "
                "c and the intercept are not separately identifiable."
            )
        elif likelihood.parameters(found.point.theta)[-2] < 1e-4:
            verdict.notes.append(
                "b is nearly 0, so c mainly sets the rate of the first event, and says little "
                "about the rest. Use profile intervals, or try a Hurdle."
            )
        return verdict

    def _legend(self) -> list[str]:
        return [
            "count: effects on log a, where the rate after i events is a (i + b)^c.",
            "c: below 0 for underdispersion, 0 for Poisson counts, 1 for negative binomial ones.",
            "To test c = 0, use diagnostics.lr_test against the Poisson fit.",
        ]
