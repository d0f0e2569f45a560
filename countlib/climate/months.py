"""Monthly covariates from daily or hourly readings."""

import numpy as np
import pandas as pd

from countlib._types import Array
from countlib.climate.daily import readings
from countlib.design.columns import row_label
from countlib.errors import DataError, DataWarning, require_choice, require_whole, warn

_STATISTICS = ["mean", "std", "min", "max", "median", "range", "sum"]


def monthly_summary(
    record: pd.Series, monthly: str = "mean", daily: str = "mean", *, max_missing: int = 5
) -> pd.Series:
    """A statistic over each month of a statistic over each day.

    ``monthly_summary(wind, "mean", "std")`` is the monthly mean of the daily standard deviation,
    and ``monthly_summary(humidity, "min", "min")`` the monthly minimum of the daily minima.

    Parameters
    ----------
    record : Series
        Readings by date and time. Not angles: take a wind direction's sine and cosine first.
    monthly, daily : {"mean", "std", "min", "max", "median", "range", "sum"}
        The statistic over the days of each month, and that over the readings of each day.
    max_missing : int
        A month with more missing days is NaN, with a warning. A day is missing if it has under half
        the usual number of readings. A sum allows no missing day, or reading, at its own level.

    Returns
    -------
    Series
        By the first day of the month, named as in ``wind_mean_std``.

    Examples
    --------
    >>> import pandas as pd
    >>> import countlib as cl
    >>> hours = pd.date_range("2001-01-01", "2001-02-28 23:00", freq="h")
    >>> record = pd.Series(hours.hour, hours, name="hour")
    >>> cl.climate.monthly_summary(record, "min", "range").tolist()
    [23.0, 23.0]
    """
    require_choice("monthly", monthly, _STATISTICS)
    require_choice("daily", daily, _STATISTICS)
    require_whole("max_missing", max_missing, 0)
    name = str(getattr(record, "name", None) or "record")
    values = readings(record, name).sort_index()
    if record.index.has_duplicates:
        repeated = row_label(record.index[record.index.duplicated()][0])
        raise DataError(f"{name} has more than one value for {repeated}. Keep one station's.")
    present = values.resample("D").count()
    usual = present[present > 0].median()
    if daily in {"std", "range"} and not usual > 1:
        raise DataError(f"A daily {daily} needs several readings a day, and {name} has one.")
    enough = present >= usual * (_day_lengths(record, present.index) if daily == "sum" else 0.5)
    days = _summarise(values, "D", daily).where(enough)
    months = _summarise(days, "MS", monthly)
    missing = months.index.days_in_month - days.resample("MS").count()
    thin = missing > (0 if monthly == "sum" else max_missing)
    if thin.any():
        warn(
            f"{thin.sum()} of {thin.size} months of {name} have too many missing days, and are "
            f"NaN. The first is {thin.idxmax():%Y-%m}.",
            DataWarning,
        )
    return months.mask(thin).rename(f"{name}_{monthly}_{daily}").rename_axis("date")


def _day_lengths(record: pd.Series, days: pd.DatetimeIndex) -> Array | float:
    """As a share of 24 hours: a day on which the clocks go forward has fewer readings."""
    zone = getattr(record.index, "tz", None)
    if zone is None:
        return 1.0
    summer = np.ones(len(days), dtype=bool)
    start, end = (
        (days + pd.Timedelta(days=ahead)).tz_localize(zone, summer, "shift_forward")
        for ahead in (0, 1)
    )
    return np.minimum(((end - start) / pd.Timedelta(days=1)).to_numpy(), 1.0) - 1e-9


def _summarise(values: pd.Series, period: str, statistic: str) -> pd.Series:
    groups = values.resample(period)
    return groups.max() - groups.min() if statistic == "range" else groups.agg(statistic)
