"""A table with a row for each day, in any of the formats or in none."""

import re

import pandas as pd

from countlib.errors import DataError, listing
from countlib.io.reading import Reading, Row
from countlib.io.stations import choice, identity
from countlib.io.stations.formats import CLIMPACT, CLIMPACT_ORDER, PLAIN, Format
from countlib.io.stations.names import LIKE_FLAG, LIKE_WEATHER, folded, stem, units_of
from countlib.io.stations.recognition import recognise
from countlib.io.stations.record import VARIABLES, Record
from countlib.io.stations.roles import DATE_ROLES, Roles, names_variables
from countlib.io.stations.sheet import Sheet


def read(rows: list[Row], reading: Reading, sep: str, roles: Roles, units: str | None) -> Record:
    form, sheet, above = recognise(rows, reading, sep, roles)
    preamble = "\n".join(folded(" ".join(row.cells)) for row in above)
    columns, warnings = _columns(sheet, form, preamble, roles, units)
    variables = {role: name for role, name in columns.items() if role in VARIABLES}
    if form is PLAIN:
        warnings += _unused(sheet, roles, columns)
        form = CLIMPACT if _is_climpact(sheet, columns) else PLAIN

    days = sheet.days({role: name for role, name in columns.items() if role in DATE_ROLES})
    flags = {role: _flag(sheet, form, name) for role, name in variables.items()}
    traces = None
    if name := variables.get("precip"):
        traces = sheet.matches(name, form.trace) & ~sheet.cells[name].isin(reading.codes)
        sheet.cells[name] = sheet.cells[name].mask(traces, "0")
        traces = (traces | sheet.matches(flags["precip"], form.flag_trace)).set_axis(days)
    values = sheet.numbers(variables, form.missing)
    rejected = pd.DataFrame({r: sheet.matches(f, form.flag_rejects) for r, f in flags.items()})
    for role, flag in flags.items():
        if flag and (doubted := sheet.matches(flag, form.flag_doubts) & values[role].notna()).any():
            warnings.append(
                f"{doubted.sum():,} of {values[role].count():,} readings of {role} have the code "
                f"{sheet.cells[flag][doubted].iloc[0]}: suspect, aggregated or only roughly "
                "checked. They were kept."
            )

    record = Record(form.name, values.set_axis(days), {}, None, traces, rejected.set_axis(days))
    for role, name in variables.items():
        if known := _units(sheet, form, preamble, name):
            record.units[role] = known
    if form.likely_units:
        record.likely_units = form.likely_units(values.mask(rejected))
        if units and record.likely_units not in (None, units):
            warnings.append(f"Its digits suggest units={record.likely_units!r}. {units} was used.")
    elif form is CLIMPACT or set(variables) - set(record.units) <= set(roles):
        # ClimPACT asks for metric units, but nothing in its files holds people to that.
        record.likely_units = "metric" if form is CLIMPACT else form.units
    if roles.get("station", "") is not None:
        record.station = _station(sheet, form, preamble, columns)
        unused = sheet.cells.drop(columns=list(columns.values()))
        record.labels = identity.labels(unused, days, bool(record.station))
    record.left_out, record.warnings = dict(sorted(sheet.left_out.items())), warnings
    record.preamble_end = above[-1].line + 1 if above else 0
    return record


def _columns(
    sheet: Sheet, form: Format, preamble: str, roles: Roles, units: str | None
) -> tuple[dict[str, str], list[str]]:
    """The column of each role, and warnings about the choice. If in doubt, it asks."""
    named = choice.named_columns(sheet, roles)
    dates = choice.date_choices(sheet, form, named)
    taken = [*named.values(), *(name for names in dates.values() for name in names)]
    found = choice.variable_choices(sheet, form, preamble, taken)
    is_six = list(dates.values()) == [["1"], ["2"], ["3"]] and len(sheet.names) == 6
    is_assumed = is_six and not sheet.is_named and not names_variables(roles)
    if is_assumed:
        found = {role: [name] for role, name in zip(CLIMPACT_ORDER[3:], "456", strict=True)}
    found = {r: names for r, names in found.items() if r not in roles and names[0] not in taken}

    warnings = []
    if names_variables(roles):  # a variable that was not asked for is no reason to refuse
        for role in [role for role, names in found.items() if len(names) > 1]:
            names = listing(map(repr, found.pop(role)))
            warnings.append(f"{names} could each hold {role}, so none was read.")
    variables = {role: names[0] for role, names in found.items()}
    faults = [
        f"{listing(map(repr, names))} could each hold {'the date' if role == 'date' else role}"
        for role, names in (dates | found).items()
        if len(names) > 1
    ]
    faults += ["no dates were recognised"] * (not dates)
    if not variables and not names_variables(roles):
        faults.append("no column was recognised as tmax, tmin, tmean or precip")
    if faults:
        example = choice.example_dates(sheet, dates, [*variables.values()])
        if not variables and not names_variables(roles):
            variables = choice.example_variable(sheet, form, [*taken, *example.values()])
        kept = {role: name for role, name in named.items() if role not in DATE_ROLES}
        call = _advice(sheet, form, roles, example | kept | variables, units)
        raise DataError(f"{', and '.join(faults)}. {choice.found_columns(sheet)} {call}")

    columns = {role: names[0] for role, names in dates.items()} | named | variables
    if is_assumed:
        warnings.append(
            "The columns have no names, so ClimPACT's order was assumed: year, month, day, "
            "precipitation, maximum and minimum. To confirm or change that, pass "
            f"{choice.as_call(sheet, roles, columns)}."
        )
    return columns, warnings


