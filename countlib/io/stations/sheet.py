"""A table's cells, as readings and as days."""

from dataclasses import dataclass, replace

import pandas as pd

from countlib.errors import DataError
from countlib.io import dates, numbers
from countlib.io.columns import convert
from countlib.io.layout import frame_cells
from countlib.io.reading import Reading, Row
from countlib.io.stations.names import folded

_SAMPLE = 60
_ADDED_LINE = -1
_MONTHS = {
    name.lower(): str(day.month)
    for day in pd.date_range("2001", periods=12, freq="MS")
    for name in (day.month_name(), day.month_name()[:3])
}


@dataclass
class Sheet:
    """The cells by line, under the file's own names or, if it has none, under 1, 2, 3, ..."""

    cells: pd.DataFrame
    rows: list[Row]
    reading: Reading
    sep: str
    units: dict[str, str]  # from a row below the names
    left_out: dict[int, str]
    is_named: bool = True

    @classmethod
    def below(cls, line: int | None, rows: list[Row], reading: Reading, sep: str) -> "Sheet":
        cells = frame_cells(rows, line, strict_width=bool(sep))
        stated, cells.attrs = cells.attrs, {}  # pandas would copy them at every step
        return cls(cells, rows, reading, sep, stated["units"], dict(stated["left_out"]))

    @classmethod
    def under(cls, names: list[str], body: list[Row], reading: Reading, sep: str) -> "Sheet":
        """For a file with no header."""
        sheet = cls.below(_ADDED_LINE, [Row(_ADDED_LINE, names), *body], reading, sep)
        return replace(sheet, is_named=False)

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def find(self, wanted: str | int) -> str | None:
        """The column with that name, or else at that position."""
        if isinstance(wanted, str):
            alike = [name for name in self.names if folded(name) == folded(wanted)]
            if wanted in alike or len(alike) == 1:
                return wanted if wanted in alike else alike[0]
            if not wanted.isdecimal():
                return None
        # Empty columns with no name are not among the cells, but they have a position.
        rows = [row for row in self.rows if row.line not in self.left_out]
        places = sorted({j for row in rows for j, cell in enumerate(row.cells, 1) if cell})
        if len(places) != len(self.names):
            places = list(range(1, len(self.names) + 1))
        return dict(zip(places, self.names, strict=True)).get(int(wanted))

    def sample(self, name: str) -> list[str]:
        """Some of the column's distinct cells, from all along it, and none missing."""
        distinct = self.cells[name].drop_duplicates()
        spread = distinct.iloc[:: 1 + len(distinct) // _SAMPLE]
        return [c for c in spread if not numbers.is_missing(c) and c not in self.reading.codes]

    def numbers(self, columns: dict[str, str], codes: tuple[float, ...] = ()) -> pd.DataFrame:
        """The column of each role, with `codes` as NaN."""
        cells = self.cells[list(columns.values())]
        for name, column in cells.items():
            distinct = column.drop_duplicates()
            is_fine = distinct.map(lambda cell: numbers.is_number(cell) or numbers.is_missing(cell))
            fault = "is not a number. Mend it, or pass it as missing="
            dates.refuse_lines(
                distinct,
                ~is_fine & ~distinct.isin([*self.reading.codes, *self.reading.zeros]),
                name,
                fault,
            )
        reading = Reading(
            decimal=self.reading.decimal,
            missing=[*self.reading.codes, *codes],
            zero=self.reading.zeros,
            types=dict.fromkeys(cells, "number"),
        )
        return convert(cells, reading, self.sep).astype(float).set_axis(list(columns), axis=1)

    def matches(self, name: str | None, pattern: str) -> pd.Series:
        if name is None or not pattern:
            return pd.Series(False, self.cells.index)
        return self.text(name).str.fullmatch(pattern, case=False).astype(bool)

    def text(self, name: str) -> pd.Series:
        return self.cells[name].map(str).astype(object)

    def days(self, columns: dict[str, str]) -> pd.DatetimeIndex:
        """From a date, from a year, a month and a day, or from a year and a day of the year."""
        first, *rest = map(self.text, columns.values())
        written = first.str.cat(rest, sep="-") if rest else first
        if month := columns.get("month"):
            self.cells[month] = self.cells[month].map(lambda cell: _MONTHS.get(cell.lower(), cell))
        if name := columns.get("date"):
            reading = replace(self.reading, types={name: "date"})
            days = convert(self.cells[[name]], reading, self.sep)[name]
            if days.dtype.kind != "M":
                raise DataError(f"{name!r} does not hold dates.")
        elif "day_of_year" in (parts := self.numbers(columns)):
            count = parts["day_of_year"].where(parts["day_of_year"].isin(range(1, 367)))
            days = dates.from_parts(parts[["year"]].assign(month=1, day=1))
            days += pd.to_timedelta(count - 1, "D").dt.as_unit("us")
            days = days.where(days.dt.year == parts["year"])
        else:
            days = dates.from_parts(parts)
        dates.refuse_lines(written, days.isna(), "the dates", "is not a day of the calendar")
        return pd.DatetimeIndex(days, name="date").as_unit("us")


def as_left_out(rows: list[Row], sep: str) -> dict[int, str]:
    return {row.line: (sep or " ").join(filter(None, row.cells)) for row in rows if any(row.cells)}
