"""Negative binomial regression."""

from countlib._types import Array
from countlib.distributions import Distribution
from countlib.distributions.kernels.counts import CountKernel
from countlib.inference.likelihood import Likelihood
from countlib.inference.maximum import Maximum
from countlib.inference.model import Model
from countlib.models.counts import ALPHA_LEGEND, count_distribution, maximise_counts, scalars


class NegativeBinomial(Model):
    r"""Negative binomial regression: counts that vary more than Poisson counts.

    .. math:: \log \mu_i &= x_i^\top \beta \\
              \text{Var}(Y_i) &= \mu_i + \alpha \mu_i^2

    For counts that vary less, the fit is the Poisson one, with `alpha` 0 and a warning.

    Parameters
    ----------
    formula : str
        As in ``"y ~ x"``. The parameters are named ``count:x`` and ``alpha``.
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
    Poisson : The case in which `alpha` is 0.
    ExtendedPoisson : Allows underdispersion too.
    Hurdle : Gives the zeros a process of their own.

    References
    ----------
    Cameron, A. C. and Trivedi, P. K. (2013). Regression Analysis of Count Data. Cambridge
    University Press.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.NegativeBinomial("art ~ .", cl.datasets.load("biochemists")).fit()
    >>> round(fit.llf, 2)
    -1560.96
    """

    name = "Negative binomial"
    _scalars = ("alpha",)

    def _distribution(self, values: dict[str, Array]) -> Distribution:
        return count_distribution(values)

    def _maximise(self) -> list[Maximum]:
        predictors = [self._predictor("count"), *scalars(self._scalars)]
        likelihood = Likelihood(CountKernel(self._y), predictors, self._design.weights)
        return [maximise_counts(likelihood, self._y)]

    def _legend(self) -> list[str]:
        return ["count: effects on the log of the mean.", ALPHA_LEGEND]
