"""CSV files that an instructor opens, edits and saves in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from countlib.errors import DataError
from countlib.io.reading import Reading
from countlib.io.table import naming, read_rows

# A spreadsheet would run such a cell as a formula. An apostrophe in front keeps it text.
_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")


def sheet_text(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return "\ufeff" + text.getvalue()  # without this mark, Excel garbles accents


def read_sheet(path: Path, needed: Sequence[str]) -> list[dict[str, str]]:
    with naming(path):
        written = read_rows(path, Reading())[0]
    rows = [list(map(_restored, row.cells)) for row in written if any(row.cells)]
    header = [name.lower() for name in rows[0]] if rows else []
    if missing := [name for name in needed if name not in header]:
        raise DataError(f"{path} needs a column {missing[0]!r} in its first line.")
    for row in rows:
        if any(row[len(header) :]):
            raise DataError(f"{path}: the row that starts {row[0]!r} has more cells than columns.")
    padded = (row + [""] * len(header) for row in rows[1:])
    return [dict(zip(header, row, strict=False)) for row in padded]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    text = "" if value is None else str(value)
    return "'" + text if _FORMULA.match(text) else text


def _restored(cell: str) -> str:
    return (cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell).strip()
