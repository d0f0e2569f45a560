"""Dates, in whichever order a file writes them."""

import re

import pandas as pd

from countlib.errors import DataError, DataWarning, warn

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_FIELD = rf"(\d{{4}}|\d\d?(?:st|nd|rd|th)?|{_MONTH})"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_FIELD}([-/. ]|[.,] ){_FIELD}"
    rf"(?:(?:[-/. ]|[.,] ){_FIELD}\.?"
    r"(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?)?",
    re.I | re.A,
)
_DATE_NAME = re.compile(r"(^|(?<!to)[^a-z])(date|datum|fecha|yyyymmdd|datetime)($|[^a-z])", re.I)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def is_date(cell: str) -> bool:
    """Whether `cell` has the shape of a date, or of a month such as 2020-03 or Mar-20."""
    if not (found := _DATE.fullmatch(cell)):
        return False
    first, joint, second, third = found.groups()[:4]
    if first.isalpha() or second.isalpha():
        if third is None:  # 13-Jun and Jun 13 have no year, but Jun-13 is a spreadsheet's month
            digits = second if first.isalpha() else first
            is_short_year = first.isalpha() and joint == "-" and len(digits) == 2
            return digits.isdigit() and (len(digits) == 4 or is_short_year)
        return not (first.isalpha() and second.isalpha())
    if third is None:  # 2019-20 is a season, and 2020.5 a number
        year, month = sorted([first, second], key=len, reverse=True)
        return joint in "-/" and len(year) == 4 and len(month) < 3 and month[:2].isdigit()
    return joint != " " and len(second) < 3 and (len(first) == 4 or len(third) > 1)


def are_dates(sample: list[str], name: str) -> bool:
    """Whether a column holds dates, and not weeks such as 2020-07 or winters such as 2008/09."""
    pairs = [found for cell in sample if (found := re.fullmatch(r"(\d{4})[-/](\d\d)", cell))]
    is_winters = len(pairs) > 1 and all((int(one[1]) + 1) % 100 == int(one[2]) for one in pairs)
    if pairs and (is_winters or re.search("week|woche|^kw", name, re.I)):
        return False
    foreign = (cell for cell in sample if re.search(r"[^\W\d]{3}", cell) and not is_date(cell))
    return sum(map(is_date, sample)) > len(sample) / 2 and sum(map(_has_digit, foreign)) == 0


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def is_date_name(name: str) -> bool:
    return bool(_DATE_NAME.search(name))


