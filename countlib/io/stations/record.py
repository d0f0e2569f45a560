"""What every format is read into."""

import unicodedata
from dataclasses import dataclass, field

import pandas as pd

from countlib.errors import DataError
from countlib.io import dates, numbers
from countlib.io.columns import convert
from countlib.io.layout import frame_cells
from countlib.io.reading import Reading, Row

VARIABLES = ["tmax", "tmin", "tmean", "precip"]


@dataclass
class Record:
    """Readings by date. `traces` and `rejected` are true where a flag says so."""

    format: str
    values: pd.DataFrame
    units: dict[str, str]
    station: str | None = None
    traces: pd.Series | None = None
    rejected: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass
class Sheet:
    """The cells below a line of names, which are in lower case."""

    cells: pd.DataFrame
    reading: Reading
    sep: str

    @classmethod
    def below(cls, line: int | None, rows: list[Row], reading: Reading, sep: str) -> "Sheet":
        cells = frame_cells(rows, reading.header or line, strict_width=bool(sep))
        return cls(cells.rename(columns=_folded), reading, sep)

    def numbers(self, columns: dict[str, str], codes: tuple[float, ...] = ()) -> pd.DataFrame:
        """The `columns` that are there, under their new names, with `codes` as NaN."""
        chosen = {name: new for name, new in columns.items() if name in self.cells}
        if not chosen:
            raise DataError("it has no daily temperatures or precipitation.")
        cells = self.cells[list(chosen)]
        for name, column in cells.items():
            distinct = column.drop_duplicates()
            is_fine = distinct.map(lambda cell: numbers.is_number(cell) or numbers.is_missing(cell))
            fault = "is not a number. Mend it, or pass it as missing="
            dates.refuse_lines(distinct, ~is_fine & ~distinct.isin(self.reading.codes), name, fault)
        reading = Reading(decimal=self.reading.decimal, missing=[*self.reading.codes, *codes])
        return convert(cells, reading, self.sep).astype(float).rename(columns=chosen)

    def text(self, name: str) -> pd.Series:
        empty = pd.Series("", self.cells.index, dtype=object)
        return self.cells.get(name, empty).map(str).astype(object)

    def days(self) -> pd.DatetimeIndex:
        """From a year, a month and a day if there are such, since they cannot be misread."""
        if {"year", "month", "day"} <= set(self.cells):
            days = dates.from_parts(self.numbers({name: name for name in ("year", "month", "day")}))
            written = self.text("year") + "-" + self.text("month") + "-" + self.text("day")
        else:
            name = next(filter(dates.is_date_name, self.cells), None) or self.cells.columns[0]
            days, written = (
                convert(self.cells[[name]], self.reading, self.sep)[name],
                self.text(name),
            )
            if days.dtype.kind != "M":
                raise DataError("it needs a column of dates, or year, month and day.")
        dates.refuse_lines(written, days.isna(), "the dates", "is not a day of the calendar")
        return pd.DatetimeIndex(days, name="date").as_unit("us")

    def station(self, name: str) -> str | None:
        return only_station(self.text(name))


def line_with(rows: list[Row], *names: set[str]) -> int | None:
    """The first line near the top that has a name from each set."""
    for row in rows[:200]:
        cells = set(map(_folded, row.cells))
        if all(cells & wanted for wanted in names):
            return row.line
    return None


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).lower().split())


def only_station(identifiers: pd.Series) -> str | None:
    found = identifiers[identifiers != ""].unique()
    if len(found) > 1:
        raise DataError(f"it holds several stations ({found[0]}, {found[1]}). Keep one.")
    return str(found[0]) if len(found) else None
