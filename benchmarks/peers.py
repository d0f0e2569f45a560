"""The same models in other packages, with standard errors. Each returns its log-likelihood."""

from typing import Any

import numpy as np
from scipy import special

# For each model, the R package and the call, to which the formulas and the data are given.
R_CALLS = {
    "negbin": {
        "MASS": "glm.nb({f}, data = {d})",
        "glmmTMB": "glmmTMB({f}, data = {d}, family = nbinom2)",
    },
    "hurdle": {
        "pscl": "hurdle({f} | {z}, data = {d}, dist = 'negbin')",
        "glmmTMB": "glmmTMB({f}, zi = ~ {z}, data = {d}, family = truncated_nbinom2)",
    },
    "zip": {
        "pscl": "zeroinfl({f} | {z}, data = {d})",
        "glmmTMB": "glmmTMB({f}, zi = ~ {z}, data = {d}, family = poisson)",
    },
    "zinb": {
        "pscl": "zeroinfl({f} | {z}, data = {d}, dist = 'negbin')",
        "glmmTMB": "glmmTMB({f}, zi = ~ {z}, data = {d}, family = nbinom2)",
    },
}


def r_fit(kind: str, package: str, terms: str, zeros: str, data: str = "d") -> str:
    call = R_CALLS[kind][package].format(f=f"y ~ {terms}", z=zeros, d=data)
    return f"m <- {call}; vcov(m); as.numeric(logLik(m))"


def statsmodels(kind: str, y: Any, x: Any, z: Any, options: dict[str, Any]) -> float:
    import statsmodels.api as sm  # noqa: PLC0415 (the import is not timed)
    from statsmodels.discrete.truncated_model import TruncatedLFNegativeBinomialP  # noqa: PLC0415

    if kind == "hurdle":  # its own HurdleCountModel has no logit part
        zeros = sm.Logit(y == 0, z).fit(disp=0)
        counts = TruncatedLFNegativeBinomialP(y[y > 0], x[y > 0]).fit(disp=0, **options)
        zeros.bse, counts.bse  # noqa: B018
        return float(zeros.llf + counts.llf)
    models = {
        "poisson": lambda: sm.Poisson(y, x),
        "logit": lambda: sm.Logit(y, x),
        "negbin": lambda: sm.NegativeBinomial(y, x),
        "zip": lambda: sm.ZeroInflatedPoisson(y, x, z),
        "zinb": lambda: sm.ZeroInflatedNegativeBinomialP(y, x, z),
    }
    fit = models[kind]().fit(disp=0, **options)
    fit.bse  # noqa: B018
    return float(fit.llf)


def statsmodels_formula(kind: str, formula: str, data: Any, options: dict[str, Any]) -> float:
    import patsy  # noqa: PLC0415

    y, x = map(np.asarray, patsy.dmatrices(formula, data))
    return statsmodels(kind, y.ravel(), x, x, options)


def glum(kind: str, y: Any, x: Any) -> float:
    from glum import GeneralizedLinearRegressor  # noqa: PLC0415

    family, slopes = {"logit": "binomial"}.get(kind, kind), x[:, 1:]
    fit = GeneralizedLinearRegressor(family=family, alpha=0, gradient_tol=1e-5).fit(slopes, y)
    mean = fit.predict(slopes)
    fit.std_errors(slopes, y, mu=mean, robust=False, expected_information=True, dispersion=1)
    if kind == "logit":
        return float(np.log(np.where(y, mean, 1 - mean)).sum())
    return float((y * np.log(mean) - mean - special.gammaln(y + 1)).sum())