def from_numbers(values: pd.Series, name: str) -> pd.Series | None:
    """A column of dates as 20200131, or as a spreadsheet's count of days; else None."""
    known = values.dropna()
    if known.empty:
        return None
    if known.between(10000101, 29991231).all():
        parts = {"year": values // 10_000, "month": values // 100 % 100, "day": values % 100}
        return _checked(from_parts(pd.DataFrame(parts)), values, name)
    if known.between(1, 80_000).all() and known.max() > 10_000:
        dates = pd.Timestamp("1899-12-30") + pd.to_timedelta((values * 86400).round(), "s")
        warn(
            f"{name!r} was read as a spreadsheet's numbers for dates, so that {known.iloc[0]:g} is "
            f"{dates.dropna().iloc[0]:%Y-%m-%d}. If not, save the dates as text.",
            DataWarning,
        )
        return dates
    return None


def from_text(cells: pd.Series, name: str, order: str | None) -> pd.Series:
    """`cells`, which are labelled by line and none missing, as local dates and times."""
    refuse_lines(cells, ~cells.map(is_date), name, "is not a date")
    parts = pd.DataFrame([_DATE.findall(cell)[0] for cell in cells], cells.index)
    fields = pd.DataFrame(map(_fields, parts[0], parts[2], parts[3]), cells.index)
    known = fields[3]
    # Points between the numbers always mean that the day is first.
    usual = "dmy" if parts[1].str.startswith(".").all() else None
    open_orders = [one for one in _ORDERS if (order or usual) in (None, one)]
    readings = {one: _assemble(fields, known.fillna(one)) for one in open_orders}
    if not order and len(readings) > 1 and (known.isna() & (fields[2].str.len() == 4)).any():
        del readings["ymd"]
    best = max(readings.values(), key=lambda dates: dates.notna().sum())
    valid = {one: dates for one, dates in readings.items() if dates.notna().all()}
    _checked(best, cells, name)
    if rivals := [dates for dates in valid.values() if not dates.equals(best)]:
        choices = ", or ".join(f"dates={one!r} for {_ORDERS[one]}" for one in valid)
        example = cells[rivals[0] != best].iloc[0]
        raise DataError(
            f"{example!r} in {name!r} can be read in more than one way. Pass {choices}."
        )
    if (short := fields[[0, 1, 2]].map(len).max(axis=1) < 4).any():
        warn(
            f"{name!r} has years of two digits. {cells[short].iloc[0]!r} was read as "
            f"{best[short].iloc[0]:%Y-%m-%d}, and no year as later than next year.",
            DataWarning,
        )
    hours, minutes, seconds = (pd.to_numeric(parts[k].replace("", "0")) for k in (4, 5, 6))
    hours = hours.where(parts[7] == "", hours % 12 + 12 * (parts[7].str.lower() == "pm"))
    return best + pd.to_timedelta(3600 * hours + 60 * minutes + seconds, "s")


def from_parts(parts: pd.DataFrame) -> pd.Series:
    """From a `year`, a `month` and a `day`; NaT where they make no date."""
    is_sound = (parts % 1 == 0).all(axis=1) & parts["year"].between(1000, 9999)
    is_sound &= parts["month"].between(1, 12) & parts["day"].between(1, 31)
    year, month, day = parts[["year", "month", "day"]].where(is_sound, 1).to_numpy(dtype=int).T
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_sound &= days.astype("datetime64[M]") == months
    return pd.Series(days.astype("datetime64[us]"), parts.index).where(is_sound)


def refuse_lines(cells: pd.Series, bad: pd.Series, name: str, fault: str) -> None:
    if bad.any():
        cell = cells[bad].iloc[0]
        shown = repr(str(cell)) if isinstance(cell, str) else f"{cell:.10g}"
        raise DataError(f"line {bad.idxmax()}: {shown} in {name!r} {fault}.")


def _fields(*written: str) -> tuple[str, str, str, str | None]:
    """Three numbers, and their order if a month's name or a full year gives it."""
    given = [field.lower() for field in written if field]
    is_name = [field.isalpha() for field in given]
    numbers = [
        str(_MONTHS.find(field[:3]) // 4 + 1) if named else field.rstrip("stndrh")
        for field, named in zip(given, is_name, strict=True)
    ]
    if len(given) == 2:
        month, year = numbers[::-1] if is_name[1] or len(numbers[0]) == 4 else numbers
        return year, month, "1", "ymd"
    order = (
        "ymd" if len(numbers[0]) == 4 else "mdy" if is_name[0] else "dmy" if is_name[1] else None
    )
    return numbers[0], numbers[1], numbers[2], order


def _assemble(fields: pd.DataFrame, orders: pd.Series) -> pd.Series:
    numbers = fields[[0, 1, 2]].astype(int).to_numpy()
    rows = range(len(numbers))
    year, month, day = (numbers[rows, [order.index(part) for order in orders]] for part in "ymd")
    latest = pd.Timestamp.today().year + 1
    year = year + (year < 100) * ((latest - year) // 100 * 100)
    return from_parts(pd.DataFrame({"year": year, "month": month, "day": day}, fields.index))


def _checked(dates: pd.Series, cells: pd.Series, name: str) -> pd.Series:
    fault = "is not a day of the calendar, in the order that the other dates have"
    refuse_lines(cells, dates.isna() & cells.notna(), name, fault)
    return dates
