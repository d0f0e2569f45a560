"""Likelihood-ratio tests, with the right reference when the smaller model is on a boundary."""

import numpy as np
from scipy import special

from countlib._types import Array, Seed
from countlib.diagnostics.comparison import require_same_observations
from countlib.diagnostics.result import TestResult, bootstrap_result
from countlib.errors import DataError, warn
from countlib.inference.fit import Fit
from countlib.inference.model import Model
from countlib.inference.predictor import Predictor
from countlib.models.double_hurdle import DoubleHurdle
from countlib.models.dynamic_factor import DynamicFactor
from countlib.models.extended_poisson import ExtendedPoisson
from countlib.models.inar import INAR
from countlib.models.mixture import Mixture
from countlib.models.mixture_transition import MixtureTransition
from countlib.models.negative_binomial import NegativeBinomial
from countlib.models.poisson import Poisson
from countlib.models.zero_inflated import ZeroInflated

_NAME = "Likelihood-ratio test"
_DEFAULT_DRAWS = 499


def lr_test(
    restricted: Fit,
    full: Fit,
    draws: int | None = None,
    *,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> TestResult:
    """Test a model against a larger one that contains it.

    The reference distribution follows from what the smaller model fixes:

    - only coefficients: chi-squared;
    - also one parameter on its boundary (`alpha`, a lag's weight, or constant zero inflation):
      an equal mixture of two chi-squared distributions, one degree of freedom apart;
    - two boundaries, or parameters not identifiable in the smaller model (a further component,
      the birth process's `b`, covariates of a zero part): the parametric bootstrap.

    Parameters
    ----------
    restricted, full : Fit
        Fitted to the same observations.
    draws : int, optional
        Use the bootstrap with this many draws in any case. Where it is needed the default is 499.
    seed : int or Generator, optional
        Makes the random draws repeatable.
    n_jobs : int, optional
        The number of joblib workers, or -1 for every core. It does not change the results.
    progress : bool
        Show a bar if the run is slow.

    Returns
    -------
    TestResult
        Twice the gain in log-likelihood, its p-value, and the `reference` that was used.

    Examples
    --------
    >>> import countlib as cl
    >>> data = cl.datasets.load("biochemists")
    >>> restricted = cl.Poisson("art ~ .", data).fit()
    >>> cl.diagnostics.lr_test(restricted, cl.NegativeBinomial("art ~ .", data).fit())
    Likelihood-ratio test: statistic 180.2, p = 2.2e-41 (mixture of chi-squared, 0 and 1 df)
    """
    require_same_observations({"restricted": restricted, "full": full})
    small, large = restricted.model, full.model
    _require_nested(small, large)
    for fit in (restricted, full):
        if not fit.converged:
            warn(f"The fit of {fit.model!r} did not converge, so the test is doubtful.")
    if {restricted._estimate.cov_type, full._estimate.cov_type} != {"observed"}:
        warn("A likelihood-ratio test trusts the model, and ignores robust errors. See pvalues.")
    statistic = _ratio(restricted, full)
    df = full.n_params - restricted.n_params
    inflates = isinstance(large, ZeroInflated) and not isinstance(small, ZeroInflated)
    boundaries = len(_shapes(large)) - len(_shapes(small)) + inflates
    if isinstance(large, MixtureTransition):
        boundaries = df  # each further lag's weight
    unidentified = inflates and np.ptp(large._design.matrices["zero"].values, axis=0).any()
    if isinstance(large, Mixture | ExtendedPoisson):
        unidentified = type(small) is not type(large) or small._parts != large._parts

    if draws is not None or boundaries > 1 or unidentified:
        design = large._design.unweighted()

        def ratio(refit: Fit) -> float:
            y = refit.model._y
            # With no zeros the best inflation is none, so only the count part can gain.
            rival = (
                large._without_inflation() if isinstance(large, ZeroInflated) and y.all() else large
            )
            return _ratio(refit, rival._on(design, y)._fit())

        simulated = restricted.bootstrap(
            ratio,
            _DEFAULT_DRAWS if draws is None else draws,
            seed=seed,
            n_jobs=n_jobs,
            progress=progress,
        )
        return bootstrap_result(_NAME, statistic, simulated.to_numpy())
    if boundaries:
        pvalue = (_chi_squared_tail(df - 1, statistic) + _chi_squared_tail(df, statistic)) / 2
        return TestResult(_NAME, statistic, pvalue, f"mixture of chi-squared, {df - 1} and {df} df")
    return TestResult(_NAME, statistic, _chi_squared_tail(df, statistic), f"chi-squared, {df} df")


def _ratio(restricted: Fit, full: Fit) -> float:
    statistic = 2 * (full.llf - restricted.llf)
    return statistic if statistic > 1e-7 else 0.0


def _chi_squared_tail(df: int, statistic: float) -> float:
    return float(special.chdtrc(df, statistic)) if df else float(statistic == 0)


def _require_nested(small: Model, large: Model) -> None:
    if isinstance(small, DynamicFactor) or isinstance(large, DynamicFactor):
        raise DataError("lr_test does not cover factor models. Use cl.compare.")
    plain = isinstance(small, Poisson | NegativeBinomial)
    related = type(small) is type(large) or (
        plain and isinstance(large, NegativeBinomial | ZeroInflated | Mixture | INAR)
    )
    shared = _kinds_of_scalar(small) <= _kinds_of_scalar(large)
    if plain and isinstance(large, ExtendedPoisson):
        # At c = 1 the counts are negative binomial, but the log of their mean is not linear.
        constant = not np.ptp(small._design.matrices["count"].values, axis=0).any()
        constant &= not np.ptp(small._design.offset)
        related = shared = isinstance(small, Poisson) or constant
    if isinstance(small, DoubleHurdle) and isinstance(large, DoubleHurdle):
        related, shared = True, small._is_within(large)
    own_parts = dict(zip(small._means, large._means, strict=False))
    if len(small.param_names) >= len(large.param_names):
        raise DataError("The second fit must have more parameters. Pass the smaller model first.")
    if not small._design.index.equals(large._design.index):
        raise DataError("The two fits have their rows in different orders. Sort both alike.")
    nested = (
        related
        and small._min_count == large._min_count
        and shared
        and len(small._parts) <= len(large._parts)
        and all(
            _spans(large, own_parts.get(part, part), small._design.matrices[part].values)
            for part in small._parts
        )
        and _spans(large, large._parts[0], (small._design.offset - large._design.offset)[:, None])
    )
    if not nested:
        raise DataError(
            f"{small!r} is not nested in {large!r}, so a likelihood-ratio test does not apply. "
            "Use cl.compare."
        )


def _shapes(model: Model) -> list[str]:
    """The shared parameters, without a tail's scale, which a larger model may give covariates."""
    return [name for name in model._scalars if name != "tail_scale"]


def _kinds_of_scalar(model: Model) -> set[str]:
    return {"alpha" if name.startswith("alpha") else name for name in model._scalars}


def _spans(model: Model, part: str, columns: Array) -> bool:
    """Whether each of `columns` is a combination of the columns of `part`."""
    values = model._design.matrices[part].values
    basis = Predictor.linear(model._names(part), values, np.ones(len(values))).columns
    assert basis is not None
    rest = columns - basis @ np.linalg.lstsq(basis, columns, rcond=None)[0]
    allowed = 1e-6 * np.ptp(columns, axis=0) + 1e-9 * np.abs(columns).max(axis=0) + 1e-12
    return bool(np.all(np.abs(rest) <= allowed))
