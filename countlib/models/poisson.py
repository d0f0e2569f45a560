"""Poisson regression."""

from countlib._types import Array
from countlib.distributions import Distribution
from countlib.distributions.kernels.counts import CountKernel
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum
from countlib.inference.model import Model
from countlib.models.counts import count_distribution, maximise_counts


class Poisson(Model):
    r"""Poisson regression: counts whose variance equals their mean.

    .. math:: Y_i &\sim \text{Poisson}(\mu_i) \\
              \log \mu_i &= x_i^\top \beta

    Parameters
    ----------
    formula : str
        As in ``"y ~ x"``. The coefficients are named ``count:x``.
    data : DataFrame or dict of arrays
        The columns that the formula names. Rows with a missing value are dropped, with a warning.
    exposure, offset, weights : str or array_like, optional
        The mean is multiplied by `exposure` and by ``exp(offset)``. Weights count repeated rows.
    subset : slice, str or array_like, optional
        The rows to fit. The others still serve as history for lags.
    unit, time : str, list of str or array_like, optional
        For several series in one table, the column that tells them apart; and the column of times.

    See Also
    --------
    NegativeBinomial : For counts that vary more than their mean.
    diagnostics.dispersion_test : Tests whether they do.

    References
    ----------
    McCullagh, P. and Nelder, J. A. (1989). Generalized Linear Models. Chapman and Hall.

    Cameron, A. C. and Trivedi, P. K. (2013). Regression Analysis of Count Data. Cambridge
    University Press.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.Poisson("y ~ 1", {"y": [1, 2, 3, 6]}).fit()
    >>> fit.predict().round(6).tolist()
    [3.0, 3.0, 3.0, 3.0]
    """

    name = "Poisson"

    def _distribution(self, values: dict[str, Array]) -> Distribution:
        return count_distribution(values)

    def _maximise(self) -> list[Maximum]:
        predictors = [self._predictor("count")]
        likelihood = Likelihood(CountKernel(self._y), predictors, self._design.weights)
        return [maximise_counts(likelihood, self._y)]

    def _legend(self) -> list[str]:
        return ["count: effects on the log of the mean."]
