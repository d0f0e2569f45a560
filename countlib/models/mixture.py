"""Finite mixtures of Poisson or negative binomial regressions."""

from copy import copy
from dataclasses import replace
from itertools import combinations
from typing import Any, cast

import numpy as np
import pandas as pd

from countlib import distributions
from countlib._types import Array, Seed
from countlib.design.formula import ParsedFormula, Reserved, parse
from countlib.design.locating import Key
from countlib.design.sources import Column, Subset
from countlib.distributions.kernels.mixture import MixtureKernel
from countlib.distributions.kernels.multinomial import log_shares
from countlib.errors import DataError, require_whole
from countlib.inference.fit import Fit
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum
from countlib.inference.model import Model
from countlib.inference.verdict import Verdict, judge
from countlib.limits import REPEATS
from countlib.models import counts
from countlib.models.mixture_search import MixtureSearch


class MixtureFit(Fit):
    """A fitted `Mixture`: a `Fit` that also says which component each row came from."""

    def membership(self) -> pd.DataFrame:
        """Each component's probability in each row, given the row's count.

        Returns
        -------
        DataFrame
            A row for each fitted row, which sums to 1, and a column for each component, from 1.
        """
        mixed = cast(distributions.Mixture, self.distribution())
        joint = mixed._weighted([part.logpmf(self.model._y) for part in mixed.components])
        shares = np.exp(joint - np.logaddexp.reduce(joint)).T
        labels = pd.RangeIndex(1, len(joint) + 1, name="component")
        return pd.DataFrame(shares, index=self.model._design.index, columns=labels)


