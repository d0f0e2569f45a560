"""Cells as numbers, dates, truth values or text."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np
import pandas as pd

from countlib.errors import DataError, suggestion
from countlib.io import date_columns, dates
from countlib.io.doubts import MISSING_CODES, Doubts
from countlib.io.numbers import (
    ALWAYS_MISSING,
    decimal_marks,
    is_missing,
    is_placeholder,
    looks_like_number,
    number,
)
from countlib.io.reading import Exact, Reading
from countlib.io.values import spread

_SAMPLE, _WIDE = 100, 50
_TRUTH = {"true": True, "false": False}
_DECLARED_TRUTH = _TRUTH | {"yes": True, "no": False, "y": True, "n": False, "1": True, "0": False}
_LARGEST_WHOLE = 2**53


def convert(
    cells: pd.DataFrame, reading: Reading, sep: str, marks_seen: Iterable[str] = ()
) -> pd.DataFrame:
    """`cells` are labelled by line. Columns that are numeric already are only checked."""
    names = cells.columns.tolist()
    declared, doubts = declared_types(names, reading), Doubts()
    codes = [value for code in reading.codes if (value := number(code, ".")) is not None]
    zeros = [value for code in reading.zeros if (value := number(code, ".")) is not None]
    is_final = np.zeros(len(names), bool) if codes or zeros else _are_final(cells, declared)
    columns = {
        name: column.to_numpy()
        if column.dtype.kind in "ifbM"
        else _Column(column, reading, declared.get(name), doubts)
        for name, column in (cells.loc[:, ~is_final] if is_final.any() else cells).items()
    }
    numeric = {
        name: column.present
        for name, column in columns.items()
        if isinstance(column, _Column) and column.kind == "number"
    }
    marks = {} if reading.decimal else decimal_marks(numeric, sep, marks_seen)
    converted = {}
    for name, column in columns.items():
        values: Any = column
        if isinstance(column, _Column):
            values = column.values(reading.decimal or marks.get(name, "."))
        if values.dtype.kind in "if":
            values = np.where(np.isin(values, codes), np.nan, values) if codes else values
            values = np.where(np.isin(values, zeros), 0, values) if zeros else values
            values = _as_number_or_date(values, cells.index, name, declared.get(name), doubts)
        converted[name] = values
    doubts.announce()
    table = pd.DataFrame(converted, cells.index)
    return pd.concat([cells.loc[:, is_final], table], axis=1)[names] if is_final.any() else table


def declared_types(names: list[str], reading: Reading) -> dict[str, str]:
    """The user's types, under the columns' own names."""
    declared = {}
    for name, kind in reading.types.items():
        plain = " ".join(name.split())
        alike = [one for one in names if one.casefold() == plain.casefold()]
        if plain not in names and len(alike) != 1:
            raise DataError(f"types names {name!r}, which is no column. {suggestion(name, names)}")
        declared[plain if plain in names else alike[0]] = str(kind)
    return declared


def _are_final(cells: pd.DataFrame, declared: Collection[str]) -> np.ndarray:
    """Which of a wide table's columns are plain numbers. It is quicker to ask of all at once."""
    kinds = np.array([dtype.kind for dtype in cells.dtypes.tolist()])
    is_final = np.isin(kinds, ["i", "f"]) & (len(kinds) > _WIDE)
    if is_final.any():
        is_final &= [
            not (one in declared or dates.is_date_name(one)) for one in cells.columns.tolist()
        ]
        values = cells.loc[:, is_final].to_numpy(float)
        is_narrowed = (kinds[is_final] == "f") & (values == np.floor(values)).all(axis=0)
        is_final[is_final] = ~is_narrowed & ~np.isin(np.fmin.reduce(values), MISSING_CODES)
    return is_final