def _advice(
    sheet: Sheet, form: Format, roles: Roles, example: dict[str, str], units: str | None
) -> str:
    readings = [name for role, name in example.items() if role in VARIABLES]
    if not readings or not set(example) & set(DATE_ROLES):
        return (
            "It needs a row for each day, with a date (or year, month and day, or year and "
            "day_of_year) and a reading. If it has those, name them with columns=."
        )
    call = choice.as_call(sheet, roles, example)
    advice = f"Say which is which. Only as an example, to be checked against the file: {call}"
    is_stated = all(units_of(name, sheet.units[name]) for name in readings)
    if units or form.units or is_stated:
        return f"{advice}."
    return f"{advice}, with units='metric' if they are in °C and mm."


def _unused(sheet: Sheet, roles: Roles, columns: dict[str, str]) -> list[str]:
    """Warnings about the columns that someone might expect to have been read."""
    unused = [name for name in sheet.names if name not in columns.values() and sheet.sample(name)]
    flags = [name for name in unused if LIKE_FLAG.search(folded(name))]
    weather = [name for name in unused if LIKE_WEATHER.search(folded(name)) and name not in flags]
    warnings = []
    if weather and not set(roles) & set(VARIABLES):
        warnings.append(
            f"Not read: {listing(map(repr, weather))}. To choose the variables yourself, start "
            f"from {choice.as_call(sheet, roles, columns)}."
        )
    if flags:
        warnings.append(
            f"The flags in {listing(map(repr, flags))} were not applied, since their meaning is "
            "unknown. Empty any reading that they reject."
        )
    return warnings


def _is_climpact(sheet: Sheet, columns: dict[str, str]) -> bool:
    if len(sheet.names) != len(CLIMPACT_ORDER):
        return False
    if not columns.items() <= dict(zip(CLIMPACT_ORDER, sheet.names, strict=True)).items():
        return False
    # With names, the same six columns are common in US units, but never with ClimPACT's -99.9.
    is_stated = any(units_of(name, sheet.units[name]) for name in columns.values())
    return not sheet.is_named or (not is_stated and bool(sheet.cells.isin(["-99.9"]).any().any()))


def _flag(sheet: Sheet, form: Format, name: str) -> str | None:
    """The column that qualifies `name`: of several, the next to its right."""
    place = sheet.names.index(name)
    others = sheet.names[place + 1 :] + sheet.names[:place]
    return next(iter(choice.like(form.flag.replace("{}", re.escape(stem(name))), others)), None)


def _units(sheet: Sheet, form: Format, preamble: str, name: str) -> str | None:
    pattern = form.units_above.replace("{}", re.escape(stem(name)))
    above = re.search(pattern, preamble, re.M) if pattern else None
    is_own = choice.like("|".join(form.variables.values()), [name])
    stated = units_of(name, above[1] if above else sheet.units[name])
    return stated or (form.units if is_own else None)


def _station(sheet: Sheet, form: Format, preamble: str, columns: dict[str, str]) -> str | None:
    free = [name for name in sheet.names if name not in columns.values()]
    patterns = [form.station] if form.marks else identity.STATION_NAMES
    found = (name for pattern in patterns for name in choice.like(pattern, free))
    name = columns.get("station") or next(found, None)
    station = identity.only_station(sheet.cells[name]) if name else None
    if not station and form.station_above:
        above = re.search(form.station_above, preamble, re.M)
        station = " ".join(above.groups()).upper() if above else None
    return station and station.zfill(form.station_digits)
