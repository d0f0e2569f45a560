"""NOAA's GHCN-Daily: the files that list elements, and the units of an export."""

import re

import pandas as pd

from countlib.errors import DataError, listing
from countlib.io.reading import Reading, Row
from countlib.io.stations.identity import only_station
from countlib.io.stations.record import VARIABLES, Record
from countlib.io.stations.roles import Roles
from countlib.io.stations.sheet import Sheet, as_left_out

_ELEMENTS = {"tmax": "TMAX", "tmin": "TMIN", "tmean": "TAVG", "precip": "PRCP"}
STATION = r"[A-Z]{2}[A-Z0-9_-]{9}"
_MONTH_LINE = re.compile(rf"({STATION})(\d{{4}})(\d\d)([A-Z][A-Z0-9*]{{3}})[ \d-]{{5}}")
_LONG_NAMES = ["id", "date", "element", "data_value", "m_flag", "q_flag", "s_flag", "obs_time"]
_LEAST_EVIDENCE = 10


def read_dly(text: str, roles: Roles) -> Record | None:
    """A line for each month and element, with a value and three flags for each of 31 days."""
    lines = {n: line for n, line in enumerate(text.split("\n"), 1) if line.strip().strip("`")}
    if not any(_MONTH_LINE.match(line) for line in list(lines.values())[:5]):
        return None
    elements, entries = _elements(roles, {line[17:21] for line in lines.values()}), []
    for n, line in lines.items():
        found = _MONTH_LINE.match(line)
        days = [line.ljust(269)[start : start + 8] for start in range(21, 269, 8)]
        if not found or not all(re.fullmatch(r" *-?\d+", day[:5]) for day in days):
            raise DataError(f"line {n} is cut short or out of line. Fetch the file again.")
        station, year, month, element = found.groups()
        entries += [
            (station, f"{year}{month}{number:02}", element, float(day[:5]), day[5], day[6].strip())
            for number, day in enumerate(days, 1)
            if element in elements and day[:5] != "-9999"
        ]
    table = pd.DataFrame(entries, columns=_LONG_NAMES[:6])
    table["date"] = pd.to_datetime(table["date"], format="%Y%m%d", errors="coerce")
    if table["date"].hasnans:
        raise DataError("it has a value for a day that does not exist. Fetch the file again.")
    return _from_long(table, elements)


def read_long(rows: list[Row], reading: Reading, sep: str, roles: Roles) -> Record | None:
    """A line for each day and element, as in the files by station. The names are optional."""
    first = next(
        (row.cells for row in rows[:200] if re.fullmatch(STATION, "".join(row.cells[:1]))), []
    )
    if (
        len(first) < 6
        or not re.fullmatch(r"[A-Z][A-Z0-9*]{3}", first[2])
        or not first[1][:1].isdigit()
    ):
        return None
    start = next(i for i, row in enumerate(rows) if row.cells is first)
    listed = [r for r in rows[start:] if r.cells[2:] and re.fullmatch(STATION, r.cells[0])]
    elements = _elements(roles, {row.cells[2].upper() for row in listed})
    body = [row for row in rows[start:] if "".join(row.cells[2:3]).upper() in elements]
    if not body:
        raise DataError("it has no daily temperatures or precipitation.")
    sheet = Sheet.under((_LONG_NAMES + [""] * len(first))[: len(first)], body, reading, sep)
    values = sheet.numbers({"value": "data_value"}, codes=(-9999,))["value"]
    table = sheet.cells.assign(date=sheet.days({"date": "date"}), data_value=values)
    record = _from_long(table, elements)
    header = [row for row in rows[:start] if "element" in map(str.lower, row.cells)]
    known = {row.line for row in listed + body + header}
    record.left_out = as_left_out([r for r in rows if r.line not in known], sep) | sheet.left_out
    return record


def _elements(roles: Roles, present: set[str]) -> dict[str, str]:
    """The variable of each element to read. In these files, `columns` names elements."""
    for role, name in roles.items():
        is_usual = (role, str(name).lower()) in {("date", "date"), ("date", "2"), ("station", "id")}
        if not (is_usual or name is None or (role in VARIABLES and str(name).upper() in present)):
            raise DataError(
                f"it lists GHCN-Daily's elements, and {name!r} cannot be its {role}. Give only "
                f"variables, from {listing(sorted(present), 40)}."
            )
    named = {str(name).upper(): r for r, name in roles.items() if r in VARIABLES and name}
    return {name: role for role, name in _ELEMENTS.items() if role not in roles} | named


def _from_long(table: pd.DataFrame, elements: dict[str, str]) -> Record:
    if table.empty:
        raise DataError("it has no daily temperatures or precipitation.")
    station = only_station(table["id"])
    table = table.assign(element=table["element"].str.upper().map(elements)).drop_duplicates()
    if (twice := table.duplicated(["date", "element"])).any():
        raise DataError(f"it has two readings for {table['date'][twice].iloc[0]:%Y-%m-%d}.")
    values, measured, quality = (
        table.pivot(index="date", columns="element", values=name).rename_axis(columns=None)
        for name in ("data_value", "m_flag", "q_flag")
    )
    traces = measured["precip"] == "T" if "precip" in measured else None
    units = dict.fromkeys(values, "tenths")
    return Record("GHCN-Daily", values, units, station, traces, quality.fillna("") != "")


def evident_units(values: pd.DataFrame) -> str | None:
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
