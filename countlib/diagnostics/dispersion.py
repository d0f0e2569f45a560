"""Cameron and Trivedi's regression test of a Poisson fit."""

import numpy as np
from scipy import special

from countlib.diagnostics.result import TestResult
from countlib.errors import DataError, require_choice
from countlib.inference.fit import Fit
from countlib.models.poisson import Poisson


def dispersion_test(fit: Fit, alternative: str = "greater", *, power: int = 1) -> TestResult:
    r"""Test a Poisson fit against a variance of :math:`\mu + a \mu^{\text{power}}`.

    The statistic is the t-ratio from regressing :math:`((y - \mu)^2 - y) / \mu` on
    :math:`\mu^{\text{power} - 1}` (Cameron and Trivedi, 1990). The defaults are those of R's
    ``AER::dispersiontest``.

    Parameters
    ----------
    fit : Fit
        Of a `Poisson` model.
    alternative : {"greater", "less", "two-sided"}
        "greater" is overdispersion.
    power : {1, 2}
        2 is the negative binomial's form.

    Returns
    -------
    TestResult
        The t-ratio, and its p-value from the normal distribution.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.Poisson("art ~ .", cl.datasets.load("biochemists")).fit()
    >>> round(cl.diagnostics.dispersion_test(fit).statistic, 2)
    5.78
    """
    require_choice("alternative", alternative, ["greater", "less", "two-sided"])
    if power not in {1, 2}:
        raise ValueError(f"power must be 1 or 2, not {power!r}.")
    if not isinstance(fit, Fit):
        hint = " Call .fit() first." if hasattr(fit, "fit") else ""
        raise TypeError(f"The dispersion test takes the fit of a Poisson regression.{hint}")
    if not isinstance(fit.model, Poisson):
        raise DataError(
            f"The dispersion test is for a Poisson fit, not {fit.model.name!r}. "
            "goodness_of_fit checks any model."
        )
    y, weights, mu = fit.model._y, fit.model._design.weights, fit.distribution().mean()
    excess, regressor = ((y - mu) ** 2 - y) / mu, mu ** (power - 1)
    information = weights @ regressor**2
    slope = weights @ (regressor * excess) / information
    squares = weights @ (excess - slope * regressor) ** 2
    if fit.nobs <= 1 or squares < 1e-20 * (weights @ excess**2):
        raise DataError("The counts vary too little for the dispersion test.")
    z = float(slope / np.sqrt(squares / (fit.nobs - 1) / information))
    tails = {"greater": special.ndtr(-z), "less": special.ndtr(z)}
    pvalue = tails.get(alternative, 2 * special.ndtr(-abs(z)))
    return TestResult("Dispersion test", z, float(pvalue), f"normal, {alternative}")
