"""ClimPACT's and RClimDex's six columns, and any table with names such as date and tmax."""

import re

from countlib.errors import DataError
from countlib.io.numbers import is_number
from countlib.io.reading import Reading, Row
from countlib.io.stations.record import Record, Sheet

_CLIMPACT = ["year", "month", "day", "precip", "tmax", "tmin"]
_NAMES = {
    "tmax": r"t_?max|tx|max(imum)?[ _.]*temp(erature)?|temp(erature)?[ _.]*max",
    "tmin": r"t_?min|tn|min(imum)?[ _.]*temp(erature)?|temp(erature)?[ _.]*min",
    "tmean": r"t_?(mean|avg)|tg|mean[ _.]*temp(erature)?|temp(erature)?[ _.]*mean",
    "precip": r"(total[ _])?(precip(itation)?|rain(fall)?)([ _](amount|sum))?|prcp|prec|pr|rr",
}
_UNITS = {
    "metric": r"(°|º|deg(rees?)?)?[ _]?c(elsius)?|mm(/d(ay)?)?|millimet(re|er)s",
    "us": r"(°|º|deg(rees?)?)?[ _]?f(ahrenheit)?|in(ch(es)?)?",
    "tenths": r"0[.,]1 ?(mm|°?c)",
}


def read_climpact(rows: list[Row], reading: Reading, sep: str) -> Record | None:
    """Year, month, day, precipitation, maximum and minimum, with no names, and -99.9 for none."""
    filled = [row for row in rows if any(row.cells)]
    start = next((i for i, row in enumerate(filled[:20]) if is_number(row.cells[0])), None)
    if start is None or any(sum(map(bool, row.cells)) >= 6 for row in filled[:start]):
        return None
    first = filled[start].cells
    is_dated = len(first) >= 6 and re.fullmatch(
        r"\d{4}([.,]0)?( \d\d?([.,]0)?){2}", " ".join(first[:3])
    )
    if not is_dated or any(first[6:]):
        return None
    sheet = Sheet.below(-1, [Row(-1, _CLIMPACT), *filled[start:]], reading, sep)
    values = sheet.numbers({name: name for name in _CLIMPACT[3:]}, codes=(-99.9,))
    return Record("ClimPACT", values.set_axis(sheet.days()), dict.fromkeys(values, "metric"))


def read_named(rows: list[Row], reading: Reading, sep: str) -> Record:
    unknown = (
        "it is not in a format of ECA&D, GHCN-Daily, Environment Canada or ClimPACT, and has no "
        "column named tmax, tmin, tmean or precip."
    )
    if not any(_variable(cell.lower()) for row in rows[:200] for cell in row.cells):
        raise DataError(unknown if any(any(row.cells) for row in rows) else "it is empty.")
    sheet = Sheet.below(None, rows, reading, sep)
    below = {name.lower(): unit.lower() for name, unit in sheet.cells.attrs["units"].items()}
    columns: dict[str, str] = {}
    units: dict[str, str] = {}
    for name in sheet.cells:
        if found := _variable(name):
            variable, stated = found
            if variable in columns.values():
                raise DataError(f"two columns hold {variable}. Keep one.")
            columns[name], stated = variable, stated or below[name].strip("()[] ")
            if known := [key for key, unit in _UNITS.items() if re.fullmatch(unit, stated)]:
                units[variable] = known[0]
            elif stated not in {"", "-"}:
                raise DataError(f"{name!r} is in {stated!r}. Convert it to °C, °F, mm or inches.")
    if not columns:
        raise DataError(unknown)
    traces = None
    for name in (name for name, variable in columns.items() if variable == "precip"):
        traces = sheet.text(name).str.lower().isin(["t", "tr", "trace"])
        sheet.cells[name] = sheet.cells[name].mask(traces, "0")
    values = sheet.numbers(columns, codes=(-99.9, -999, -9999)).set_axis(sheet.days())
    traces = None if traces is None else traces.set_axis(values.index)
    is_six = [columns.get(name, name) for name in sheet.cells] == _CLIMPACT
    # The same six columns are common in US units, but never with ClimPACT's -99.9.
    if is_six and not units and sheet.cells.isin(["-99.9"]).any(axis=None):
        return Record("ClimPACT", values, dict.fromkeys(values, "metric"), traces=traces)
    return Record("table", values, units, sheet.station("station"), traces)


def _variable(name: str) -> tuple[str, str] | None:
    """The variable that a column's name stands for, and any unit after it."""
    for variable, pattern in _NAMES.items():
        units = "|".join(_UNITS.values())
        if found := re.fullmatch(
            rf"(?:{pattern})(?:[ _,]+(?P<a>{units})| ?[(\[](?P<b>\D.*|0.*)[)\]])?", name
        ):
            return variable, (found["a"] or found["b"] or "").strip()
    return None
