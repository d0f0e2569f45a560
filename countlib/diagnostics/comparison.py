"""Several fits in one table."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from countlib.design.columns import row_label
from countlib.errors import DataError, listing, require_choice
from countlib.inference.fit import Fit
from countlib.inference.posterior import Posterior
from countlib.inference.result import Result
from countlib.models.factors.results import FactorPosterior


def compare(fits: Iterable[Result] | Mapping[str, Result], by: str | None = None) -> pd.DataFrame:
    """Rank fits to the same observations, best first.

    Parameters
    ----------
    fits : list of Fit or of Posterior, or dict of them by name
        The results to rank, which must be all fits or all posteriors.
    by : {"aic", "bic"} for fits, {"waic", "dic"} for posteriors
        By default the first.

    Returns
    -------
    DataFrame
        `k` (the number of parameters), `llf`, `aic`, `bic`, `delta` (the distance from the best)
        and `converged`. Posteriors have `waic`, `p_waic`, `dic` and `p_dic` for the first four.

    Raises
    ------
    DataError
        If the fits differ in their rows, response or weights.

    Examples
    --------
    >>> import countlib as cl
    >>> data = cl.datasets.load("biochemists")
    >>> fits = [model("art ~ .", data).fit() for model in (cl.Poisson, cl.NegativeBinomial)]
    >>> cl.compare(fits)["aic"].round(1).to_dict()
    {'Negative binomial': 3135.9, 'Poisson': 3314.1}
    """
    listed = list(fits.values() if isinstance(fits, Mapping) else fits)
    sampled = all(isinstance(fit, Posterior) for fit in listed)
    if not listed or not (sampled or all(isinstance(fit, Fit) for fit in listed)):
        raise TypeError(
            "compare takes a list or dict of fits, or of posteriors. Call .fit() on each model "
            "first, or .sample() on each."
        )
    criteria = ["waic", "dic"] if sampled else ["aic", "bic"]
    by = criteria[0] if by is None else by
    require_choice("by", by, criteria)
    named = dict(fits) if isinstance(fits, Mapping) else _name(listed)
    require_same_observations(named)
    if any(isinstance(fit, FactorPosterior) for fit in listed):
        raise DataError(
            "A factor model's DIC and WAIC are conditional on the fitted factor, so they "
            "reward any freedom in it. Compare the models' fits by AIC."
        )
    table = pd.DataFrame([_row(fit) for fit in named.values()], index=list(named))
    table.insert(4, "delta", table[by] - table[by].min())
    return table.sort_values(by, kind="stable")


def _row(fit: Any) -> dict[str, Any]:
    if isinstance(fit, Posterior):
        return {**fit.criteria(), "converged": fit.converged}
    names = ("llf", "aic", "bic", "converged")
    return {"k": fit.n_params} | {name: getattr(fit, name) for name in names}


def require_same_observations(fits: Mapping[str, Result]) -> None:
    """Refuse fits whose likelihoods are not of the same data."""
    (first, reference), *others = ((name, _observations(fit)) for name, fit in fits.items())
    for name, other in others:
        pair = f"{first!r} and {name!r}"
        if reference.index.nlevels != other.index.nlevels:
            raise DataError(f"{pair} are of different series, so they cannot be compared.")
        if not reference.index.equals(other.index):
            odd = listing(map(row_label, reference.index.symmetric_difference(other.index)))
            raise DataError(
                f"{pair} were fitted to different rows ({len(reference)} and {len(other)}; not "
                f"in both: {odd or 'repeats'}), so their likelihoods cannot be compared. Give "
                "both the same subset=, or use cl.search, which finds the rows they share."
            )
        if not np.array_equal(reference.to_numpy(), other.to_numpy()):
            raise DataError(
                f"{pair} have different responses or weights in their rows, so their "
                "likelihoods cannot be compared."
            )


def _observations(fit: Result) -> pd.DataFrame:
    design = fit.model._design
    table = pd.DataFrame({"y": fit.model._y, "weight": design.weights}, index=design.index)
    try:
        return table.sort_index(kind="stable")
    except TypeError:  # labels of mixed types have no order
        return table


def _name(fits: list[Result]) -> dict[str, Result]:
    """Name each fit by its model, with the formula and a number only where needed."""
    kinds, seen, named = Counter(fit.model.name for fit in fits), Counter[str](), {}
    for fit in fits:
        name = fit.model.name
        if kinds[name] > 1:
            name += f": {fit.model.formula}"
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = fit
    return named
