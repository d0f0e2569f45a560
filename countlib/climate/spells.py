"""Warm spells and the warm-spell duration index, as the ETCCDI defines them."""

import numpy as np
import pandas as pd

from countlib._types import Array
from countlib.climate.daily import whole_years
from countlib.errors import DataError, DataWarning, collected_warnings, listing, require_whole, warn

_PERCENTILE = 0.9
_WINDOW = 5
# With less of the base period than this, a percentile is refused; with less than the second
# share, it is doubtful.
_LEAST_BASE_SHARE, _SOUND_BASE_SHARE = 0.1, 0.7


def warm_threshold(
    tmax: pd.Series, base: tuple[int, int] = (1961, 1990), *, in_base_correction: bool = False
) -> pd.Series:
    """The temperature that each date must exceed to be a warm day.

    It is the 90th percentile (type 8 of Hyndman and Fan) of the base period's maxima on the
    five calendar days centred on that date. At New Year the window wraps within the base years.
    29 February stays out of the percentiles, and takes the threshold of 28 February.

    Parameters
    ----------
    tmax : Series
        Daily maximum temperatures by date, in any unit. Missing days are absent or NaN.
    base : (int, int)
        The first and last year of the base period.
    in_base_correction : bool
        Leave each base year out of its own thresholds. See `wsdi`.

    Returns
    -------
    Series
        A threshold for every day of the record's years.

    Examples
    --------
    >>> import countlib as cl
    >>> tmax = cl.datasets.load("clemson")["tmax"]
    >>> print(cl.climate.warm_threshold(tmax)["2016-07-04"].round(1))
    34.4
    """
    daily = whole_years(tmax, "tmax")
    dates = pd.DatetimeIndex(daily.index)
    day = dates.day_of_year - 1 - (dates.is_leap_year & (dates.day_of_year > 59))
    thresholds = _percentiles(daily, base)[day]
    if in_base_correction:
        require_whole("With in_base_correction, the number of base years", base[1] - base[0] + 1, 2)
        for year in dates.year.unique().intersection(range(base[0], base[1] + 1)):
            own = dates.year == year
            with collected_warnings():  # the whole base period has given them
                thresholds[own] = _percentiles(daily.mask(own), base)[day[own]]
    return pd.Series(thresholds, index=dates, name="threshold")


def warm_spells(
    tmax: pd.Series,
    base: tuple[int, int] = (1961, 1990),
    *,
    min_length: int = 6,
    span_years: bool = False,
    in_base_correction: bool = False,
) -> pd.DataFrame:
    """Every run of at least `min_length` days above `warm_threshold`.

    A missing day ends a run.

    Parameters
    ----------
    tmax : Series
        Daily maximum temperatures by date, in any unit. Missing days are absent or NaN.
    base : (int, int)
        The first and last year of the base period for `warm_threshold`.
    min_length : int
        The shortest run that counts.
    span_years : bool
        Whether a spell may cross New Year, which otherwise ends it.
    in_base_correction : bool
        Leave each base year out of its own thresholds. See `wsdi`.

    Returns
    -------
    DataFrame
        One row a spell: `start`, `end` (its last day) and `length` in days.

    Examples
    --------
    >>> import countlib as cl
    >>> spells = cl.climate.warm_spells(cl.datasets.load("clemson")["tmax"])
    >>> int(spells["length"].min())
    6
    """
    require_whole("min_length", min_length, 1)
    daily = whole_years(tmax, "tmax")
    dates = pd.DatetimeIndex(daily.index)
    warm = (daily > warm_threshold(daily, base, in_base_correction=in_base_correction)).to_numpy()
    continues = warm & np.append(False, warm[:-1]) & (span_years | (dates.day_of_year > 1))
    first = np.flatnonzero(warm & ~continues)
    last = np.flatnonzero(warm & ~np.append(continues[1:], False))
    runs = pd.DataFrame({"start": dates[first], "end": dates[last], "length": last - first + 1})
    return runs[runs["length"] >= min_length].reset_index(drop=True)


