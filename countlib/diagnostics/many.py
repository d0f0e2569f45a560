"""One model, fitted to each of many groups."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd

from countlib.design.columns import as_frame, column, plain, refuse_rows
from countlib.design.sources import GROUPED_BY
from countlib.diagnostics.comparable import Difference, differences
from countlib.errors import DataError, collected_warnings, listing, warn
from countlib.inference.fit import Fit
from countlib.inference.parallel import run_each
from countlib.models.poisson import Poisson

_FIT_OPTIONS = {"cov_type", "groups", "maxlags", "starts", "seed", "importance"}
_FACTS = ["nobs", "llf", "aic", "bic"]


class Fits(Mapping[Hashable, Fit]):
    """The result of `fit_many`: a read-only mapping from each group to its `Fit`.

    Attributes
    ----------
    failures : dict
        For each group that could not be fitted, the reason.
    """

    def __init__(self, groups: pd.Index, outcomes: list[tuple[Fit | None, str]]) -> None:
        pairs = dict(zip(groups, outcomes, strict=True))
        self._fits = {group: fit for group, (fit, _) in pairs.items() if fit is not None}
        self.failures = {group: note for group, (fit, note) in pairs.items() if fit is None}
        self._differences = differences(self._fits)
        self._groups, self._notes = (
            groups,
            [
                " ".join(filter(None, [note, self._differences.get(group, Difference()).note]))
                for group, (_, note) in pairs.items()
            ],
        )

    def __getitem__(self, group: Hashable) -> Fit:
        if group in self.failures:
            raise KeyError(f"{group!r} could not be fitted. {self.failures[group]}")
        return self._fits[group]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        return f"<{len(self)} fits, and {len(self.failures)} failures. See summary().>"

    @property
    def params(self) -> pd.DataFrame:
        """The estimates, with a row for every group.

        A cell is NaN if the group failed, or if its coefficient of that name means something else,
        as when it lacks the reference level.
        """
        return self._by_group(lambda group, fit: self._comparable(group, fit.params))

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors, laid out as `params` is."""
        return self._by_group(lambda group, fit: self._comparable(group, fit.bse))

    def summary(self) -> pd.DataFrame:
        """How the fit of each group went.

        Returns
        -------
        DataFrame
            By group, including any that failed: `nobs`, `llf`, `aic`, `bic`, `converged` and a
            `note`.
        """
        table = self._by_group(lambda _, fit: {name: getattr(fit, name) for name in _FACTS})
        converged = [group in self._fits and self._fits[group].converged for group in self._groups]
        return table.assign(converged=converged, note=self._notes)

    def _comparable(self, group: Hashable, values: pd.Series) -> dict[str, float]:
        unlike = self._differences.get(group, Difference()).names
        return dict(values.to_dict() | dict.fromkeys(unlike, float("nan")))

    def _by_group(self, row: Callable[[Hashable, Fit], dict[str, float]]) -> pd.DataFrame:
        rows = [
            row(group, self._fits[group]) if group in self._fits else {} for group in self._groups
        ]
        return pd.DataFrame(rows, index=self._groups)


def fit_many(
    formula: str | list[str],
    data: Any,
    by: str | list[str],
    model: Callable[..., Any] = Poisson,
    *,
    n_jobs: int | None = None,
    progress: bool = True,
    **options: Any,
) -> Fits:
    """Fit one model to each group of rows, such as each station's.

    A group that cannot be fitted is reported, and the rest are kept.

    Parameters
    ----------
    formula : str or list of str
        The formula for every group. A `DynamicFactor` takes a list.
    data : DataFrame or dict of arrays
        The rows of all the groups.
    by : str or list of str
        The columns that name the groups. Each group is fitted just as its rows alone would be,
        except that ``.`` leaves these columns out.
    model : class
        Such as `Hurdle`.
    n_jobs : int, optional
        The number of joblib workers, or -1 for every core. It does not change the results.
    progress : bool
        Show a bar if the run is slow.
    **options
        For the model, as `dist`, or for its ``fit``, as `cov_type`. Give an exposure, an offset
        or weights by a column's name.

    Returns
    -------
    Fits
        A mapping from group to fit, with the tables `params`, `bse` and ``summary()``.

    Examples
    --------
    >>> import countlib as cl
    >>> fits = cl.fit_many("art ~ ment", cl.datasets.load("biochemists"), by="fem")
    >>> fits.params["count:ment"].round(3).to_dict()
    {'Men': 0.025, 'Women': 0.026}
    """
    frame = as_frame(data)
    names = [by] if isinstance(by, str) else list(by)
    keys = [plain(column(frame, name)) for name in names]
    for values in keys:
        refuse_rows(values, values.isna(), values.name, "every row needs a group")
    if frame.empty:
        raise DataError("The data have no rows.")
    if isinstance(data, pd.DataFrame):
        frame = frame.iloc[:, : data.shape[1]]  # without the index, which each model reads itself
    grouped = frame.groupby(keys[0] if isinstance(by, str) else keys, observed=True)
    job = partial(_fit_one, model, formula, names, options)
    tables = (table for _, table in grouped)
    fits = Fits(
        grouped.size().index, run_each(job, tables, len(grouped), "Fitting", n_jobs, progress)
    )
    if not fits:
        raise DataError(f"No group could be fitted. {next(iter(fits.failures.values()))}")
    noted = [group for group, note in zip(fits._groups, fits._notes, strict=True) if note]
    if noted:
        warn(
            f"Of {len(grouped)} groups, {len(fits.failures)} could not be fitted and "
            f"{len(noted) - len(fits.failures)} more have warnings: {listing(noted)}. "
            "See summary()."
        )
    return fits


def _fit_one(
    model: Callable[..., Any],
    formula: str | list[str],
    by: list[str],
    options: dict[str, Any],
    table: pd.DataFrame,
) -> tuple[Fit | None, str]:
    table.attrs = {GROUPED_BY: by}
    for_fit = {name: value for name, value in options.items() if name in _FIT_OPTIONS}
    for_model = {name: value for name, value in options.items() if name not in _FIT_OPTIONS}
    with collected_warnings() as notes:
        try:
            fit = model(formula, table, **for_model).fit(**for_fit)
        except (ValueError, ArithmeticError) as error:
            return None, str(error)
    return fit, " ".join(message for message, _ in notes)
