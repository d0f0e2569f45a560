"""Whether a column holds dates, and not codes, weeks or counts that look like them."""

import re

import pandas as pd

from countlib.errors import DataError, DataWarning, warn
from countlib.io import dates
from countlib.io.numbers import is_missing

_YEAR_AND_NUMBER = re.compile(r"(\d{4})[-/](\d\d?)|(\d\d?)[-/](\d{4})")
_WEEK = re.compile(
    r"week|woche|^kw|^wk|semaine|semana|settimana|vecka|^uge|^uke|viikko|epi_?w", re.I
)
_MONTH = re.compile(r"month|monat|mois|^m[eê]se?$|maand|m[åa]nad|m[åa]ned|^ym$|yyyy.?mm", re.I)
_CODE = re.compile(r"code|(^|[^a-z])(id|icd\d*|no|nr|ref|sku|lot|batch|version)($|[^a-z])", re.I)
_COUNT = re.compile(
    r"(^| )(n|no|num|number|by|to|per|since|until|days|id|cum\w*|total|sum|new|counts?|cases?"
    r"|deaths?|tests?|doses?|visits?|sales|admissions|population|value|amount)( |$)"
)
_SERIAL_1927, _SERIAL_2100 = 10_000, 73_051


def look_like_dates(sample: list[str]) -> bool:
    foreign = (
        cell for cell in sample if re.search(r"[^\W\d]{3}", cell) and not dates.is_date(cell)
    )
    is_mostly = sum(map(dates.is_date, sample)) > len(sample) / 2
    return is_mostly and not any(re.search(r"\d", cell) for cell in foreign)


def from_text(cells: pd.Series, name: str, order: str | None) -> pd.Series | None:
    """The dates, if every cell is one and nothing else is as likely."""
    as_text = f"types={{{name!r}: str}}"
    sample = [cell for cell in cells.iloc[:: 1 + len(cells) // 2000] if not is_missing(cell)]
    pairs = [found for cell in sample if (found := _YEAR_AND_NUMBER.fullmatch(cell))]
    if len(pairs) > len(sample) / 2 and not _are_months(pairs, name):
        return None
    is_short = not any(re.search(r"\d{4}|[a-z]", cell, re.I) for cell in sample[:50])
    is_version = any(re.fullmatch(r"\d+\.\d\.\d+", cell) for cell in sample[:50])
    if is_short and (_CODE.search(name) or is_version) and not (dates.is_date_name(name) or order):
        _left_as_text(name, f"{sample[0]!r} may be a code")
        return None
    try:
        return dates.from_text(cells, name, order)
    except dates.AmbiguousDates as error:
        raise DataError(f"{error} If they are not dates, pass {as_text}.") from None
    except DataError as error:
        warn(
            f"{name!r} was left as text, because of {error} Mend that, pass it as missing=, or "
            f"confirm with {as_text}.",
            DataWarning,
        )
        return None


def from_numbers(values: pd.Series, name: str) -> pd.Series | None:
    """The dates, in a column named so that has 20200131 or a spreadsheet's count of days."""
    low, high = values.min(), values.max()
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)).lower()
    as_numbers = f"types={{{name!r}: float}}"
    if low >= 10**7 and high < 3 * 10**7:
        try:
            return dates.from_numbers(values, name)
        except DataError as error:
            if not _COUNT.search(words):
                warn(
                    f"{name!r} was left as numbers, because of {error} Mend that, or confirm with "
                    f"{as_numbers}.",
                    DataWarning,
                )
            return None
    least = 1 if " " not in words else _SERIAL_1927
    if _COUNT.search(words) or not (least <= low and _SERIAL_1927 < high < _SERIAL_2100):
        return None
    days = dates.from_numbers(values, name)
    warn(
        f"{name!r} was read as a spreadsheet's numbers for dates, so that "
        f"{values.dropna().iloc[0]:g} is {days.dropna().iloc[0]:%Y-%m-%d}. Pass {as_numbers} if "
        f"they are not, or types={{{name!r}: 'date'}} to confirm it.",
        DataWarning,
    )
    return days


def _are_months(pairs: list[re.Match[str]], name: str) -> bool:
    """Of cells such as 2020-07, which can also be a week, a quarter, a winter or a code."""
    years = [int(pair[1] or pair[4]) for pair in pairs]
    numbers = [int(pair[2] or pair[3]) for pair in pairs]
    is_winters = len(pairs) > 1 and [(year + 1) % 100 for year in years] == numbers
    is_named = bool(_MONTH.search(name) or dates.is_date_name(name)) and not _WEEK.search(name)
    if is_winters or not 1500 < min(years) <= max(years) < 2200:
        return False
    if not 1 <= min(numbers) <= max(numbers) <= 12:
        return is_named and sum(1 <= number <= 12 for number in numbers) > 0.9 * len(numbers)
    # Weeks would go on to 13 before the year changed.
    turns_after_december = max(numbers) == 12 and len(set(years)) > 1
    if is_named or (turns_after_december and not (_WEEK.search(name) or _CODE.search(name))):
        return True
    _left_as_text(name, f"{pairs[0][0]!r} may be a month, a week or a code")
    return False


def _left_as_text(name: str, reason: str) -> None:
    warn(
        f"{name!r} was left as text, since {reason}. Pass types={{{name!r}: 'date'}} for dates, "
        f"or types={{{name!r}: str}} to confirm it.",
        DataWarning,
    )
