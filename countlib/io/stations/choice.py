"""Which columns to read: those that the user names, and then those that are recognised."""

import re
from collections.abc import Iterator

from countlib.errors import DataError, collected_warnings, listing, suggestion
from countlib.io.dates import is_date, is_date_name
from countlib.io.numbers import is_number
from countlib.io.stations.formats import PLAIN, Format
from countlib.io.stations.names import LIKE_FLAG, LIKE_WEATHER, folded, stem, variable_of
from countlib.io.stations.record import POSSIBLE, VARIABLES
from countlib.io.stations.roles import CALENDARS, DATE_ROLES, Roles
from countlib.io.stations.sheet import Sheet

Choices = dict[str, list[str]]  # the columns that could play each role

_PARTS = {
    "year": "(local_)?year|yr|yyyy",
    "month": "(local_)?month|mon?|mm",
    "day": "(local_)?day|dy|dd",
    "day_of_year": "doy|[jy]day|day[ _]?of[ _]?(the )?year|julian([ _]?day)?",
}
_YEAR = r"(1[6-9]|2[01])\d\d"
_COMPACT_DATE = re.compile(rf"{_YEAR}(0[1-9]|1[0-2])[0-3]\d([.,]0)?")
_MOST_SHOWN = 40


def named_columns(sheet: Sheet, roles: Roles) -> dict[str, str]:
    named: dict[str, str] = {}
    for role, wanted in roles.items():
        if wanted is None:
            continue
        if (name := sheet.find(wanted)) is None:
            hint = suggestion(str(wanted), sheet.names) if isinstance(wanted, str) else ""
            hint = f" {hint}" * hint.startswith("Did")
            raise DataError(f"it has no column {wanted!r}.{hint} {found_columns(sheet)}")
        if name in named.values():
            raise DataError(f"column {wanted!r} is given two roles. {found_columns(sheet)}")
        named[role] = name
    return named


def date_choices(sheet: Sheet, form: Format, named: dict[str, str]) -> Choices:
    """For the first way of giving a day that the table allows; empty if there is none."""
    free = [name for name in sheet.names if name not in named.values()]
    given = {role: [name] for role, name in named.items() if role in DATE_ROLES}
    found = {role: like(pattern, free) for role, pattern in _PARTS.items()}
    if not sheet.is_named and not given:
        parts = next((one for one in _parts_by_value(sheet, free) if "month" in one), {})
        found |= {role: [name] for role, name in parts.items() if next(iter(parts)) == "year"}
    if not given:
        found["date"] = like(form.date, free) or [n for n in free if _holds_dates(sheet, n)]
        # A faulty column of dates is better refused by its line than not found.
        found["date"] = found["date"] or [n for n in free if is_date_name(n) and sheet.sample(n)]
    found |= given
    for roles in CALENDARS:
        if set(given) <= set(roles) and all(found.get(role) for role in roles):
            return {role: found[role] for role in roles}
    return {}


def variable_choices(sheet: Sheet, form: Format, preamble: str, taken: list[str]) -> Choices:
    found = {role: like(pattern, sheet.names) for role, pattern in form.variables.items()}
    if form.legend:
        columns = [name for name in sheet.names if any(name in own for own in found.values())]
        lines = preamble.split("\n")
        told = [role for line in lines for role, p in form.legend.items() if re.search(p, line)]
        pairs = zip(told, columns, strict=True) if len(told) == len(columns) else []
        found = {role: [name] for role, name in pairs}
    # Publishers list rain apart from snow, so their rain is not all the precipitation.
    usual = [name for name in sheet.names if form is PLAIN or "rain" not in folded(name)]
    choices = {
        role: found.get(role) or [name for name in usual if variable_of(name) == role]
        for role in VARIABLES
    }
    choices = {role: [n for n in names if n not in taken] for role, names in choices.items()}
    return {role: names for role, names in choices.items() if names}


