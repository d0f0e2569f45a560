"""Which lags matter: Raftery's mixture transition idea, applied to a count regression."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scipy  # which loads scipy.optimize on first use

from countlib._types import Array
from countlib.design.design import Design
from countlib.errors import DataError, require_whole, warn
from countlib.inference.model import Model
from countlib.models.chains.chain import Chain

_MOST_ROUNDS = 300


def lag_weights(model: Model, order: int) -> pd.DataFrame:
    r"""Let each count depend on one earlier count, chosen at random, and estimate how often each.

    .. math:: P(y_t \mid \text{past}) = \sum_{g=1}^{G} \pi_g \, P(y_t \mid y_{t-g})

    `model` gives :math:`P(y_t \mid y_{t-1})`, and the same coefficients serve every lag. They are
    estimated with the weights, by EM, for each :math:`G` up to `order`, all on the same rows.

    Parameters
    ----------
    model : Model
        A count model whose only lag of the response is ``lag(y, 1)``.
    order : int
        The longest lag to try.

    Returns
    -------
    DataFrame
        By :math:`G`: the weights `lag1`, `lag2` and so on, and `k`, `nobs`, `llf`, `aic`, `bic`.

    Examples
    --------
    >>> import countlib as cl
    >>> model = cl.NegativeBinomial("cases ~ np.log1p(lag(cases, 1))", cl.datasets.load("polio"))
    >>> int(cl.diagnostics.lag_weights(model, 3)["bic"].idxmin())
    1
    """
    if not isinstance(model, Model):
        raise TypeError("lag_weights takes a model, which it refits. For a fit, pass fit.model.")
    if isinstance(model, Chain):
        raise TypeError("For a chain of states, use MixtureTransition.")
    require_whole("order", order, 1)
    stacked, rows = _once_for_each_lag(model._design, order), {}
    size, weights = stacked.rows.size // order, np.empty(0)
    for lags in range(1, order + 1):
        part = stacked.take(np.arange(lags * size))
        starts = [np.full(lags, 1 / lags)]
        if lags > 1:
            starts += [np.append(weights, 0.0), np.eye(lags)[-1]]
        llf, weights = max((_climb(model, part, s) for s in starts), key=lambda end: end[0])
        k = len(model.param_names) + lags - 1
        rows[lags] = {f"lag{i + 1}": weights[i] if i < lags else 0.0 for i in range(order)}
        rows[lags] |= {"k": k, "nobs": size, "llf": llf}
        rows[lags] |= {"aic": 2 * k - 2 * llf, "bic": k * np.log(size) - 2 * llf}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("order")


def _once_for_each_lag(design: Design, order: int) -> Design:
    """The rows that have every lag, repeated with each lag in the place of the first."""
    terms = design.formula.lags_of_response
    if not terms or any(term.reach != 1 for term in terms):
        raise DataError("The model must have lag(y, 1), and no other lag of its response.")
    if np.any(design.weights != 1):
        raise DataError("A series with lags of itself has one row for each time, so no weights.")
    table = design.table
    earlier = {
        term.name: [
            replace(term, function="lag", reach=back)
            .compute(table.evaluate(term.source), table.grid)
            .iloc[design.rows]
            for back in range(1, order + 1)
        ]
        for term in terms
    }
    complete = np.flatnonzero(np.all([v.notna() for vs in earlier.values() for v in vs], axis=0))
    if not complete.size:
        raise DataError(f"No row has all of {order} earlier counts. Lower the order.")
    stacked = design.take(np.tile(complete, order))
    columns = dict(stacked.covariates.items())
    columns |= {name: pd.concat([v.iloc[complete] for v in vs]) for name, vs in earlier.items()}
    return replace(stacked.at(columns, stacked.index), offset=stacked.offset)


def _climb(model: Model, stacked: Design, weights: Array) -> tuple[float, Array]:
    """Refit with each row's memberships, then maximise over the weights, until convergence."""
    size, llf = stacked.rows.size // weights.size, -np.inf
    shares = np.repeat(weights, size)
    for _ in range(_MOST_ROUNDS):
        fit = model._with(replace(stacked, weights=shares.ravel() + 1e-12))._fit()
        logs = fit.distribution().logpmf(fit.model._y).reshape(-1, size)
        chances = np.exp(logs - logs.max(axis=0)) + 1e-100
        weights = _best_weights(chances, weights)
        shares = weights[:, None] * chances / (weights @ chances)
        before, llf = llf, float(np.sum(np.log(weights @ chances) + logs.max(axis=0)))
        if llf - before < 1e-8:
            return llf, weights
    warn(f"The weights of {weights.size} lags did not converge: treat them as rough.")
    return llf, weights


def _best_weights(chances: Array, start: Array) -> Array:
    """Less their sum, the mean log-likelihood is highest at weights that add up to 1."""

    def loss(weights: Array) -> tuple[float, Array]:
        mixed = weights @ chances + 1e-100
        return weights.sum() - np.log(mixed).mean(), 1 - (chances / mixed).mean(axis=1)

    found = scipy.optimize.minimize(
        loss, start + 1e-3, jac=True, bounds=[(0, None)] * start.size, tol=1e-13
    )
    return np.asarray(found.x / found.x.sum())
