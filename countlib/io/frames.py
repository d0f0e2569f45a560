"""Stata and Parquet files, whose columns have types of their own."""

import io

import pandas as pd
from pandas.api.types import infer_dtype

from countlib.errors import DataError
from countlib.io.columns import convert, declared_types
from countlib.io.formats import opening
from countlib.io.reading import Reading, Row
from countlib.io.workbook import cell_text
from countlib.limits import require_cells


def read_frame(content: bytes, kind: str) -> pd.DataFrame:
    with opening(kind):
        if kind == "Stata":
            frame = pd.read_stata(io.BytesIO(content))
        else:
            import pyarrow.parquet  # noqa: PLC0415 (optional)

            stated = pyarrow.parquet.read_metadata(io.BytesIO(content))
            require_cells(stated.num_rows * stated.num_columns)
            frame = pd.read_parquet(io.BytesIO(content))
    require_cells(frame.size)
    if frame.empty:
        raise DataError("it has no rows of data.")
    is_count = frame.index.names == [None] and frame.index.dtype.kind == "i"
    frame = frame.reset_index(drop=is_count or bool({*frame.index.names} & {*frame}))
    return pd.DataFrame({str(name): _usable(column) for name, column in frame.items()})


def as_declared(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """With the user's types and codes. Nothing is guessed, so other columns stay as they are."""
    for option in ("sep", "header", "lines"):
        if getattr(reading, option) is not None:
            raise DataError(f"a file of this format has no use for {option}=. Leave that out.")
    frame = frame.set_axis(frame.index + 1)
    declared = declared_types(list(frame), reading)
    for name, column in frame.items():
        is_number = column.dtype.kind in "iuf"
        for spellings, value in ((reading.codes, None), (reading.zeros, 0 if is_number else "0")):
            codes = pd.to_numeric(spellings, errors="coerce") if is_number else spellings
            if spellings and (found := column.isin(codes) & column.notna()).any():
                plain = column.astype(object) if column.dtype == "category" else column
                frame[name] = column = (
                    plain.mask(found) if value is None else plain.mask(found, value)
                )
    if declared:
        cells = pd.DataFrame(
            {name: _cells(frame[name]) for name in declared}, frame.index, dtype=object
        )
        frame[list(declared)] = convert(cells, reading, "")
    frame.attrs = {"header": None, "left_out": {}}
    return frame


def as_rows(frame: pd.DataFrame) -> list[Row]:
    columns = [_cells(column) for _, column in frame.items()]
    body = map(list, zip(*columns, strict=True))
    return [Row(line, cells) for line, cells in enumerate([list(frame), *body], 1)]


def _cells(column: pd.Series) -> list[str]:
    return [cell_text(value) for value in column.astype(object).where(column.notna(), None)]


def _usable(column: pd.Series) -> pd.Series:
    """Small integers would overflow in a formula, and Python's dates have no calendar."""
    if column.dtype == "float32":
        return column.astype(str).astype(float)  # so that 0.1 stays 0.1
    if column.dtype.kind in "iu" and column.dtype.itemsize < 8:
        return column.astype(float if column.hasnans else "int64")
    found = infer_dtype(column) if column.dtype == object else ""
    if found == "date":
        return pd.to_datetime(column).dt.as_unit("us")
    return column.astype(float) if found == "decimal" else column
