"""Markov chains of any order, by logistic regression on their own past."""

from dataclasses import replace
from typing import cast

import numpy as np

from countlib._types import Array
from countlib.design.design import Design
from countlib.design.sources import Column
from countlib.distributions import Categorical
from countlib.distributions.kernels.base import Kernel
from countlib.distributions.kernels.logit import LogitKernel
from countlib.distributions.kernels.multinomial import MultinomialKernel, log_shares
from countlib.errors import listing
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum, find_maximum
from countlib.inference.model import Params
from countlib.inference.verdict import Verdict, judge
from countlib.models.chains.chain import Chain, ChainFit


class MarkovChain(Chain):
    r"""A series of states, such as wet and dry days, fitted by partial likelihood.

    .. math:: \log \frac{P(Y_t = s \mid \text{past})}{P(Y_t = 0 \mid \text{past})}
              = x_t^\top \beta_s

    The terms :math:`x_t` are anything known before day :math:`t`. With two states this is a
    logistic regression, and with more a multinomial one. Days whose lags are unknown are
    conditioned on, not modelled.

    Parameters
    ----------
    formula : str
        As in ``"wet ~ lag(wet, 1) + past_sum(wet, 5) + season(1)"``. ``full_lags(wet, r)`` is the
        unrestricted chain of order `r`. The parameters are named by their terms, and with more
        than two states as ``state:term``.
    data : DataFrame, named Series or dict of arrays
        The response holds 0 and 1, or up to 20 whole numbers or labels. These are taken in sorted
        order, or in the order of a categorical column. The dates may be in any order.
    subset : slice, str or array_like, optional
        The days to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.
        Many short sequences can share one chain.

    See Also
    --------
    ChainFit.window : The risk of dry days and dry spells under the fitted chain.
    MixtureTransition : A chain of high order with few parameters.
    climate.wet_days : Makes the states from daily rainfall.
    search : Ranks many formulas on the same days.

    References
    ----------
    Kedem, B. and Fokianos, K. (2002). Regression Models for Time Series Analysis. Wiley.

    Hosseini, R., Le, N. and Zidek, J. (2010). Selecting a binary Markov model for a precipitation
    process. University of British Columbia, Department of Statistics.

    Examples
    --------
    >>> import countlib as cl
    >>> days = {"wet": [0, 0, 0, 1, 1, 1, 1, 0, 0]}
    >>> cl.MarkovChain("wet ~ lag(wet, 1)", days).fit().params.round(3).to_dict()
    {'Intercept': -1.099, 'lag(wet, 1)': 2.197}
    """

    name = "Markov chain"

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return [name for names in self._names_by_state() for name in names]

    def fit(
        self, cov_type: str = "observed", *, groups: Column = None, maxlags: int | None = None
    ) -> ChainFit:
        """Maximise the partial likelihood.

        Parameters
        ----------
        cov_type : {"observed", "sandwich", "hac", "cluster"}
            How the standard errors are found. See `Model.fit`.
        groups : str or array_like, optional
            For "cluster", the group of each row.
        maxlags : int, optional
            For "hac", the longest lag whose autocovariance counts.

        Returns
        -------
        ChainFit
            A `Fit` that also gives the risks over a window of days.
        """
        return cast(ChainFit, super().fit(cov_type, groups=groups, maxlags=maxlags))

    def _adopt(self, design: Design) -> None:
        # A full expansion has a term for every history, and some may never have occurred.
        matrix, own = design.matrices["chain"], design.formula.lags_of_response
        of_history = np.zeros(len(matrix.names), dtype=bool)
        for term, columns in matrix.recipe.term_slices.items():
            lagged = [any(lag.name in factor.columns for lag in own) for factor in term]
            of_history[columns] = len(lagged) > 1 and all(lagged)
        kept = matrix.without_redundant(of_history) if of_history.any() else matrix
        self._unseen = [name for name in matrix.names if name not in kept.names]
        super()._adopt(replace(design, matrices={"chain": kept}))

    def _names(self, part: str) -> tuple[str, ...]:
        return self._design.matrices[part].names

    def _names_by_state(self) -> list[tuple[str, ...]]:
        terms = self._names("chain")
        if len(self._states) == 2:
            return [terms]
        return [tuple(f"{state}:{term}" for term in terms) for state in self.states[1:]]

    def _designs(self) -> list[tuple[Design, str, tuple[str, ...]]]:
        return [(self._design, "chain", names) for names in self._names_by_state()]

    def _values(self, params: Params, design: Design) -> dict[str, Array]:
        coefficients = self._vector(params).reshape(len(self._states) - 1, -1)
        return {"log_odds": coefficients @ design.matrices["chain"].values.T}

    def _distribution(self, values: dict[str, Array]) -> Categorical:
        return Categorical._from_logs(np.moveaxis(log_shares(values["log_odds"]), 0, -1))

    def _maximise(self) -> list[Maximum]:
        shared = self._predictor("chain")
        predictors = [replace(shared, names=names) for names in self._names_by_state()]
        binary = len(self._states) == 2
        kernel: Kernel = LogitKernel(self._y == 1) if binary else MultinomialKernel(self._y)
        likelihood = Likelihood(kernel, predictors, self._design.weights)
        return [find_maximum(likelihood, np.zeros(len(likelihood.names)))]

    def _judge(self, found: Maximum) -> Verdict:
        verdict = judge(found, self._design, self._y if self._states.dtype is None else None)
        if self._unseen:
            verdict.notes.insert(
                0,
                f"Some histories never occur, so {listing(map(repr, self._unseen), 3)} cannot be "
                "estimated and count as 0. Probabilities after those histories are guesses.",
            )
        return verdict

    def _legend(self) -> list[str]:
        first, *later = self.states
        which = f"{later[0]}" if len(later) == 1 else "each state"
        return [f"Effects on the log-odds that {self._states.name} is {which} rather than {first}."]
