"""`read_table`."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from countlib.errors import DataError
from countlib.io import files, text, workbook
from countlib.io.columns import convert
from countlib.io.layout import frame_cells
from countlib.io.reading import Reading, Row

WORKBOOK = ""  # in place of a separator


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
) -> pd.DataFrame:
    r"""Read a CSV, TSV or xlsx file as it was saved.

    The encoding, the separator, the decimal mark, the line of names and the order of dates are
    read from the file. If it leaves one in doubt, the error names the option that settles it.
    Nothing in the file is evaluated.

    Parameters
    ----------
    path : str or Path
    sheet : str, optional
        Of a workbook with several tables.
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

    Returns
    -------
    DataFrame
        Columns of numbers, dates, truth values or text.

    Examples
    --------
    >>> file = getfixture("tmp_path") / "cases.csv"
    >>> _ = file.write_text("Weekly report\n\nDate;Rate\n24.12.2020;1,5\n31.12.2020;n/a\n")
    >>> read_table(file)
            Date  Rate
    0 2020-12-24   1.5
    1 2020-12-31   NaN
    """
    reading = Reading(sheet, encoding, sep, decimal, dates, header, missing)
    return table_by_line(Path(path), reading).reset_index(drop=True)


def table_by_line(path: Path, reading: Reading) -> pd.DataFrame:
    """The table, with its rows labelled by their lines in the file."""
    with naming(path):
        rows, sep = read_rows(path, reading)
        return convert(frame_cells(rows, reading.header, sep != WORKBOOK), reading, sep)


def read_rows(path: Path, reading: Reading) -> tuple[list[Row], str]:
    """The cells as they are written, and their separator."""
    return as_rows(read_content(path, reading), reading)


def read_content(path: Path, reading: Reading, guess_aloud: bool = True) -> str | list[Row]:
    """A text file's text, or a workbook's rows."""
    content = files.read_bytes(path.expanduser())
    if content.startswith(b"PK\x03\x04"):
        return workbook.read_sheet(content, reading.sheet)
    return files.decode(content, reading.encoding, guess_aloud)


def as_rows(content: str | list[Row], reading: Reading) -> tuple[list[Row], str]:
    return text.split(content, reading.sep) if isinstance(content, str) else (content, WORKBOOK)


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before the message of any fault."""
    try:
        yield
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    except OSError as error:
        raise DataError(f"{path}: {error.strerror or error}.") from None