class Mixture(Model):
    r"""Counts from one of several latent components, each with a regression of its own.

    .. math:: P(Y = k) &= \sum_j w_j f_j(k) \\
              \log \mu_j &= x^\top \beta_j \\
              \log (w_j / w_1) &= z^\top \gamma_j

    Components that share a formula are numbered in rising order of their average mean. The
    parameters are named ``count1:x``, ``count2:x``, ``weight2:z`` and ``alpha1``, ``alpha2``.

    Parameters
    ----------
    formula : str
        ``"y ~ x | z"``: every component, then the weights. ``"y ~ x | 1"`` has constant weights.
        ``"y ~ x1 | x2 | z"`` gives each component its own terms. With no ``|``, the weights get the
        same terms as the components.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    components : int
        The number of components.
    dist : {"poisson", "negbin"}
        The distribution of every component.
    exposure, offset, weights : str or array_like, optional
        Every mean is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    MixtureFit.membership : Which component each row is likely to have come from.
    ZeroInflated : A mixture in which one component is always zero.
    diagnostics.lr_test : Tests a further component, by the bootstrap.

    References
    ----------
    McLachlan, G. and Peel, D. (2000). Finite Mixture Models. Wiley.

    Deb, P. and Trivedi, P. K. (1997). Demand for medical care by the elderly: a finite mixture
    approach. Journal of Applied Econometrics, 12, 313-336.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.Mixture("y ~ 1", {"y": [0, 1, 2, 1, 19, 21]}).fit()
    >>> fit.membership()[2].round(3).tolist()
    [0.0, 0.0, 0.0, 0.0, 1.0, 1.0]
    """

    _result = MixtureFit
    _starts: int = 10
    _seed: Seed = 0

    def __init__(
        self,
        formula: str,
        data: Any,
        components: int = 2,
        dist: str = "poisson",
        *,
        exposure: Column = None,
        offset: Column = None,
        weights: Column = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        require_whole("components", components, 1, 100)
        numbers = range(1, components + 1)
        self._means = tuple(f"count{j}" for j in numbers)
        self._parts = (*self._means, *(f"weight{j}" for j in numbers[1:]))
        self._scalars = tuple(
            f"{name}{j}" for name in counts.dispersion_names(dist) for j in numbers
        )
        self.name = f"Mixture of {components} {counts.DIST_NAMES[dist]}"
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

    def fit(
        self,
        cov_type: str = "observed",
        *,
        groups: Column = None,
        maxlags: int | None = None,
        starts: int = 10,
        seed: Seed = 0,
    ) -> MixtureFit:
        """Maximise the likelihood, which can have local maxima, from `starts` seeded starts.

        Parameters
        ----------
        cov_type : {"observed", "sandwich", "hac", "cluster"}
            How the standard errors are found. See `Model.fit`.
        groups : str or array_like, optional
            For "cluster", the group of each row.
        maxlags : int, optional
            For "hac", the longest lag whose autocovariance counts.
        starts : int
            The number of starting points for the search.
        seed : int or Generator, optional
            For the starting points. It is fixed by default, so a fit is repeatable.

        Returns
        -------
        MixtureFit
            The fit at the best maximum that was found.
        """
        require_whole("starts", starts, 1, REPEATS)
        model = copy(self)
        model._starts, model._seed = starts, seed
        return cast(MixtureFit, Model.fit(model, cov_type, groups=groups, maxlags=maxlags))

    def _parse(self, formula: str, frame: pd.DataFrame, reserved: Reserved) -> ParsedFormula:
        parsed, k = parse(formula, frame, None, reserved), len(self._means)
        sides = list(parsed.parts.values())
        if len(sides) not in {1, 2, k + 1}:
            raise DataError(
                f"The formula {formula!r} has {len(sides)} parts. Write count | weight, or one "
                f"part for each of the {k} components and then the weight."
            )
        terms = (sides[:k] if len(sides) > 2 else sides[:1] * k) + sides[-1:] * (k - 1)
        return replace(parsed, parts=dict(zip(self._parts, terms, strict=True)))

    def _distribution(self, values: dict[str, Array]) -> distributions.Mixture:
        shape, k = values["count1"].shape, len(self._means)
        odds = np.reshape([values[part] for part in self._parts[k:]], (k - 1, *shape))
        alphas = [values[name] for name in self._scalars] or [np.zeros(())] * k
        return distributions.Mixture(
            distributions.Categorical._from_logs(np.moveaxis(log_shares(odds), 0, -1)),
            [
                distributions.NegativeBinomial(counts.mean_from(values[part]), alpha)
                for part, alpha in zip(self._means, alphas, strict=True)
            ],
        )

    def _maximise(self) -> list[Maximum]:
        predictors = [*self._predictors(*self._parts), *counts.scalars(self._scalars)]
        kernel = MixtureKernel(self._y, len(self._means))
        likelihood = Likelihood(kernel, predictors, self._design.weights)
        kinds: list[object] = [self._design.matrices[part].names for part in self._means]
        search = MixtureSearch(likelihood, self._y, kinds)
        return [search.best(self._starts, np.random.default_rng(self._seed))]

    def _judge(self, found: Maximum) -> Verdict:
        likelihood, k = found.likelihood, len(self._means)
        values = likelihood.values(found.point.theta)
        with np.errstate(all="ignore"):
            shares = cast(MixtureKernel, likelihood.kernel).memberships(*values)
        sizes, means = shares @ self._design.weights, counts.mean_from(np.array(values[:k]))
        alphas = np.exp(values[2 * k - 1 :] or np.zeros(k))
        spare = [
            f"Component {j + 1} is empty: it accounts for {sizes[j]:.2g} rows."
            for j in np.flatnonzero(sizes < 0.5 * min(self._design.weights.min(), 1))
        ] + [
            f"Components {i + 1} and {j + 1} coincide."
            for i, j in combinations(range(k), 2)
            if np.allclose(means[i], means[j], rtol=0.02) and abs(alphas[i] - alphas[j]) < 0.02
        ]
        if spare:
            return Verdict(
                False,
                [
                    f"{note} The spare parameters are arbitrary: use fewer components."
                    for note in spare[:1]
                ],
            )
        zeros = np.flatnonzero(means.max(axis=1) < 1e-5) + 1
        own = tuple(f"{kind}{j}" for j in zeros for kind in ("count", "alpha"))
        explained = np.array([name.split(":")[0] in own for name in likelihood.names])
        verdict = judge(found, self._design, self._y, explained)
        verdict.notes.extend(
            f"Component {j} gives only zeros, so its coefficients are arbitrary. ZeroInflated "
            "describes that with fewer parameters."
            for j in zeros
        )
        return verdict

    def _legend(self) -> list[str]:
        return [
            "count: effects on the log of each component's mean.",
            "weight: effects on the log-odds of that component against the first.",
            *[counts.ALPHA_LEGEND] * bool(self._scalars),
        ]
