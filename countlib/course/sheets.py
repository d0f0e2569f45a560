"""CSV files that an instructor opens, edits and saves in a spreadsheet."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from countlib.course.code_pages import PROBE_START, SAVE_AS_UTF8, decoded
from countlib.errors import DataError, collected_warnings
from countlib.io import formats
from countlib.io.reading import Reading
from countlib.io.table import naming, read_rows
from countlib.io.writing import replace_file

# A spreadsheet would run such a cell as a formula. An apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
_HELD = "{} is open in Excel or another program, or is read-only: close it and run again."


@dataclass
class Sheet:
    path: Path
    headings: list[str]
    rows: list[dict[str, str]]  # by heading, in lower case
    encoding: str

    @property
    def is_unicode(self) -> bool:
        return self.encoding.startswith("utf")


def sheet_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return "\ufeff" + text.getvalue()  # without this mark, Excel garbles accents


def write_sheet(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
    try:
        replace_file(path, sheet_text(columns, rows))
    except PermissionError:
        raise DataError(_HELD.format(path)) from None


def require_closed(*paths: Path) -> None:
    """Refuse a sheet that is open, since saving it later would undo what is written now."""
    for path in filter(Path.exists, paths):
        for name in (f"~${path.name}", f".~lock.{path.name}#"):  # Excel's and LibreOffice's
            if path.with_name(name).exists():
                raise DataError(f"{_HELD.format(path)} If it is closed, delete {name} beside it.")
        try:
            path.open("r+b").close()  # Windows refuses this while Excel has the file
        except PermissionError:
            raise DataError(_HELD.format(path)) from None


def read_sheet(path: Path, needed: Sequence[str] = ()) -> Sheet:
    with naming(path):
        written, encoding = _cells(path)
    rows = [cells for row in written if any(cells := list(map(_restored, row)))]
    headings = rows[0] if rows else []
    header = [name.lower() for name in headings]
    if missing := [name for name in needed if name not in header]:
        raise DataError(f"{path} needs a column {missing[0]!r} in its first line.")
    for row in rows:
        if any(row[len(header) :]):
            raise DataError(f"{path}: the row that starts {row[0]!r} has more cells than columns.")
    named = [
        {
            name: cell
            for name, cell in zip(header, row + [""] * len(header), strict=False)
            if not name.startswith(PROBE_START)
        }
        for row in rows[1:]
    ]
    return Sheet(path, headings, named, encoding)


def _cells(path: Path) -> tuple[list[list[str]], str]:
    try:
        content = path.read_bytes()
    except PermissionError:
        raise DataError(_HELD.format("it")) from None
    if formats.identify(content) != "text":
        return _workbook_cells(path), "utf-8"
    text, encoding = decoded(content)
    text = re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text))
    text = re.sub(r"\Asep=.\n", "", text.lstrip("\n"))
    separator = max(",;\t", key=text.partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return list(reader), encoding
    except csv.Error as error:
        raise DataError(
            f"a quotation mark is out of place at or before line {reader.line_num} ({error})."
        ) from None


def _workbook_cells(path: Path) -> list[list[str]]:
    """The table reader's own advice names options that `countlib course` does not have."""
    with suppress(DataError), collected_warnings() as doubts:
        rows = read_rows(path, Reading())[0]
        if not doubts:
            return [row.cells for row in rows]
    raise DataError(f"it is not a CSV file, or a workbook with one plain sheet. {SAVE_AS_UTF8}")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    text = "" if value is None else str(value)
    return "'" + text if _FORMULA.match(text) else text


def _restored(cell: str) -> str:
    return (cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell).strip()
