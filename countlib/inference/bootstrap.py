"""The parametric bootstrap: simulate from a fit, refit, and record a statistic."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from countlib._types import Seed
from countlib.errors import DataError, require_whole, warn
from countlib.limits import REPEATS, require_draws

if TYPE_CHECKING:
    from countlib.inference.fit import Fit


def parametric_bootstrap(
    fit: "Fit", statistic: Callable[["Fit"], Any], draws: int, seed: Seed
) -> pd.Series | pd.DataFrame:
    """`statistic` of each refit, by draw. A draw that cannot be refitted is reported."""
    if not callable(statistic):
        raise TypeError(f"statistic must be a function of a fit. Did you mean draws={statistic}?")
    require_whole("draws", draws, 1, REPEATS)
    if fit.model._design.formula.lags_of_response:  # those are simulated all at once
        require_draws(draws, fit.model._design.rows.size)
    if not fit.converged:
        warn("The fit did not converge, so the bootstrap says nothing of the terms it warned of.")
    replicates = fit.model._replicates(fit.params, np.random.default_rng(seed).spawn(draws))
    results, failures = {}, []
    for draw, replicate in enumerate(replicates):
        if replicate is None:
            failures.append("The simulated series exploded.")
            continue
        try:
            refit = replicate._fit()
        except DataError as error:
            failures.append(str(error))
            continue
        # A refit on a ridge stays in: its fitted distribution is as good as any.
        if refit._estimate.settled:
            results[draw] = statistic(refit)
        else:
            failures.append("The maximiser did not converge.")
    if not results:
        raise DataError(f"None of the {draws} simulated data sets could be fitted. {failures[0]}")
    if failures:
        warn(
            f"{len(failures)} of {draws} simulated data sets could not be fitted and were left "
            f"out. The first: {failures[0]}"
        )
    index, values = pd.Index(list(results), name="draw"), list(results.values())
    if np.ndim(values[0]) == 0 and not isinstance(values[0], dict):
        return pd.Series(values, index=index)
    return pd.DataFrame(values).set_axis(index)
