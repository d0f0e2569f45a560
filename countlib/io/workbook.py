"""A sheet of a workbook, as rows of cells."""

import datetime
import importlib.util
import io
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from countlib.errors import DataError, DataWarning, listing, suggestion, warn
from countlib.io.encoding import clean
from countlib.io.formats import opening
from countlib.io.reading import Exact, Row
from countlib.limits import require_cells

_TOP = 200


def read_sheet(content: bytes, kind: str, name: str | None) -> list[Row]:
    with opening(kind), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        return _from_xlsx(content, name) if kind == "xlsx" else _through_pandas(content, kind, name)


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Exact(int(value) if abs(value) < 2**53 and value % 1 == 0 else value)
    return "" if value is None else clean(str(value)).strip()


def _from_xlsx(content: bytes, name: str | None) -> list[Row]:
    book = _open(content, values=True)
    visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
    name = _choose(name, visible, lambda one: book[one].iter_rows(max_row=_TOP, values_only=True))
    rows = _rows(book[name], _open(content, values=False)[name])
    with book[name]._get_source() as source:  # the quick reader offers no other way
        return _with_merged_cells(rows, source.read())


def _through_pandas(content: bytes, kind: str, name: str | None) -> list[Row]:
    engine = {"ods": "odf", "xls": "xlrd"}[kind]
    engine = "calamine" if importlib.util.find_spec("python_calamine") else engine
    warnings.filterwarnings("ignore", f"The {engine} engine is deprecated")
    quietly = {"logfile": io.StringIO()} if engine == "xlrd" else {}
    with pd.ExcelFile(io.BytesIO(content), engine, engine_kwargs=quietly) as book:

        def values(sheet: str, most: int | None = None) -> Any:
            cells = pd.read_excel(
                book, sheet, header=None, dtype=object, na_filter=False, nrows=most
            )
            require_cells(cells.size)
            return cells.to_numpy().tolist()

        name = _choose(name, dict.fromkeys(book.sheet_names, True), lambda one: values(one, _TOP))
        return [Row(line, list(map(cell_text, row))) for line, row in enumerate(values(name), 1)]


def _open(content: bytes, values: bool) -> Any:
    import openpyxl  # noqa: PLC0415 (slow to import)

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    return book


def _choose(name: str | None, visible: dict[str, bool], top: Callable[[str], Iterable[Any]]) -> str:
    if name is not None:
        if name not in visible:
            raise DataError(f"it has no sheet {name!r}. {suggestion(name, visible)}")
        return name
    shown = [sheet for sheet in visible if visible[sheet]]
    tables = [sheet for sheet in shown if _holds_a_table(top(sheet))] if shown[1:] else shown
    if len(tables) > 1:
        raise DataError(f"it has several sheets ({listing(tables)}). Pass sheet={tables[0]!r}.")
    name = (tables or shown)[0]
    if others := [one for one in shown if one != name and any(map(any, top(one)))]:
        warn(
            f"Sheet {name!r} was read, and not {listing(map(repr, others))}, where no numbers "
            "were found. Pass sheet= to choose.",
            DataWarning,
        )
    return name


def _holds_a_table(top: Iterable[Any]) -> bool:
    """Rather than a cover or notes."""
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
        rows.append(Row(line, [cell_text(cell.value) for cell in cells]))
        require_cells(size := size + len(cells))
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
