"""Simulation studies of the bias of estimates and the coverage of intervals."""

from functools import partial

import numpy as np
import pandas as pd

from countlib._types import Array, Seed
from countlib.errors import require_fraction
from countlib.inference.bootstrap import parametric_bootstrap
from countlib.inference.fit import Fit
from countlib.inference.model import Model, Params


def simulation_study(
    model: Model,
    params: Params,
    draws: int = 500,
    *,
    level: float = 0.95,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate from `model` at `params`, refit, and compare the estimates with the truth.

    Parameters
    ----------
    model : Model
        It supplies the covariates. Unless it has lags of the response, it needs no response.
    params : dict or array_like
        The true parameters, by name or in the order of the model's `param_names`.
    draws : int
        The number of data sets to simulate and refit.
    level : float
        Of the default intervals, whose coverage is counted.
    seed : int or Generator, optional
        Makes the random draws repeatable.
    n_jobs : int, optional
        The number of joblib workers, or -1 for every core. It does not change the results.
    progress : bool
        Show a bar if the run is slow.

    Returns
    -------
    DataFrame
        By parameter: the `truth`; the estimates' `mean` and `sd`; their median standard error,
        `se`; and the `coverage`, with its Monte Carlo error.

    Examples
    --------
    >>> import numpy as np
    >>> import countlib as cl
    >>> model = cl.Poisson("~ x", {"x": np.linspace(0, 1, 50)})
    >>> study = cl.diagnostics.simulation_study(model, [1.0, 0.5], draws=100, seed=1)
    >>> study["mean"].round(1).tolist()
    [1.0, 0.5]
    """
    if not isinstance(model, Model):
        raise TypeError("simulation_study takes a model. For a fit, pass fit.model, fit.params.")
    require_fraction("level", level)
    truth = model._vector(params)
    measure = partial(_measure, truth, level)
    rows = parametric_bootstrap(model, truth, measure, draws, seed, n_jobs, progress).to_numpy()
    estimates, errors, covered = np.split(rows, 3, axis=1)
    coverage = covered.mean(axis=0)
    columns = {
        "truth": truth,
        "mean": estimates.mean(axis=0),
        "sd": pd.DataFrame(estimates).std().to_numpy(),
        "se": pd.DataFrame(errors).median().to_numpy(),
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / len(rows)),
    }
    return pd.DataFrame(columns, index=model.param_names)


def _measure(truth: Array, level: float, refit: Fit) -> Array:
    low, high = refit.conf_int(1 - level).to_numpy().T
    return np.concatenate([refit.params, refit.bse, (low <= truth) & (truth <= high)])
