"""Which station a record is of, and that it is of only one."""

import re

import pandas as pd

from countlib.errors import DataError, DataWarning, warn
from countlib.io.dates import is_date
from countlib.io.numbers import is_missing, is_number
from countlib.io.stations.names import LIKE_FLAG, LIKE_WEATHER, folded
from countlib.io.stations.record import Record

_PLACE = "(stations?|stn|sta|site|location|climate|wmo|gauge)"
# An identifier is preferred to a name, which can change while the station stays.
STATION_NAMES = [
    f"station|stn|{_PLACE}[ _.]?(id|identifier|no|nr|num|number|nummer|code)[.]?",
    f"site|location|{_PLACE}[ _.]?(name|namn)",
]
_NOT_A_PLACE = re.compile(
    "year|month|season|week|day|time|period|note|comment|remark|source|file|unit|element|variable"
    "|param|product|observer|status|weather|condition|summary|descr|type|icon|wind|dir|press"
    "|sky|cloud"
)
_WAY_OUT = "If that column does not name the station, pass columns={'station': None}."


def only_station(identifiers: pd.Series) -> str | None:
    distinct = (str(cell) for cell in identifiers.unique() if not is_missing(cell))
    # A spreadsheet may write 7 as 7.0, and Climate Data Online may put its data set in front.
    found = list(dict.fromkeys(re.sub(r"^GHCND:|[.,]0$", "", cell) for cell in distinct))
    if len(found) > 1:
        raise DataError(f"it holds several stations ({found[0]}, {found[1]}). Keep one.")
    return found[0] if found else None


def labels(unused: pd.DataFrame, days: pd.DatetimeIndex, is_identified: bool) -> dict[str, str]:
    """The columns that could name a station, whatever they are called. None may name several."""
    found: dict[str, str] = {}
    for name, column in unused.items():
        key, distinct = folded(str(name)), column.unique()
        if any(known.search(key) for known in (_NOT_A_PLACE, LIKE_FLAG, LIKE_WEATHER)):
            continue
        if len(distinct) > max(len(column) / 2, 1) or any(map(is_missing, distinct)):
            continue
        is_label = not is_identified and all(map(_is_label, distinct))
        if len(distinct) == 1:
            found |= {key: str(distinct[0])} if is_label else {}
            continue
        repeats = days.has_duplicates and pd.MultiIndex.from_arrays([days, column]).is_unique
        follow = is_label and (column != column.shift()).sum() == len(distinct)
        if (repeats and not re.fullmatch("h|hh|hr|hour", key)) or follow:
            raise DataError(
                f"it seems to hold several stations ({distinct[0]}, {distinct[1]} in {name!r}). "
                + ("Keep one." if repeats else f"Keep one. {_WAY_OUT}")
            )
    return found


def require_one_station(records: list[Record]) -> None:
    """Check the last record against the earlier ones."""
    new = records[-1]
    for old in records[:-1]:
        if old.station and new.station:
            if old.station.lstrip("0").casefold() == new.station.lstrip("0").casefold():
                continue
            message = f"it is of station {new.station}, and an earlier file of {old.station}."
            if old.format == new.format:
                raise DataError(message)
            warn(
                f"Publishers number stations differently, so check the last file: {message}",
                DataWarning,
            )
        for name, label in new.labels.items():
            if old.labels.get(name, label).casefold() != label.casefold():
                raise DataError(
                    f"it seems to be of station {label} (in {name!r}), and an earlier file of "
                    f"{old.labels[name]}. {_WAY_OUT}"
                )


def _is_label(cell: str) -> bool:
    """A word, or a whole number with too many digits for a reading or a year."""
    return (
        len(cell) > 4 if cell.isdigit() else not (is_number(cell) or is_date(cell) or ":" in cell)
    )
