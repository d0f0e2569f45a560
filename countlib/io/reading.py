"""How to read a file, where the file itself cannot tell."""

import codecs
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from countlib.errors import require_choice, require_whole

Codes = Iterable[str | float] | str | float

TYPES = ["str", "int", "float", "bool", "date", "category"]
_SYNONYMS: dict[str, str] = {
    **dict.fromkeys(["text", "string", "object"], "str"),
    **dict.fromkeys(["integer", "int64", "int32"], "int"),
    **dict.fromkeys(["number", "float64"], "float"),
    **dict.fromkeys(["datetime", "datetime64", "timestamp"], "date"),
    "boolean": "bool",
}


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet numbers it
    cells: list[str]


class Exact(str):
    """A spreadsheet's own number, as Python writes it, whatever the file's decimal mark."""

    __slots__ = ()


@dataclass(frozen=True)
class Reading:
    """See `read_table`."""

    sheet: str | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header: int | None = None
    missing: Codes = ()
    zero: Codes = ()
    lines: tuple[int, int] | None = None
    types: Mapping[str, str | type] = field(default_factory=dict)
    labels: tuple[str, ...] = ()  # columns in which 1.1 and 1.10 differ, in lower case

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal", self.decimal, ".,")
        if self.dates is not None:
            require_choice("dates", self.dates, ["dmy", "mdy", "ymd"])
        if self.header is not None:
            require_whole("header", self.header, 1)
        if self.sep is not None and len(self.sep) != 1:
            raise ValueError(f"sep must be one character, not {self.sep!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise ValueError(f"{self.encoding!r} is not an encoding, as 'cp1252' is.") from None
        if self.lines is not None:
            self._check_lines()
        if not isinstance(self.types, Mapping):
            raise TypeError(f"types must be a dict, as in {{'code': str}}, not {self.types!r}.")
        types = {str(name): _type_name(name, kind) for name, kind in self.types.items()}
        object.__setattr__(self, "types", types)
        object.__setattr__(self, "missing", _spellings(self.missing))
        object.__setattr__(self, "zero", _spellings(self.zero))
        if both := set(self.codes) & set(self.zeros):
            raise ValueError(f"{both.pop()!r} cannot stand for both a missing value and zero.")

    @property
    def codes(self) -> list[str]:
        """The user's own spellings of a missing value."""
        return _spellings(self.missing)

    @property
    def zeros(self) -> list[str]:
        return _spellings(self.zero)

    def _check_lines(self) -> None:
        if not isinstance(self.lines, tuple | list) or len(self.lines) != 2:
            raise ValueError(f"lines must be a first and a last, as (2, 21), not {self.lines!r}.")
        require_whole("The first of lines", self.lines[0], (self.header or 0) + 1)
        require_whole("The last of lines", self.lines[1], self.lines[0])


def _spellings(codes: Codes) -> list[str]:
    is_one = isinstance(codes, str) or not isinstance(codes, Iterable)
    return [str(code).strip() for code in ([codes] if is_one else codes)]  # type: ignore[union-attr]


def _type_name(column: str, kind: object) -> str:
    name = str(getattr(kind, "__name__", kind)).lower().partition("[")[0]
    name = _SYNONYMS.get(name, name)
    require_choice(f"The type of {column!r}", name, TYPES)
    return name