def wsdi(
    tmax: pd.Series,
    base: tuple[int, int] = (1961, 1990),
    *,
    min_length: int = 6,
    span_years: bool = False,
    max_missing: int = 15,
    max_missing_month: int = 3,
    in_base_correction: bool = False,
) -> pd.Series:
    """The warm-spell duration index: days a year in runs of at least six warm days.

    Parameters
    ----------
    tmax : Series
        Daily maximum temperatures by date, in any unit. Missing days are absent or NaN.
    base : (int, int)
        The first and last year of the base period for `warm_threshold`.
    min_length : int
        The shortest run that counts.
    span_years : bool
        Whether a spell may cross New Year. Each day then counts in its own year, so an index
        below `min_length` becomes possible.
    max_missing, max_missing_month : int
        A year is NaN if it has more missing days than this in all, or in any one month.
    in_base_correction : bool
        Leave each base year out of its own thresholds. A year that helps to set a threshold passes
        it less often than others do, which lowers the index inside the base period (Zhang et al.,
        2005). Their bootstrap averages over replacements of that year; leaving it out instead
        keeps the index a count. The ETCCDI's index has no correction.

    Returns
    -------
    Series
        The index by integer year.

    Examples
    --------
    >>> import countlib as cl
    >>> index = cl.wsdi(cl.datasets.load("clemson")["tmax"])
    >>> index[index.isna()].index.tolist()
    [1962, 2005, 2006]
    """
    require_whole("max_missing", max_missing, 0)
    require_whole("max_missing_month", max_missing_month, 0)
    daily = whole_years(tmax, "tmax")
    dates = pd.DatetimeIndex(daily.index)
    spells = warm_spells(
        daily,
        base,
        min_length=min_length,
        span_years=span_years,
        in_base_correction=in_base_correction,
    )
    begun = pd.Index(spells["start"]).searchsorted(dates, side="right")
    ended = pd.Index(spells["end"]).searchsorted(dates, side="left")
    years = pd.Index(dates.year, dtype="int64", name="year")
    days = pd.Series(begun - ended, dtype=float, name="wsdi").groupby(years).sum()
    by_month = daily.isna().groupby([years, dates.month]).sum().groupby("year")
    return days.where((by_month.sum() <= max_missing) & (by_month.max() <= max_missing_month))


def _percentiles(daily: pd.Series, base: tuple[int, int]) -> Array:
    """The thresholds for the 365 days of a common year."""
    if np.shape(base) != (2,):
        raise ValueError(f"base must be a first and a last year, as in (1961, 1990), not {base!r}.")
    require_whole("The first year of base", base[0], 1000)
    require_whole("The last year of base", base[1], base[0])
    dates = pd.date_range(f"{base[0]}-01-01", f"{base[1]}-12-31")
    values = daily.reindex(dates[(dates.month != 2) | (dates.day != 29)]).to_numpy()
    # As in climdex.pcic, windows wrap at New Year, so that no day outside the base period counts.
    years = np.pad(values.reshape(-1, 365), [(0, 0), (_WINDOW // 2, _WINDOW // 2)], mode="wrap")
    windows = np.lib.stride_tricks.sliding_window_view(years, _WINDOW, axis=1)
    present = np.isfinite(windows).mean(axis=(0, 2))

    record = f"The record runs from {daily.index[0].year} to {daily.index[-1].year}"
    if present.min() < _LEAST_BASE_SHARE:
        days = pd.date_range("2001-01-01", periods=365)[present < _LEAST_BASE_SHARE]
        raise DataError(
            f"The base period {base[0]}-{base[1]} has too few readings for a percentile on "
            f"{listing(days.strftime('%d %b'), 3)} days. {record}: pass base=(first, last) "
            "for years that it covers in every season."
        )
    if (share := np.isfinite(values).mean()) < _SOUND_BASE_SHARE:
        warn(
            f"Only {share:.0%} of the base period {base[0]}-{base[1]} has readings, so the "
            f"thresholds are rough. {record}.",
            DataWarning,
        )
    return np.nanquantile(windows, _PERCENTILE, axis=(0, 2), method="median_unbiased")
