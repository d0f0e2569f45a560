"""The double hurdle: zeros, typical counts, and a tail of large ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from countlib import distributions
from countlib._types import Array
from countlib.design.formula import ParsedFormula, Reserved, parse, split_parts
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions.base import parameter
from countlib.distributions.kernels.logit import LogitKernel
from countlib.distributions.kernels.multinomial import log_shares
from countlib.distributions.rounded import CELL_STARTS
from countlib.errors import DataError, listing, require_choice, require_whole
from countlib.inference.likelihood import Likelihood
from countlib.inference.links import Link
from countlib.inference.maximum import Maximum, find_maximum
from countlib.inference.model import Model
from countlib.inference.predictor import Predictor
from countlib.inference.verdict import Verdict, judge
from countlib.models.pieces import LINKS, NAMES, Piece

_ALL_PARTS = ("count", "zero", "large", "tail_scale")
FEWEST_IN_TAIL = 10
# A Poisson or negative binomial piece sums over every count below the threshold.
_LARGEST_SUMMED = 20_000


class DoubleHurdle(Model):
    r"""A count is zero or not; if not, large or not; and each kind has its own distribution.

    .. math:: &P(Y = 0) = \pi \\
              &\frac{P(Y = k)}{1 - \pi} = \begin{cases} (1 - q) f(k) & 1 \le k < u \\
                  q \, g(k) & k \ge u \end{cases}

    The body :math:`f` is truncated on both sides, and the tail :math:`g` starts at the threshold
    :math:`u`. ``zero:`` coefficients are log-odds of a zero, and ``large:`` ones are log-odds that
    a positive count is in the tail.

    Parameters
    ----------
    formula : str
        ``"y ~ x | z | w"``: the body, the zero part and the large part. With no ``|`` all three get
        the same terms. A fourth part gives terms for the log of the tail's scale, which is
        otherwise the single parameter ``tail_scale``.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    threshold : int or inf
        The smallest large count. At 1 there is no body, and at infinity no tail. The terms of a
        part that does not exist are not used.
    dist : {"negbin", "poisson", "lognormal"}
        Of the body, with the further parameter ``alpha`` or ``sigma``.
    tail : {"pareto", "negbin", "poisson", "lognormal"}
        With ``tail_shape`` (at least -0.5), ``tail_alpha`` or ``tail_sigma``.
    cells : {"half", "whole"}
        How the Pareto is rounded. See `distributions.Pareto`.
    exposure, offset, weights : str or array_like, optional
        The body's mean is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated
        rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    Attributes
    ----------
    threshold : int or inf
        The smallest large count.

    See Also
    --------
    Hurdle : Has one distribution for all the positive counts.
    diagnostics.threshold_profile : Compares thresholds.
    Fit.return_level : The count that is exceeded once in so many rows.

    References
    ----------
    Balderama, E. and Trippe, T. (n.d.). hurdlr: an R package for zero-inflated and extremely
    over-dispersed count data. Unfinished draft, Loyola University Chicago.

    Coles, S. (2001). An Introduction to Statistical Modeling of Extreme Values. Springer.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.DoubleHurdle("visits ~ 1", cl.datasets.load("nmes1988"), threshold=20).fit()
    >>> fit.params.index.tolist()[-3:]
    ['alpha', 'tail_scale', 'tail_shape']
    """

    def __init__(
        self,
        formula: str,
        data: Any,
        threshold: float,
        dist: str = "negbin",
        tail: str = "pareto",
        *,
        cells: str = "half",
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_choice("dist", dist, [name for name in NAMES if name != "pareto"])
        require_choice("tail", tail, NAMES)
        require_choice("cells", cells, CELL_STARTS)
        if isinstance(threshold, float) and threshold.is_integer():
            threshold = int(threshold)
        if threshold != np.inf:
            require_whole("threshold", threshold, 1)
        self.threshold = threshold
        upper = None if threshold == np.inf else int(threshold) - 1
        self._body = Piece(dist, 1, upper) if threshold > 2 else None
        self._tail = None if upper is None else Piece(tail, upper + 1, None, "tail_", cells)
        if self._body is None and (exposure is not None or offset is not None):
            raise DataError(f"An exposure acts on the body, and threshold={threshold} leaves none.")
        self.name = f"Double hurdle {NAMES[dist]}, {NAMES[tail]} from {threshold}"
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
        scaled = isinstance(formula, str) and len(split_parts(formula)) > 3
        parsed = parse(formula, frame, _ALL_PARTS[: 3 + scaled], reserved)
        exists = (self._body, True, 1 < self.threshold < np.inf, self._tail and scaled)
        self._parts = tuple(part for part, used in zip(_ALL_PARTS, exists, strict=True) if used)
        self._scalars = self._body.shapes if self._body else ()
        if self._tail:
            self._scalars += ("tail_scale",) * (not scaled) + self._tail.shapes
        return replace(parsed, parts={part: parsed.parts[part] for part in self._parts})

    def _is_within(self, other: "DoubleHurdle") -> bool:
        """Whether `other` has the same pieces, or a negative binomial in place of a Poisson."""
        return self.threshold == other.threshold and all(
            own == theirs or (own and own.family == "poisson" and theirs.family == "negbin")  # type: ignore[union-attr]
            for own, theirs in ((self._body, other._body), (self._tail, other._tail))
        )

    def _link(self, name: str) -> Link:
        return LINKS[name.removeprefix("tail_")]

    def _distribution(self, values: dict[str, Array]) -> distributions.Distribution:
        pieces: list[distributions.Distribution] = []
        if self._body:
            pieces.append(self._body.distribution(values["count"], values))
        elif self.threshold == 2:
            pieces.append(distributions.Truncated(distributions.Poisson(1.0), 1, 1))
        if self._tail:
            scale = values["tail_scale"]
            if "tail_scale" in self._scalars:
                scale = np.log(parameter("tail_scale", scale) + 1e-320)
            pieces.append(self._tail.distribution(scale, values))
        positive = pieces[0]
        if len(pieces) == 2:
            logs = np.moveaxis(log_shares(values["large"][None]), 0, -1)
            positive = distributions.Mixture(distributions.Categorical._from_logs(logs), pieces)
        return distributions.ZeroInflated._from_log_odds(values["zero"], positive)

    def _maximise(self) -> list[Maximum]:
        y, weights = self._y, self._design.weights
        large = y >= self.threshold
        body, tail = np.flatnonzero((y > 0) & ~large), np.flatnonzero(large)
        self._require_enough(body, tail)
        maxima = [self._logistic("zero", y == 0, np.arange(y.size), "")]
        if "large" in self._parts:
            rows = np.flatnonzero(y)
            maxima.append(self._logistic("large", large[rows], rows, "rows with a positive count"))
        if self._body:
            count = self._predictor("count", body, "positive rows below the threshold")
            maxima.append(self._body.maximise(y[body], count, weights[body], body))
        if self._tail:
            scale = Predictor.scalar("tail_scale", LINKS["scale"])
            if "tail_scale" in self._parts:
                scale = self._predictor("tail_scale", tail, "rows in the tail")
            maxima.append(self._tail.maximise(y[tail], scale, weights[tail], tail))
        return maxima

    def _logistic(self, part: str, event: Array, rows: Array, which: str) -> Maximum:
        predictor, weights = self._predictor(part, rows, which), self._design.weights[rows]
        likelihood = Likelihood(LogitKernel(event), [predictor], weights, rows)
        return find_maximum(likelihood, np.zeros(predictor.size))

    def _require_enough(self, body: Array, tail: Array) -> None:
        y, name, threshold = self._y, repr(self._response_name), self.threshold
        if y.all():
            raise DataError(f"{name} has no zeros, so there is no first hurdle to estimate.")
        in_tail, values = self._design.weights[tail].sum(), np.unique(y[tail]).size
        if self._tail and (in_tail < FEWEST_IN_TAIL or values < 3):
            raise DataError(
                f"Too few counts in the tail: {in_tail:g} of {name} reach the threshold of "
                f"{threshold}, with {values} different values, and it needs {FEWEST_IN_TAIL} with "
                f"3. The largest is {y.max():,.0f}. Lower the threshold, or use Hurdle."
            )
        if threshold > 1 and not body.size:
            raise DataError(
                f"No positive {name} is below {threshold}. Use threshold=1, or raise it."
            )
        if self._body and (seen := np.unique(y[body])).size < 2 + len(self._body.shapes):
            raise DataError(
                f"Below the threshold of {threshold}, {name} is only {listing(seen.astype(int))}: "
                f"too few values for a {NAMES[self._body.family]} body. Raise the threshold."
            )
        families = {piece.family for piece in (self._body, self._tail) if piece}
        if _LARGEST_SUMMED < threshold < np.inf and families & {"poisson", "negbin"}:
            raise DataError(f"A threshold above {_LARGEST_SUMMED:,} needs dist='lognormal'.")

    def _judge(self, found: Maximum) -> Verdict:
        names = found.likelihood.names
        piece = {"count": self._body, "tail_scale": self._tail}.get(names[0].split(":")[0])
        at_limit = piece is not None and piece.is_at_a_limit(found)
        y = self._y if names[0].startswith("zero") else None
        verdict = judge(found, self._design, y, np.full(len(names), at_limit))
        if at_limit:
            verdict.notes.append(
                f"The negative binomial {'body' if piece is self._body else 'tail'} is at its "
                "limit: no finite parameters fit the counts best. The likelihood and predictions "
                f"hold, but these are arbitrary: {listing(np.array(names)[found.unbounded])}."
            )
        if names[-1] == "tail_shape" and found.likelihood.parameters(found.point.theta)[-1] >= 1:
            verdict.notes.append(
                "tail_shape is at least 1, so the mean is infinite. Use quantiles."
            )
        return verdict

    def _legend(self) -> list[str]:
        centre = {"lognormal": "median", "pareto": "scale"}
        lines = ["zero: effects on the log-odds of a zero."]
        if self._body:
            kind = centre.get(self._body.family, "mean")
            lines.insert(0, f"count: effects on the log of the body's {kind}, before truncation.")
        else:
            lines.append(f"A threshold of {self.threshold} leaves no body to fit.")
        if "large" in self._parts:
            lines.append(
                f"large: on the log-odds that a positive count is {self.threshold} or more."
            )
        if self._tail:
            logged = "effects on the log of " * ("tail_scale" in self._parts)
            kind = centre.get(self._tail.family, "mean")
            lines.append(f"tail_scale: {logged}the {NAMES[self._tail.family]} tail's {kind}.")
        if "tail_shape" in self._scalars:
            lines.append("tail_shape: the variance is infinite from 0.5, and the mean from 1.")
        return lines
