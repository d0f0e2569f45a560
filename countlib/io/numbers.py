"""Numbers and missing values, as they are written in different countries."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from countlib.errors import DataError
from countlib.io.reading import Exact

# In a column of text only the first set means missing: "None" and "-" can be categories.
ALWAYS_MISSING = {"", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "#N/A", "<NA>", "NaT"}
_MISSING = re.compile(
    r"|[-\u2013\u2014.?*:\u2026]+|n[./]?[ad]\.?|-?nan|nat|<na>|null|none|missing|unknown|no data"
    r"|\\n|k\.? ?a\.?|#n/?[abdv]\b.*|#[\w/¡¿ ]+[!?]|#+",
    re.I,
)
_SHAPE = (
    r"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{2,3}})*[{group} ']\d{{3}}|\d+)(?:[{mark}]\d*)?"
    r"|[{mark}]\d+|inf(?:inity)?)(?:e[+-]?\d+)?"
)
_STYLES = {
    mark: re.compile(_SHAPE.format(mark=mark, group=group), re.I | re.A)
    for mark, group in (".,", ",.")
}
# What a publisher writes for a value that exists, but is not given.
_WITHHELD = re.compile(
    r"[(\[]?(?:[acdefsuwxz]|n[/]?[ars]|np|bdl|lod|tr?|trace|nil|suppressed|withheld|redacted|masked"
    r"|confidential|unreliable|censored|not \w+|no \w+|[<>]=? ?\d+)[)\]*]?|/|\^|\u2020|~|#",
    re.I,
)
# Cells such as 007 and 1E5, among others joined by NUL, which may be codes.
LIKE_A_CODE = re.compile(r"(?<![^\0])(?:0\d+|\d+E\d+)(?![^\0])")
_FLAG = re.compile(r" [bcdefnprsuz]{1,3}$")  # as Eurostat marks provisional values and the like
_DECORATION = re.compile(r"^(-?)[$€£¥] ?| ?[$€£¥%]$")


def is_missing(cell: str) -> bool:
    """In a column of numbers or dates."""
    return bool(_MISSING.fullmatch(cell))


def is_placeholder(cell: str) -> bool:
    """Whether `cell` stands where a value would, as "Suppressed" and "(D)" do."""
    return is_missing(cell) or bool(_WITHHELD.fullmatch(cell))


def number(cell: str, mark: str) -> float | None:
    """The value of `cell` where decimals follow `mark`, or None if it then has none."""
    if isinstance(cell, Exact) or (cell.isdigit() and cell.isascii()):
        return float(cell)
    plain = cell
    if not cell.isascii():
        # Not superscripts, which would make 10² into 102.
        narrow = (c if c in "¹²³" else unicodedata.normalize("NFKC", c) for c in cell)
        plain = "".join(narrow).replace("\u2212", "-").replace("\u2019", "'")
    if not _STYLES[mark].fullmatch(plain):
        plain = _DECORATION.sub(r"\1", plain)
        if not _STYLES[mark].fullmatch(plain):
            return None
    digits = plain.replace("," if mark == "." else ".", "").replace(" ", "").replace("'", "")
    return float(digits.replace(",", ".")) / (100 if cell.endswith("%") else 1)


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def looks_like_number(cell: str) -> bool:
    """(12), 12-, <5 and 12 p are not read, but neither are they names or categories."""
    return is_number(_FLAG.sub("", cell).strip("()<>*-"))


def shown_mark(cell: str) -> str | None:
    """The decimal mark, if `cell` is a number with only one of the two."""
    readable = [mark for mark in ".," if number(cell, mark) is not None]
    return readable[0] if len(readable) == 1 else None


def decimal_marks(
    columns: Mapping[str, Iterable[str]], sep: str, elsewhere: Iterable[str] = ()
) -> dict[str, str]:
    """Each column's mark: from its own cells, else from the others', else from the separator."""
    shown: dict[str, dict[str, str]] = {}
    doubtful: dict[str, str] = {}
    for name, cells in columns.items():
        shown[name] = {}
        for cell in cells:
            # A second cell with the same mark and no other can tell nothing new.
            if isinstance(cell, Exact) or not any(m in cell and m not in shown[name] for m in ".,"):
                continue
            if mark := shown_mark(cell):
                shown[name].setdefault(mark, cell)
            elif name not in doubtful and number(cell, ".") != number(cell, ","):
                doubtful[name] = cell
    in_file = {*elsewhere, *(mark for marks in shown.values() for mark in marks)}
    return {name: _mark(name, own, in_file, doubtful.get(name), sep) for name, own in shown.items()}


def _mark(name: str, own: dict[str, str], in_file: set[str], doubt: str | None, sep: str) -> str:
    if len(own) == 2:
        raise DataError(
            f"{name!r} has both {own['.']!r} and {own[',']!r}. Write its decimals in one way, "
            f"or pass types={{{name!r}: str}} if it is text."
        )
    # Beside coordinates with points, a European count of 1.234 would pass as a fraction.
    if own or (len(in_file) == 1 and not (sep == ";" and in_file == {"."} and doubt)):
        return next(iter(own or in_file))
    if doubt is None or (not in_file and sep == ","):
        return "."
    usual = "," if sep == ";" else "."
    if not in_file and usual in doubt:
        return usual
    raise DataError(
        f"{doubt!r} in {name!r} could be {number(doubt, '.'):g} or {number(doubt, ','):g}. "
        "Pass decimal='.' for the first, or decimal=',' for the second."
    )
