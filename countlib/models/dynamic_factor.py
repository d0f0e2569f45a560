"""Several series of counts that follow one latent factor: a state-space model."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from countlib._types import Array, Seed
from countlib.design.design import Design
from countlib.design.locating import Key
from countlib.design.sources import Subset, Table
from countlib.errors import DataError, require_choice, require_whole, warn
from countlib.inference.links import Link
from countlib.inference.maximum import Maximum
from countlib.inference.model import Model, Params
from countlib.inference.sampling.run import Settings
from countlib.inference.threads import one_thread
from countlib.limits import require_draws
from countlib.models.factors import estimation
from countlib.models.factors.counts import NAMES
from countlib.models.factors.forecasts import draw_counts
from countlib.models.factors.marginal import Laplace
from countlib.models.factors.panel import BySeries, Panel
from countlib.models.factors.results import FactorAt, FactorFit, FactorPosterior
from countlib.models.factors.sampler import sample_factors


class DynamicFactor(Model):
    r"""Counts that are independent given a common factor, a stationary Gaussian autoregression.

    .. math:: \log \mu_{tj} &= x_{tj}^\top \beta_j + \gamma_j Z_t \\
              Z_t &= \phi Z_{t-1} + \sigma \varepsilon_t

    The first series' loading :math:`\gamma_1` is 1, which sets the factor's scale and sign. The
    parameters are named ``y1:x``, ``loading:y2``, ``phi`` and ``sigma``.

    Parameters
    ----------
    formulas : str or list of str
        One for each series. Without responses, as in ``"~ x"``, the series are called y1, y2 and so
        on, and can be simulated at given parameters.
    data : DataFrame or dict of arrays
        A row for each time. Counts may be missing, and so may dates.
    dist : {"poisson", "negbin", "binomial"}
        By default Poisson or, with `trials`, binomial, whose predictor is the log-odds. The
        negative binomial has ``alpha:y1`` and so on.
    trials : str, number, array_like or dict, optional
        The binomial's number of trials: the same for all series, or a dict by the series' name.
    specific : bool
        Add an autoregression of each series' own, with ``phi:y1``, ``sigma:y1`` and so on.
    exposure, offset : str, number, array_like or dict, optional
        The same for all series, or a dict by the series' name. `offset` is added to the predictor,
        and so is the log of `exposure`, which a binomial count does not take.
    subset : slice, str or array_like, optional
        The rows to fit.
    unit, time : str, list of str or array_like, optional
        As for the other models, but the rows must be of one unit: each series is a column.

    See Also
    --------
    FactorResult.factor : The estimated path of the factor.
    plots.factor : Draws that path.
    diagnostics.portmanteau : Tests the residuals for the dependence that is left.

    References
    ----------
    Jung, R. C., Liesenfeld, R. and Richard, J. (2011). Dynamic factor models for multivariate count
    data: an application to stock-market trading activity. Journal of Business and Economic
    Statistics, 29, 73-85.

    Monteiro, M., Pereira, I. and Scotto, M. G. (2016). Dynamic factor models for bivariate count
    data: an application to fire activity. II Encontro Galaico-Português de Biometria.

    Durbin, J. and Koopman, S. J. (2012). Time Series Analysis by State Space Methods. Oxford
    University Press.

    Examples
    --------
    >>> import countlib as cl
    >>> fit = cl.DynamicFactor("cases ~ season(2)", cl.datasets.load("polio")).fit()
    >>> fit.params.index.tolist()[-2:]
    ['phi', 'sigma']
    """

    def __init__(
        self,
        formulas: str | Iterable[str],
        data: Any,
        dist: str | None = None,
        *,
        trials: BySeries = None,
        specific: bool = False,
        exposure: BySeries = None,
        offset: BySeries = None,
        subset: Subset = None,
        unit: Key = None,
        time: Key = None,
    ) -> None:
        texts = [formulas] if isinstance(formulas, str) else list(formulas)
        dist = dist or ("poisson" if trials is None else "binomial")
        require_choice("dist", dist, NAMES)
        if (dist == "binomial") != (trials is not None):
            raise DataError("dist='binomial' and trials= go together.")
        if dist == "binomial" and exposure is not None:
            raise DataError("A binomial count takes trials= in place of exposure=.")
        if not isinstance(specific, bool | np.bool_):
            raise TypeError("specific is True or False, for all the series alike.")
        if len(texts) < 1 + bool(specific):
            raise DataError("Give a formula for each series. specific=True needs at least two.")
        sources = {"trials": trials, "exposure": exposure, "offset": offset}
        table = Table.of(data, unit, time)
        if table.timeline.is_panel:
            raise DataError(
                "A DynamicFactor takes one row for each time, so not several units. Give each "
                "series a column, with data.pivot, or fit each unit with cl.fit_many."
            )
        self._lay(Panel(texts, table, dist, bool(specific), subset, **sources))
        self.formula = "; ".join(texts)
        self.name = f"Dynamic factor {NAMES[dist]}" + ", with specific factors" * bool(specific)
        self._scalars = self._panel.scalars
        self._untestable = tuple(name for name in self._scalars if name.startswith("sigma"))

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        by_series = map(self._panel.coefficient_names, range(len(self._panel.names)))
        return [*(name for names in by_series for name in names), *self._scalars]

    @property
    def observed(self) -> pd.DataFrame:
        """The counts, by time and series."""
        self._require_counts()
        return self._panel.frame(self._panel.counts.y.astype(np.int64), self._panel.counts.seen)

    def fit(self, *, importance: int | None = None, seed: Seed = None) -> FactorFit:  # type: ignore[override]
        """Maximise the likelihood, with the factors integrated out by Laplace's approximation.

        Parameters
        ----------
        importance : int, optional
            Correct the approximation by importance sampling, with this many draws: 1,000 or so. The
            summary gives the Monte Carlo error that is left.
        seed : int or Generator, optional
            For the importance sampling.

        Returns
        -------
        FactorFit
            A `Fit` that also gives the factors' paths.
        """
        fit = self._fit(importance=importance, seed=seed)
        for note in fit.warnings:
            warn(note)
        return fit

    def loglike(self, params: Params, *, importance: int | None = None, seed: Seed = None) -> float:
        """The log-likelihood at `params`, with the factors integrated out.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        importance : int, optional
            Correct Laplace's approximation by importance sampling, with this many draws.
        seed : int or Generator, optional
            For the importance sampling.

        Returns
        -------
        float
            The approximate log-likelihood of all the series together.
        """
        self._require_counts()
        return estimation.loglike(self._panel, self._checked(params), importance, seed)

    def distribution(self, params: Params, *, given: str = "past") -> Any:  # type: ignore[override]
        """The distribution of each count, at `params`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.

        Returns
        -------
        Distribution
            One distribution for each observed count, series after series.
        """
        return self._at(params).distribution(given=given)

    def predict(self, params: Params, *, given: str = "past") -> pd.DataFrame:  # type: ignore[override]
        """The mean of each series, at `params`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        given : {"past", "factor"}
            "past" predicts each count from earlier times only. "factor" predicts it at the factors'
            estimated paths, which depend on the count itself.

        Returns
        -------
        DataFrame
            A row for each time and a column for each series.
        """
        return self._at(params).predict(given=given)

    def forecast(self, params: Params, *arguments: Any, **options: Any) -> pd.DataFrame:
        """Forecast every series, and their total, at `params`.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        *arguments, **options
            Those of `FactorResult.forecast`.

        Returns
        -------
        DataFrame
            The table that `FactorResult.forecast` describes.
        """
        return self._at(params).forecast(*arguments, **options)

    def simulate(
        self, params: Params, size: int | None = None, *, seed: Seed = None
    ) -> pd.DataFrame:
        """Simulate the counts from new paths of the factors, missing where the data are.

        Parameters
        ----------
        params : dict, Series or array_like
            The parameters, by name or in the order of `param_names`.
        size : int, optional
            The number of data sets to simulate; by default one.
        seed : int or Generator, optional
            Makes the random draws repeatable.

        Returns
        -------
        DataFrame
            The counts by time and series. With `size`, that many such tables stand side by side,
            and ``result[0]`` is the first.
        """
        require_whole("size", 1 if size is None else size, 1)
        require_draws(size or 1, self._panel.counts.y.size)
        samples = np.tile(self._checked(params), (size or 1, 1))
        return self._simulate(samples, size, np.random.default_rng(seed))

    def _lay(self, panel: Panel) -> None:
        """Stack the series' counts, so that they have rows as any other model's do."""
        self._panel = panel
        designs, places = zip(*map(panel.series_design, range(len(panel.names))), strict=True)
        self._cells = np.repeat(np.arange(len(places)), list(map(len, places))), np.hstack(places)
        y = panel.counts.y[self._cells]
        self._counts, self._design = y if panel.has_counts else None, designs[0]
        if len(designs) > 1:
            response = pd.concat([d.response for d in designs], keys=panel.names).rename("count")
            self._design = replace(
                designs[0],
                rows=np.hstack([design.rows for design in designs]),
                covariates=pd.DataFrame(index=response.index),
                matrices={},
                offset=panel.offset[self._cells],
                weights=np.ones(y.size),
                response=response,
            )
        self._design = replace(self._design, left_out=np.arange(0))

    def _checked(self, params: Params) -> Array:
        vector = self._vector(params)
        for name, value in zip(self._scalars, vector[-len(self._scalars) :], strict=True):
            if name.startswith("phi") and abs(value) >= 1:
                raise DataError(f"{name} must be strictly between -1 and 1, not {value:g}.")
            if name.startswith(("sigma", "alpha")) and value < 0:
                raise DataError(f"{name} cannot be negative, as {value:g} is.")
        return vector

    def _require_counts(self) -> None:
        if not self._panel.has_counts:
            raise DataError("The formulas have no responses left of the '~', so can only simulate.")

    def _at(self, params: Params) -> FactorAt:
        self._require_counts()
        return FactorAt(self, self._checked(params))

    def _simulate(self, samples: Array, size: int | None, rng: np.random.Generator) -> pd.DataFrame:
        panel = self._panel
        counts = draw_counts(panel, samples, None, rng)[:, :, panel.places]
        columns = pd.MultiIndex.from_product([range(len(samples)), panel.names])
        table = pd.DataFrame(counts.reshape(len(columns), -1).T, panel.index, columns)
        table = table.where(np.tile(panel.counts.seen[:, panel.places].T, len(samples)))
        return table[0] if size is None else table

    def _fit(self, *unused: Any, importance: int | None = None, seed: Seed = None) -> FactorFit:
        with one_thread(0):
            found = self._climb(Laplace(self._panel))
            return FactorFit(self, estimation.estimate(found, importance, seed))

    def _sample(self, settings: Settings, priors: Any, seed: Seed) -> FactorPosterior:
        with one_thread(0):
            return sample_factors(self, settings, priors, seed)

    def _climb(self, likelihood: Laplace) -> Maximum:
        self._require_counts()
        return estimation.climb(likelihood)

    def _replicates(self, params: Params, rngs: Sequence[np.random.Generator]) -> Iterator[Self]:
        for rng in rngs:
            model, y = copy(self), draw_counts(self._panel, self._checked(params)[None], None, rng)
            model._lay(self._panel.with_counts(y[0]))
            yield model

    def _designs(self) -> list[tuple[Design, str, tuple[str, ...]]]:
        panel = self._panel
        return [(d, "count", panel.coefficient_names(j)) for j, d in enumerate(panel.designs)]

    def _link(self, name: str) -> Link:
        return self._panel.link(name)

    def _distribution(self, *arguments: Any) -> NoReturn:
        raise DataError(
            "That needs rows that are separate, and a DynamicFactor ties them together."
        )

    def _with(self, design: Any) -> NoReturn:
        self._distribution()

    def _legend(self) -> list[str]:
        panel = self._panel
        scale = "log-odds" if panel.dist == "binomial" else "log of the mean"
        lines = [
            f"Coefficients are effects on the {scale}, given the factor.",
            "phi, sigma: the factor's autocorrelation, and its innovations' standard deviation.",
        ]
        if len(panel.names) > 1:
            lines.append(f"loading: the factor's effect, where that on {panel.names[0]} is 1.")
        if missing := int((~panel.counts.seen).sum()):
            lines.append(f"{missing} of {panel.counts.seen.size} counts are missing.")
        return lines