class _Column:
    """A column of text, of which each distinct cell is read once."""

    def __init__(
        self, cells: pd.Series, reading: Reading, kind: str | None, doubts: Doubts
    ) -> None:
        self.name, self.declared, self.reading, self.doubts = cells.name, kind, reading, doubts
        self._places, found = pd.factorize(cells)
        self._cells, self._written = cells, found.tolist()
        distinct = [cell if isinstance(cell, Exact) else cell.strip() for cell in self._written]
        # Cells are numbered as they first appear, so each is first where the maximum rises.
        firsts = np.flatnonzero(np.diff(np.maximum.accumulate(self._places), prepend=-1))
        self._distinct = pd.Series(distinct, cells.index[firsts], dtype=object)
        self._is_present = ~self._distinct.isin(["", *reading.codes]).to_numpy()
        self.kind = self._kind()

    @property
    def present(self) -> pd.Series:
        """The distinct cells, labelled by the first line that has each."""
        return self._distinct[self._is_present]

    def values(self, mark: str) -> Any:
        if self.kind == "text":
            return self._text()
        is_present = self._is_present.copy()
        known = self._without_missing()
        if self.kind == "number":
            values = self._numbers(known, mark)
        elif self.kind == "truth":
            values = self._truths(known)
        elif known.empty:
            values = pd.Series(dtype="datetime64[us]")
        elif self.declared:
            values = dates.from_text(known, self.name, self.reading.dates)
        elif (values := date_columns.from_text(known, self.name, self.reading.dates)) is None:
            self._is_present = is_present
            return self._text()
        return self._expanded(values)

    def _kind(self) -> str:
        if self.declared in ("str", "category", "bool"):
            return "truth" if self.declared == "bool" else "text"
        present, zeros = self.present, self.reading.zeros
        cells = [cell for cell in spread(present.to_numpy(), _SAMPLE) if not is_missing(cell)]
        sample = [cell for cell in cells if cell not in zeros]
        count = sum(map(looks_like_number, sample))
        if self.declared:
            is_dates = self.declared == "date" and count <= len(sample) / 2
            return "date" if is_dates else "number"
        if sample and len(present) < _SAMPLE and all(cell.lower() in _TRUTH for cell in sample):
            return "truth"
        words = sum(not (looks_like_number(cell) or is_placeholder(cell)) for cell in sample)
        if not sample or count > words:
            is_label = self.name.casefold() in self.reading.labels
            if is_label and pd.to_numeric(present, errors="coerce").dropna().duplicated().any():
                return "text"
            return "number"
        if date_columns.look_like_dates(sample):
            return "date"
        if dates.is_date_name(self.name):
            self.doubts.not_dates(self.name)
        return "text"

    def _without_missing(self) -> pd.Series:
        cells, zeros = self._distinct.to_numpy(), self.reading.zeros * (self.kind == "number")
        initials = cells.astype("U1")
        for place in np.flatnonzero(self._is_present & ((initials < "0") | (initials > "9"))):
            self._is_present[place] = cells[place] in zeros or not is_missing(cells[place])
        return self.present

    def _numbers(self, known: pd.Series, mark: str) -> pd.Series:
        zeros = self.reading.zeros
        numbers = [0 if cell in zeros else number(cell, mark) for cell in known.tolist()]
        values = pd.Series(numbers, known.index, dtype=float)
        if (strays := values.isna()).any():
            if self.declared:
                fault = (
                    "is not a number. Mend it or, if it stands for no value, pass it as missing="
                )
                dates.refuse_lines(known, strays, self.name, fault)
            self.doubts.not_numbers(self.name, known[strays])
            return values.astype(object).mask(strays, known)
        if values.abs().max() >= _LARGEST_WHOLE and known.str.isdigit().all():
            if not self.declared:
                return known.map(str)  # identifiers, which a float would run together
            if self.declared == "int":
                return known.map(int)
        if self.declared or not (values % 1).any():
            as_missing = set(self._distinct) - {*known, *self.reading.codes}
            self.doubts.check_dashes(self.name, values, as_missing)
        if not self.declared:
            self.doubts.check_likely_codes(self.name, known)
        return values

    def _truths(self, known: pd.Series) -> pd.Series:
        values = known.str.lower().map(_DECLARED_TRUTH)
        dates.refuse_lines(known, values.isna(), self.name, "is neither true nor false")
        return values.astype("boolean")

    def _text(self) -> Any:
        known = self.present
        # Among codes such as EU and SA, NA is one more.
        is_code = 2 < len(known) <= 26**2 and known.str.fullmatch("[A-Z]{2}").all()
        self._is_present &= ~self._distinct.isin(
            ALWAYS_MISSING - {"NA"} if is_code else ALWAYS_MISSING
        ).to_numpy()
        words = list(map(str, self.present.tolist()))
        if not self.declared:
            self.doubts.check_letter_case(self.name, words)
        is_unchanged = self._cells.dtype != object and words == self._written
        values = (
            self._cells.array
            if is_unchanged
            else self._expanded(pd.Series(words, dtype=None if words else object))
        )
        return pd.Categorical(values) if self.declared == "category" else values

    def _expanded(self, values: pd.Series) -> Any:
        """A value for each row, from one for each distinct cell that is present."""
        places = np.append(np.where(self._is_present, np.cumsum(self._is_present) - 1, -1), -1)
        rows = values.array.take(places[self._places], allow_fill=True)
        if rows.dtype.kind == "b":
            return rows if rows.isna().any() else rows.to_numpy(bool)
        return (
            rows.to_numpy()
            if isinstance(rows, pd.arrays.NumpyExtensionArray) and rows.dtype.kind != "O"
            else rows
        )


def _as_number_or_date(
    values: np.ndarray, lines: pd.Index, name: str, declared: str | None, doubts: Doubts
) -> np.ndarray:
    """Whole numbers are integers however they were written, as 12 or as 12.0."""
    if declared == "date":
        return np.asarray(dates.from_numbers(pd.Series(values, lines), name).dt.as_unit("us"))
    may_be_dates = not declared and dates.is_date_name(name)
    days = date_columns.from_numbers(pd.Series(values, lines), name) if may_be_dates else None
    if days is not None:
        return np.asarray(days.dt.as_unit("us"))
    doubts.check_codes(name, values)
    if values.dtype.kind == "i" or declared == "float":
        return values.astype(float) if declared == "float" else values
    is_whole = (values == np.floor(values)) & (np.abs(values) <= _LARGEST_WHOLE)
    if declared == "int":
        is_fraction = pd.Series(~is_whole & ~np.isnan(values), lines)
        dates.refuse_lines(pd.Series(values, lines), is_fraction, name, "is not a whole number")
    return values.astype(np.int64) if is_whole.all() else values
