"""`read_table`."""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from countlib.errors import DataError
from countlib.io import files, formats, frames, workbook
from countlib.io.accounting import announce
from countlib.io.columns import convert
from countlib.io.encoding import decode
from countlib.io.grid import Grid
from countlib.io.layout import Layout, locate
from countlib.io.parsing import parse
from countlib.io.reading import Reading, Row
from countlib.io.text import Text

Content: TypeAlias = str | list[Row] | pd.DataFrame


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    header: int | None = None,
    missing: Iterable[str | float] | str | float = (),
    zero: Iterable[str | float] | str | float = (),
    lines: tuple[int, int] | None = None,
    types: Mapping[str, str | type] | None = None,
) -> pd.DataFrame:
    r"""Read a table as it was saved: CSV, TSV, xlsx, ods, xls, Stata or Parquet, zipped or not.

    The encoding, the separator, the decimal mark, the line of names and the order of dates are
    read from the file. If it leaves one in doubt, the error or the warning names the option that
    settles it. Nothing in the file is evaluated.

    Parameters
    ----------
    path : str or Path
        The file to read.
    sheet : str, optional
        Of a workbook with several tables; or a file's name, in a zip with several.
    encoding : str, optional
        Such as "cp1250".
    sep : str, optional
        One character. A space stands for any run of them.
    decimal : {".", ","}, optional
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in a date such as 03/04/2020.
    header : int, optional
        The line of the column names, counted from 1.
    missing : str, number or list, optional
        Further ways in which the file marks a missing value, such as -999.
    zero : str, number or list, optional
        Ways in which it marks a zero among numbers, such as "-".
    lines : (int, int), optional
        The first and the last line of data. None between them is then left out.
    types : dict, optional
        For any column by name: `str`, `int`, `float`, `bool`, "date" or "category".

    Returns
    -------
    DataFrame
        Columns of numbers, dates, truth values or text. ``.attrs["header"]`` is the line of the
        names, and ``.attrs["left_out"]`` has the text of the titles, totals and notes, by line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import countlib as cl
    >>> with TemporaryDirectory() as folder:
    ...     file = Path(folder, "cases.csv")
    ...     _ = file.write_text("Date;Rate\n24.12.2020;1,5\n31.12.2020;n/a\n")
    ...     table = cl.read_table(file)
    >>> table
            Date  Rate
    0 2020-12-24   1.5
    1 2020-12-31   NaN
    """
    reading = Reading(
        sheet, encoding, sep, decimal, dates, header, missing, zero, lines, types or {}
    )
    table = table_by_line(Path(path), reading)
    table.index = pd.RangeIndex(len(table))
    return table


def table_by_line(path: Path, reading: Reading) -> pd.DataFrame:
    """The table, with its rows labelled by their lines in the file."""
    with naming(path):
        content = read_content(path, reading)
        if isinstance(content, pd.DataFrame):
            return frames.as_declared(content, reading)
        grid = Text(content, reading.sep) if isinstance(content, str) else Grid(content)
        layout = locate(grid, reading.header, reading.lines, strict_width=bool(grid.sep))
        width = len(layout.names)
        if isinstance(grid, Text):
            named = {
                " ".join(name.casefold().split()) for name in [*reading.types, *reading.labels]
            }
            as_text = [j for j in range(width) if layout.name(j).casefold() in named]
            cells, marks = parse(grid, layout.body, width, reading, as_text)
        else:
            cells, marks = grid.cells(layout.body, width), set()
        _announce_left_out(layout, grid, reading)
        table = convert(layout.label(cells, grid), reading, grid.sep, marks)
    table.attrs = {"header": layout.header, "left_out": layout.left_out}
    return table


def read_rows(path: Path, reading: Reading) -> tuple[list[Row], str]:
    """The cells as they are written, and their separator, which is empty for a workbook."""
    return as_rows(read_content(path, reading), reading)


def read_content(path: Path, reading: Reading, guess_aloud: bool = True) -> Content:
    """A text file's text, a workbook's rows, or the columns of a file that has types."""
    content, sheet = files.read_bytes(path.expanduser()), reading.sheet
    if (kind := formats.identify(content)) == "zip":
        content, sheet = files.from_zip(content, sheet, guess_aloud)
        if (kind := formats.identify(content)) == "zip":
            raise DataError("it is an archive of archives. Unzip it first.")
        if sheet and kind == "text":
            raise DataError(f"it holds no file {sheet!r}. Leave out sheet=.")
    if kind == "text":
        return decode(content, reading.encoding, guess_aloud)
    if kind in ("Stata", "Parquet"):
        return frames.read_frame(content, kind)
    return workbook.read_sheet(content, kind, sheet)


def as_rows(content: Content, reading: Reading) -> tuple[list[Row], str]:
    if isinstance(content, str):
        text = Text(content, reading.sep)
        return text.rows(range(len(text.lines))), text.sep
    return frames.as_rows(content) if isinstance(content, pd.DataFrame) else content, ""


def _announce_left_out(layout: Layout, grid: Grid, reading: Reading) -> None:
    """But not the lines that the user's own options leave out."""
    guessed = {
        line: text
        for line, text in layout.left_out.items()
        if (line > layout.header and not reading.lines)
        or (line < layout.header and not reading.header)
    }
    first, last = grid.lines[layout.body[[0, -1]]]
    options = f"header={layout.header}, lines=({first}, {last})"
    if any(first < line < last for line in guessed):
        announce(guessed, f"If that is wrong, {options} keeps every line from {first} to {last}.")
    else:
        announce(guessed, f"To confirm this, pass {options}; or pass other lines.")


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any fault."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    except OSError as error:
        raise DataError(f"{path}: {error.strerror or error}.") from None