def like(pattern: str, names: list[str]) -> list[str]:
    """The names that fit, less any units, and any number that tells repeated names apart."""
    return [n for n in names if pattern and re.fullmatch(rf"({pattern})( \(\d+\))?", stem(n))]


def found_columns(sheet: Sheet) -> str:
    if sheet.is_named:
        return f"Its columns are {listing(map(repr, sheet.names), _MOST_SHOWN)}."
    first = (f"{name} ({cell})" for name, cell in sheet.cells.iloc[0].items())
    return f"Its columns have no names. By position, they are {listing(first, _MOST_SHOWN)}."


def as_call(sheet: Sheet, roles: Roles, columns: dict[str, str]) -> str:
    """The argument that picks `columns`, and keeps what the user has asked for."""
    shown = {role: name if sheet.is_named else int(name) for role, name in columns.items()}
    return f"columns={shown | {role: name for role, name in roles.items() if name is None}!r}"


def example_dates(sheet: Sheet, choices: Choices, taken: list[str]) -> dict[str, str]:
    """Columns that make a different day of each row, to show in a refusal."""
    free = [name for name in sheet.names if name not in taken]
    first = {role: names[0] for role, names in choices.items()}
    # The start or end of a period has a time of day, and may lie in another day.
    whole = sorted(choices.get("date", []), key=lambda name: ":" in sheet.cells[name].iloc[0])
    trials = [{"date": name} for name in whole] or [first] * bool(first)
    if len(trials) == 1:
        return trials[0]
    for columns in trials or _parts_by_value(sheet, free):
        try:
            with collected_warnings():
                if sheet.days(columns).is_unique:
                    return columns
        except DataError:
            continue
    return trials[0] if trials else {}


def example_variable(sheet: Sheet, form: Format, taken: list[str]) -> dict[str, str]:
    """A column that could hold readings, to show in a refusal."""
    free = [name for name in sheet.names if name not in taken and not LIKE_FLAG.search(stem(name))]
    for name in sorted(free, key=lambda name: not LIKE_WEATHER.search(folded(name))):
        try:
            with collected_warnings():
                values = sheet.numbers({"": name}, form.missing)[""].dropna()
        except DataError:
            continue
        words = {"precip": "rain|prec|prcp|nieder|neder", "tmin": "min|low", "tmean": "mean|av[eg]"}
        likely = [role for role, word in words.items() if re.search(word, folded(name))]
        values /= 10 if form.units == "tenths" else 1
        for role in [*likely, "tmax", "precip"]:
            if len(values) and values.between(*POSSIBLE[role]).all():
                return {role: name}
    return {}


def _holds_dates(sheet: Sheet, name: str) -> bool:
    sample = sheet.sample(name)
    fits = [is_date(cell) or bool(_COMPACT_DATE.fullmatch(cell)) for cell in sample]
    if is_date_name(name):  # a spreadsheet's count of days
        fits = [fit or (is_number(c) and len(c) > 4) for fit, c in zip(fits, sample, strict=True)]
    return sum(fits) > len(fits) / 2


def _parts_by_value(sheet: Sheet, free: list[str]) -> Iterator[dict[str, str]]:
    """Ways to read a column of years and its neighbours as days."""

    def holds(name: str, pattern: str) -> bool:
        fits = [bool(re.fullmatch(f"({pattern})([.,]0)?", cell)) for cell in sheet.sample(name)]
        return sum(fits) > len(fits) / 2

    for j, year in enumerate(free):
        if not holds(year, _YEAR):
            continue
        after, before = free[j + 1 : j + 3], free[max(j - 2, 0) : j]
        if len(after) == 2 and holds(after[0], "0?[1-9]|1[0-2]") and holds(after[1], r"[0-3]?\d"):
            yield {"year": year, "month": after[0], "day": after[1]}
        if len(before) == 2:
            yield {"day": before[0], "month": before[1], "year": year}
            yield {"month": before[0], "day": before[1], "year": year}
        if after:
            yield {"year": year, "day_of_year": after[0]}
        return
