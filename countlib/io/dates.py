"""Dates, in whichever order a file writes them."""

import re
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from countlib.errors import DataError, DataWarning, collected_warnings, warn

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_FIELD = rf"(\d{{4}}|\d\d?(?:st|nd|rd|th)?|{_MONTH})"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?{_FIELD}([-/. ]|[.,] ){_FIELD}"
    rf"(?:(?:[-/. ]|[.,] ){_FIELD}\.?"
    r"(?:(?:T|,? +)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?"
    r" ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?)?)?",
    re.I | re.A,
)
_DATE_NAME = re.compile(r"(^|(?<!to)[^a-z])(date|datum|fecha|yyyymmdd|datetime)($|[^a-z])", re.I)
_LONGEST = 80  # characters
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class AmbiguousDates(DataError):
    """The column holds dates, in an order that only the user knows."""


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


def is_date_name(name: str) -> bool:
    if not re.search("dat|fecha|yyyy", name.lower()):
        return False
    return bool(_DATE_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def from_numbers(values: pd.Series, name: str) -> pd.Series:
    """Dates that are written as 20200131, or as a spreadsheet's count of days."""
    if values.max() > 10**7:
        parts = {"year": values // 10_000, "month": values // 100 % 100, "day": values % 100}
        return _checked(from_parts(pd.DataFrame(parts)), values, name)
    refuse_lines(values, values.notna() & ~values.between(1, 80_000), name, "is not a date")
    return pd.Timestamp("1899-12-30") + pd.to_timedelta((values * 86400).round(), "s")


def from_text(cells: pd.Series, name: str, order: str | None) -> pd.Series:
    """`cells`, which are labelled by line and none missing, as local dates and times."""
    refuse_lines(
        cells,
        pd.Series([len(cell) > _LONGEST for cell in cells.tolist()], cells.index),
        name,
        "is not a date",
    )
    written = np.array("\0".join(cells.tolist()).encode("ascii", "replace").split(b"\0"))
    return _read(written, cells, name, order)


def from_bytes(written: np.ndarray, order: str) -> np.ndarray | None:
    """The same for an array of bytes, which may be empty; or None if there is anything to say."""
    letters = written.view(np.uint8).reshape(len(written), -1)
    if letters[:, -1].any():  # a cell may have been cut short
        return None
    is_given = letters[:, 0] > 0
    if not is_given.any():
        return np.full(len(written), np.datetime64("NaT", "us"))
    given = written if is_given.all() else written[is_given]
    try:
        with collected_warnings() as notes:
            found = _read(given, pd.Series(np.zeros(len(given), np.int8)), "", order)
    except DataError:
        return None
    days = np.full(len(written), np.datetime64("NaT", "us"))
    days[is_given] = found
    return None if notes else days


def _read(written: np.ndarray, cells: pd.Series, name: str, order: str | None) -> pd.Series:
    fields = _Fields(written, cells, name)
    # Points between the numbers always mean that the day is first.
    order = order or ("dmy" if fields.has_points else None)
    is_open = fields.order < 0
    orders = [order] if order else list(_ORDERS) if is_open.any() else ["ymd"]
    if len(orders) > 1 and (is_open & (fields.numbers[2] > 999)).any():
        orders.remove("ymd")
    readings = {one: fields.days(one) for one in orders}
    best = max(readings.values(), key=lambda days: np.count_nonzero(~np.isnat(days)))
    _checked(pd.Series(best, cells.index), cells, name)
    valid = {one: days for one, days in readings.items() if not np.isnat(days).any()}
    if rivals := [days for days in valid.values() if (days != best).any()]:
        choices = ", or ".join(f"dates={one!r} for {_ORDERS[one]}" for one in valid)
        raise AmbiguousDates(
            f"{cells[rivals[0] != best].iloc[0]!r} in {name!r} can be read in more than one way. "
            f"Pass {choices}."
        )
    if (short := (fields.numbers[:3] < 1000).all(axis=0)).any():
        warn(
            f"{name!r} has years of two digits. {cells[short].iloc[0]!r} was read as "
            f"{best[short][0].astype('M8[D]')}, and no year as later than next year.",
            DataWarning,
        )
    return pd.Series(best + fields.times(), cells.index)


def from_parts(parts: pd.DataFrame) -> pd.Series:
    """From a `year`, a `month` and a `day`; NaT where they make no date."""
    numbers = parts[["year", "month", "day"]].to_numpy(dtype=float).T
    is_whole = (np.abs(numbers) < 10**6) & (numbers == np.round(numbers))
    return pd.Series(_days(*np.where(is_whole, numbers, 0).astype(int)), parts.index)


def refuse_lines(cells: pd.Series, bad: pd.Series, name: str, fault: str) -> None:
    if bad.any():
        cell = cells[bad].iloc[0]
        shown = repr(str(cell)) if isinstance(cell, str) else f"{cell:.10g}"
        raise DataError(f"line {bad.idxmax()}: {shown} in {name!r} {fault}.")


class _Fields:
    """The numbers in a column of dates.

    Cells that differ only in their digits have each field in the same place. So one match for
    each such shape is enough, and the digits are then read as an array.
    """

    def __init__(self, written: np.ndarray, cells: pd.Series, name: str) -> None:
        letters = np.ascontiguousarray(written.view(np.uint8).reshape(len(written), -1).T)
        self._digits = letters - np.uint8(ord("0"))
        shapes = letters - (self._digits - np.uint8(1)) * (self._digits < 10)  # each digit as 1
        if (shapes == shapes[:, :1]).all():
            shapes = shapes[:, :1]
        distinct, kinds = np.unique(
            np.ascontiguousarray(shapes.T).view(written.dtype)[:, 0], return_inverse=True
        )
        is_sound = np.array([is_date(shape.decode("ascii", "replace")) for shape in distinct])
        if not is_sound.all():
            refuse_lines(
                cells,
                pd.Series(np.resize(~is_sound[kinds], len(cells)), cells.index),
                name,
                "is not a date",
            )
        # Three for the date, then hours, minutes, seconds and microseconds.
        self.numbers = np.zeros((7, len(written)), np.int32)
        self.order = np.full(len(written), -1, np.int8)  # a place in _ORDERS, if the cell shows it
        self.has_points = True
        for kind, shape in enumerate(distinct):
            self._read(shape.decode(), kinds == kind if len(distinct) > 1 else slice(None))
        is_late = (self.numbers[3:6] > np.array([[24], [59], [60]])).any(axis=0)
        refuse_lines(cells, pd.Series(is_late, cells.index), name, "has no such time of day")

    def days(self, order: str) -> np.ndarray:
        """In this order, where a cell does not show its own."""
        orders = np.where(self.order < 0, np.int8(list(_ORDERS).index(order)), self.order)
        places = np.array([[one.index(part) for one in _ORDERS] for part in "ymd"])
        if (orders == orders[0]).all():
            year, month, day = (self.numbers[place] for place in places[:, orders[0]])
        else:
            year, month, day = np.take_along_axis(self.numbers, places[:, orders], 0)
        if (is_short := year < 100).any():
            year = year + is_short * ((pd.Timestamp.today().year + 1 - year) // 100 * 100)
        return _days(year, month, day)

    def times(self) -> np.ndarray:
        hours, minutes, seconds, microseconds = self.numbers[3:]
        seconds = (60 * hours + minutes) * 60 + seconds
        return np.asarray((seconds.astype(np.int64) * 10**6 + microseconds).view("m8[us]"))

    def _read(self, shape: str, rows: np.ndarray | slice) -> None:
        found = _DATE.fullmatch(shape)
        assert found is not None

        def number(start: int, end: int) -> Any:
            digits = [
                self._digits[j, rows].astype(np.int32) for j in range(start, end) if shape[j] == "1"
            ]
            return reduce(lambda value, digit: 10 * value + digit, digits) if digits else 0

        def field(group: int) -> Any:
            if (found[group] or "").isalpha():
                return _MONTHS.find(found[group][:3].lower()) // 4 + 1
            return number(*found.span(group))

        first, second = found[1], found[3]
        if found[4] is None:  # a month
            is_year_first = second.isalpha() or (first.isdigit() and len(first) == 4)
            date, order = [*map(field, (1, 3) if is_year_first else (3, 1)), 1], "ymd"
        else:
            date = [field(1), field(3), field(4)]
            shown = {"ymd": first == "1111", "mdy": first.isalpha(), "dmy": second.isalpha()}
            order = next((one for one in shown if shown[one]), "")
        hours = field(5)
        if found[8]:
            hours = hours % 12 + 12 * (found[8].lower() == "pm")
        start, end = found.span(7)
        decimals = min(max(end - start - 3, 0), 6)
        seconds = number(start, min(start + 2, end))
        fraction = number(start + 3, start + 3 + decimals) * 10 ** (6 - decimals)
        for k, values in enumerate([*date, hours, field(6), seconds, fraction]):
            self.numbers[k, rows] = values
        self.order[rows] = list(_ORDERS).index(order) if order else -1
        self.has_points &= found[2].startswith(".")


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    is_sound = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_sound, 12 * (year - 1970) + month - 1, 0)
    least = months.min(initial=0)
    starts = (
        np.arange(least, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]").view(np.int64)
    )
    months -= least
    is_sound &= day <= np.diff(starts).astype(np.int32).take(months)
    days = ((starts.take(months) + (day - 1)) * (86_400 * 10**6)).view("M8[us]")
    days[~is_sound] = np.datetime64("NaT", "us")
    return np.asarray(days)


def _checked(dates: pd.Series, cells: pd.Series, name: str) -> pd.Series:
    fault = "is not a day of the calendar, in the order that the other dates have"
    if dates.hasnans:
        refuse_lines(cells, dates.isna() & cells.notna(), name, fault)
    return dates
