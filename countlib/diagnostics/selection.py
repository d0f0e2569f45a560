"""Many formulas, fitted to the same rows and ranked."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from countlib._types import Array
from countlib.design.formula import parse, split_parts
from countlib.design.sources import Subset, Table
from countlib.errors import DataError, DataWarning, require_choice, warn
from countlib.inference.model import Model
from countlib.models.markov_chain import MarkovChain

_COLUMNS = ["k", "nobs", "llf", "aic", "bic", "delta", "converged", "note"]


def search(
    formulas: Iterable[str] | Mapping[Any, str],
    data: Any,
    model: Callable[..., Model] = MarkovChain,
    *,
    by: str = "bic",
    subset: Subset = None,
    estimates: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """Fit each formula to the rows that all of them can use, and rank the fits, best first.

    The longest lag, and any missing value, decide the rows. A formula that cannot be fitted, as
    when its terms are collinear, gets NaN and a `note`, and the search goes on.

    Parameters
    ----------
    formulas : list of str, or dict of them by name
        All with the same response.
    data : DataFrame
        The columns that the formulas name.
    model : class
        The model to fit; by default `MarkovChain`.
    by : {"bic", "aic"}
        The criterion that ranks the fits.
    subset : slice, str or array_like, optional
        The rows to choose from. The others still serve as history for lags.
    estimates : bool
        Add a column for each parameter.
    **options
        For the model, such as ``dist="negbin"`` or ``exposure=``.

    Returns
    -------
    DataFrame
        `k`, `nobs`, `llf`, `aic`, `bic`, `delta` (the distance from the best), `converged`, and
        `note`, which holds a fit's error or warnings.

    Examples
    --------
    >>> import countlib as cl
    >>> wet = cl.climate.wet_days(cl.datasets.load("seattle")["precip"])
    >>> orders = {r: f"wet ~ full_lags(wet, {r})" for r in (1, 2, 3)}
    >>> cl.search(orders, wet)["nobs"].tolist()
    [1458, 1458, 1458]
    """
    require_choice("by", by, ["aic", "bic"])
    named = dict(formulas) if isinstance(formulas, Mapping) else {text: text for text in formulas}
    if isinstance(formulas, str) or not named:
        raise TypeError("search takes a list or dict of formulas.")
    source = Table(data, options.get("unit"), options.get("time"))
    rows = shared_rows(named.values(), source, subset)
    results = [assess(text, source, model, rows, options) for text in named.values()]
    table = pd.DataFrame(
        [facts for facts, _ in results], index=pd.Index(list(named)), columns=_COLUMNS
    )
    if table[by].isna().all():
        raise DataError(f"None of the formulas could be fitted. {table['note'].iloc[0]}")
    table["delta"] = table[by] - table[by].min()
    if estimates:
        values = pd.DataFrame([params for _, params in results], index=table.index)
        values = values.rename(columns={name: f"{name} (estimate)" for name in _COLUMNS})
        table = pd.concat([table, values], axis=1)
    return table.astype({"k": "Int64"}).sort_values(by, kind="stable")


def forward_selection(
    formula: str,
    candidates: Iterable[str],
    data: Any,
    model: Callable[..., Model],
    *,
    by: str = "aic",
    subset: Subset = None,
    **options: Any,
) -> pd.DataFrame:
    """Add the term that improves the criterion most, again and again, until none does.

    Each candidate is tried in each part of the formula, and every fit uses the same rows. A fit
    that fails or does not converge is passed over, and named in `skipped`, with a warning if it
    would have won. The p-values of a model chosen in this way are too small.

    Parameters
    ----------
    formula : str
        The terms that always stay, such as ``"y ~ season(1) | 1"``.
    candidates : list of str
        The terms that may be added.
    data : DataFrame
        The columns that the formula and the candidates name.
    model : class
        The model to fit, such as `Hurdle`.
    by : {"aic", "bic"}
        The criterion to improve.
    subset : slice, str or array_like, optional
        The rows to choose from. The others still serve as history for lags.
    **options
        For the model, such as ``dist="negbin"`` or ``exposure=``.

    Returns
    -------
    DataFrame
        By step: the term `added`, the `formula`, `k`, `nobs`, `llf`, `aic`, `bic`, the fit's
        `note`, and the formulas `skipped` in looking for the next step. The last row wins.

    Examples
    --------
    >>> import countlib as cl
    >>> data = cl.datasets.load("biochemists")
    >>> steps = cl.diagnostics.forward_selection("art ~ 1", ["phd", "ment"], data, cl.Poisson)
    >>> steps["formula"].iloc[-1]
    'art ~ 1 + ment'
    """
    require_choice("by", by, ["aic", "bic"])
    terms = list(dict.fromkeys(candidates))
    if isinstance(candidates, str) or not terms:
        raise TypeError("forward_selection takes a list of candidate terms.")
    source, parts = Table(data, options.get("unit"), options.get("time")), split_parts(formula)
    rows = shared_rows([formula, *(f"{formula} + {term}" for term in terms)], source, subset)
    facts = assess(formula, source, model, rows, options)[0]
    if not facts["converged"]:
        raise DataError(f"The starting formula cannot be fitted. {facts['note']}")
    steps = [facts | {"added": "", "formula": formula}]
    left = [(part, term) for term in terms for part in range(len(parts))]
    passed_over: list[str] = []
    while True:
        trials = {}
        for part, term in left:
            text = " | ".join([*parts[:part], f"{parts[part]} + {term}", *parts[part + 1 :]])
            trials[part, term] = assess(text, source, model, rows, options)[0] | {"formula": text}
        steps[-1]["skipped"] = [t["formula"] for t in trials.values() if not t["converged"]]
        better = [key for key, t in trials.items() if t["converged"] and t[by] < steps[-1][by]]
        reached = min([steps[-1][by], *(trials[key][by] for key in better)])
        passed_over += [t["formula"] for t in trials.values() if t.get(by, np.inf) < reached]
        if not better:
            if passed_over:
                warn(
                    f"Some fits had a lower {by.upper()} than the one chosen but did not converge, "
                    f"as when a term separates the zeros. The first is {passed_over[0]!r}."
                )
            columns = ["added", "formula", "k", "nobs", "llf", "aic", "bic", "note", "skipped"]
            return pd.DataFrame(steps, columns=columns).rename_axis("step")
        left.remove(best := min(better, key=lambda key: trials[key][by]))
        steps.append(trials[best] | {"added": best[1]})
        parts = split_parts(steps[-1]["formula"])


def shared_rows(formulas: Iterable[str], table: Table, subset: Subset) -> Array:
    """Which rows of `subset` are complete for every formula."""
    chosen = table.chosen(subset)
    needed: set[object] = set()
    spoilt: dict[str, int] = {}
    rows, responses = chosen.copy(), set()
    for text in formulas:
        formula = parse(text, table.frame, None, table.reserved)
        responses.add(formula.response)
        if formula.response is None or len(responses) > 1:
            raise DataError(f"Every formula needs the same response, and {text!r} differs.")
        fresh = [table.covariate(name, formula) for name in formula.columns if name not in needed]
        if not needed:
            fresh.append(table.evaluate(formula.response))
        needed.update(values.name for values in fresh)
        complete, missing = table.complete_rows(formula, fresh, chosen)
        rows &= complete
        spoilt |= missing
    if spoilt:
        worst = max(spoilt, key=lambda name: spoilt[name])
        warn(
            f"{chosen.sum() - rows.sum()} of {chosen.sum()} rows dropped from every fit, for lags "
            f"and missing values: {worst!r} is missing in {spoilt[worst]}.",
            DataWarning,
        )
    return rows


def assess(
    formula: str, data: Any, model: Callable[..., Model], rows: Array, options: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, float]]:
    """One row of the table, and the estimates."""
    try:
        with warnings.catch_warnings():
            # A missing exposure drops the same rows from every fit, and nobs shows it.
            warnings.simplefilter("ignore", DataWarning)
            fit = model(formula, data, subset=rows, **options)._fit()
    except DataError as error:
        return {"nobs": np.count_nonzero(rows), "converged": False, "note": str(error)}, {}
    notes = fit.warnings + fit.model._explosion(fit)
    facts = {name: getattr(fit, name) for name in ("nobs", "llf", "aic", "bic", "converged")}
    return facts | {"k": fit.n_params, "note": " ".join(notes)}, fit.params.to_dict()
