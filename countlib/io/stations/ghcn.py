"""NOAA's GHCN-Daily: the fixed-width .dly files, and both kinds of CSV file."""

import re

import pandas as pd

from countlib.errors import DataError
from countlib.io.reading import Reading, Row
from countlib.io.stations.record import Record, Sheet, line_with, only_station

_COLUMNS = {"tmax": "tmax", "tmin": "tmin", "tavg": "tmean", "prcp": "precip"}
_STATION = r"[A-Z]{2}[A-Z0-9_-]{9}"
_MONTH_LINE = re.compile(rf"({_STATION})(\d{{4}})(\d\d)([A-Z][A-Z0-9*]{{3}})[ \d-]{{5}}")
_LONG_NAMES = ["id", "date", "element", "data_value", "m_flag", "q_flag", "s_flag", "obs_time"]
_LEAST_EVIDENCE = 10


def read_dly(text: str) -> Record | None:
    """A line for each month and element, with a value and three flags for each of 31 days."""
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip().strip("`")}
    if not any(_MONTH_LINE.match(line) for line in list(lines.values())[:5]):
        return None
    entries = []
    for n, line in lines.items():
        found = _MONTH_LINE.match(line)
        days = [line.ljust(269)[start : start + 8] for start in range(21, 269, 8)]
        if not found or not all(re.fullmatch(r" *-?\d+", day[:5]) for day in days):
            raise DataError(f"line {n} is cut short or out of line. Fetch the file again.")
        station, year, month, element = found.groups()
        entries += [
            (station, f"{year}{month}{number:02}", element, float(day[:5]), day[5], day[6].strip())
            for number, day in enumerate(days, 1)
            if element.lower() in _COLUMNS and day[:5] != "-9999"
        ]
    table = pd.DataFrame(entries, columns=_LONG_NAMES[:6])
    table["date"] = pd.to_datetime(table["date"], format="%Y%m%d", errors="coerce")
    if table["date"].hasnans:
        raise DataError("it has a value for a day that does not exist. Fetch the file again.")
    return _from_long(table)


def read_long(rows: list[Row], reading: Reading, sep: str) -> Record | None:
    """A line for each day and element, as in the files by station. The names are optional."""
    first = next(
        (row.cells for row in rows[:200] if re.fullmatch(_STATION, "".join(row.cells[:1]))), []
    )
    if (
        len(first) < 6
        or not re.fullmatch(r"[A-Z][A-Z0-9*]{3}", first[2])
        or not first[1][:1].isdigit()
    ):
        return None
    start = next(i for i, row in enumerate(rows) if row.cells is first)
    body = [row for row in rows[start:] if "".join(row.cells[2:3]).lower() in _COLUMNS]
    if not body:
        raise DataError("it has no daily temperatures or precipitation.")
    names = Row(-1, (_LONG_NAMES + [""] * len(first))[: len(first)])
    sheet = Sheet.below(-1, [names, *body], reading, sep)
    values = sheet.numbers({"data_value": "data_value"}, codes=(-9999,))["data_value"]
    return _from_long(sheet.cells.assign(date=sheet.days(), data_value=values))


def read_wide(rows: list[Row], reading: Reading, sep: str) -> Record | None:
    """A line for each day, as Climate Data Online exports it."""
    line = line_with(rows, {"station"}, {"date"}, set(_COLUMNS))
    if line is None:
        return None
    sheet = Sheet.below(line, rows, reading, sep)
    station = (sheet.station("station") or "").removeprefix("GHCND:")
    if not re.fullmatch(_STATION, station):
        return None
    values = sheet.numbers(_COLUMNS, codes=(-9999, 9999)).set_axis(sheet.days())
    # The attributes are the measurement, quality and source flags, with commas between.
    flags = {
        new: (sheet.text(f"{name}_attributes") + ",,").set_axis(values.index).str.split(",")
        for name, new in _COLUMNS.items()
    }
    rejected = pd.DataFrame({name: parts.str[1].str.strip() != "" for name, parts in flags.items()})
    units = _evident_units(values.mask(rejected[list(values)]))
    known = dict.fromkeys(values, units) if units else {}
    return Record("GHCN-Daily", values, known, station, flags["precip"].str[0] == "T", rejected)


def _from_long(table: pd.DataFrame) -> Record:
    if table.empty:
        raise DataError("it has no daily temperatures or precipitation.")
    station = only_station(table["id"])
    table = table.assign(element=table["element"].str.lower().map(_COLUMNS)).drop_duplicates()
    if (twice := table.duplicated(["date", "element"])).any():
        raise DataError(f"it has two readings for {table['date'][twice].iloc[0]:%Y-%m-%d}.")
    values, measured, quality = (
        table.pivot(index="date", columns="element", values=name).rename_axis(columns=None)
        for name in ("data_value", "m_flag", "q_flag")
    )
    traces = measured["precip"] == "T" if "precip" in measured else None
    units = dict.fromkeys(values, "tenths")
    return Record("GHCN-Daily", values, units, station, traces, quality.fillna("") != "")


def _evident_units(values: pd.DataFrame) -> str | None:
    """An export does not state its units, but each of the three leaves its own digits.

    US exports have whole degrees and hundredths of an inch, metric ones have tenths, and the
    archive's have whole numbers of tenths.
    """
    heat = values.drop(columns="precip", errors="ignore").stack().dropna()
    rain = values.get("precip", pd.Series(dtype=float)).dropna().drop_duplicates()
    has_tenths = (heat % 1 != 0).any()
    if ((rain * 10).round(6) % 1 != 0).any():
        return None if has_tenths else "us"
    if has_tenths:
        return "metric" if heat.max() < 60 else None
    if (rain % 1 != 0).any():
        return "metric" if heat.empty and (rain % 1 != 0).sum() >= _LEAST_EVIDENCE else None
    return "tenths" if heat.abs().max() > 140 else None
