"""A sheet of an xlsx workbook, as rows of cells."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from countlib.errors import DataError, listing, suggestion
from countlib.io.files import clean
from countlib.io.reading import Exact, Row
from countlib.limits import FILE_BYTES, TABLE_CELLS


def read_sheet(content: bytes, name: str | None) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise DataError("it is an archive, and not xlsx. Unzip it, or save it as xlsx.")
            if sum(part.file_size for part in archive.infolist()) > FILE_BYTES:
                raise DataError(f"it unpacks to over {FILE_BYTES // 10**6} MB. Save it as CSV.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            name = _choose(book := _open(content, values=True), name)
            rows = _rows(book[name], _open(content, values=False)[name])
            with book[name]._get_source() as source:  # the quick reader offers no other way
                return _with_merged_cells(rows, source.read())
    except DataError:
        raise
    except Exception as error:  # a damaged workbook can fail in any way
        raise DataError(f"it is a damaged workbook ({error}). Save it again.") from None


def _open(content: bytes, values: bool) -> Any:
    import openpyxl  # noqa: PLC0415 (slow to import)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _choose(book: Any, name: str | None) -> str:
    if name is not None:
        names = [sheet.title for sheet in book.worksheets]
        if name not in names:
            raise DataError(f"it has no sheet {name!r}. {suggestion(name, names)}")
        return name
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    tables = [sheet.title for sheet in visible if _holds_a_table(sheet)]
    if len(tables) > 1:
        raise DataError(f"it has several sheets ({listing(tables)}). Pass sheet={tables[0]!r}.")
    return str(tables[0] if tables else visible[0].title)


def _holds_a_table(sheet: Any) -> bool:
    """Rather than a cover or notes."""
    top = sheet.iter_rows(max_row=200, values_only=True)
    return sum(any(not isinstance(value, str | None) for value in row) for row in top) > 1


def _rows(values: Any, formulas: Any) -> list[Row]:
    rows, size = [], 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(), strict=True)
    for line, (cells, sources) in enumerate(pairs, 1):
        for cell, source in zip(cells, sources, strict=True):
            # A formula is never evaluated: only the result that was saved with it is read.
            if source.data_type == "f" and cell.value is None and cell.data_type != "str":
                raise DataError(
                    f"the formula in {source.coordinate} has no saved result. Open the workbook "
                    "in a spreadsheet, and save it."
                )
        rows.append(Row(line, [_text(cell.value) for cell in cells]))
        if (size := size + len(cells)) > TABLE_CELLS:
            raise DataError(f"it has over {TABLE_CELLS:,} cells.")
    return rows


def _with_merged_cells(rows: list[Row], source: bytes) -> list[Row]:
    """A cell that is merged downwards belongs to each of its rows."""
    from openpyxl.utils import range_boundaries  # noqa: PLC0415 (slow to import)

    for merged in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        column, first, _, last = range_boundaries(merged.decode())
        value = "".join(rows[first - 1].cells[column - 1 : column]) if first <= len(rows) else ""
        for row in rows[first:last]:
            if any(row.cells):
                row.cells.extend([""] * (column - len(row.cells)))
                row.cells[column - 1] = rows[first - 1].cells[column - 1] if value else ""
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(value)
    return "" if value is None else clean(str(value)).strip()
