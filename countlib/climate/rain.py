"""Wet days and dry spells."""

import numpy as np
import pandas as pd

from countlib.climate.daily import every_day
from countlib.design.columns import refuse_rows


def wet_days(precip: pd.Series, above: float = 0.0, *, at_least: float | None = None) -> pd.Series:
    """1 on each day with more than `above` of precipitation, 0 on the others, NaN if unknown.

    Parameters
    ----------
    precip : Series
        Daily amounts, indexed by date.
    above : float
        In the unit of `precip`.
    at_least : float, optional
        In place of `above`, the least amount that is wet. Climate indices use ``at_least=1`` mm.

    Returns
    -------
    Series
        Named `wet`, with a value for every day from the first to the last.

    Examples
    --------
    >>> import pandas as pd
    >>> import countlib as cl
    >>> days = pd.to_datetime(["2020-02-27", "2020-02-28", "2020-03-01"])
    >>> cl.climate.wet_days(pd.Series([0.0, 4.2, 0.1], index=days)).tolist()
    [0.0, 1.0, nan, 1.0]
    """
    if not 0 <= above < np.inf:
        raise ValueError(f"above must be an amount of 0 or more, not {above!r}.")
    if at_least is not None and (above or not 0 < at_least < np.inf):
        raise ValueError(
            f"at_least must be an amount above 0, in place of above, not {at_least!r}."
        )
    amounts = every_day(precip, "precip")
    remedy = "an amount cannot be negative. Use NaN for a missing day, and 0 for a trace"
    refuse_rows(amounts, amounts < 0, "precip", remedy)
    # An amount that was converted, or stored with few digits, may fall just short of the limit.
    wet = amounts > above * (1 + 1e-6) if at_least is None else amounts >= at_least * (1 - 1e-6)
    return wet.astype(float).mask(amounts.isna()).rename("wet")


def dry_spells(wet: pd.Series) -> pd.DataFrame:
    """Each run of dry days in a 0-or-1 series by date.

    Parameters
    ----------
    wet : Series
        1 for a wet day and 0 for a dry one, by date, as from `wet_days`.

    Returns
    -------
    DataFrame
        `start`, `end`, `length` and `complete`. A spell that meets a missing day, or an end of the
        record, is not complete: it may have been longer.

    Examples
    --------
    >>> import pandas as pd
    >>> import countlib as cl
    >>> wet = pd.Series([1, 0, 0, 1, 0], index=pd.date_range("2020-01-01", periods=5))
    >>> cl.climate.dry_spells(wet)[["length", "complete"]].to_numpy().tolist()
    [[2, True], [1, False]]
    """
    days = every_day(wet, "wet")
    refuse_rows(days, days.notna() & ~days.isin([0, 1]), "wet", "a day is 0 or 1. See wet_days")
    padded = np.concatenate([[np.nan], days, [np.nan]])
    first, after = np.flatnonzero(np.diff(padded == 0)).reshape(-1, 2).T
    return pd.DataFrame(
        {
            "start": days.index[first],
            "end": days.index[after - 1],
            "length": after - first,
            "complete": (padded[first] == 1) & (padded[after + 1] == 1),
        }
    )
