"""The body of a text file, read by pandas' parser. Columns of plain numbers arrive as numbers."""

import io
import os
import re
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from countlib.io import dates
from countlib.io.grid import Places
from countlib.io.numbers import ALWAYS_MISSING, LIKE_A_CODE, is_missing, shown_mark
from countlib.io.reading import Reading
from countlib.io.separator import NONE
from countlib.io.text import Text
from countlib.io.values import spread

_SAMPLE_ROWS, _SAMPLE_CELLS = 60, 5_000
_BLOCK_ROWS = 100_000
_FULL_DATE = re.compile(r"\d{4}\W\d\d?\W\d|\d\d?\W\d\d?\W\d{4}")
# Before pandas 3.1, the default conversion of a long number can be out in the last place.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_EXACTLY = {} if _IS_EXACT else {"float_precision": "round_trip"}


def parse(
    text: Text, body: Places, width: int, reading: Reading, as_text: Collection[int]
) -> tuple[pd.DataFrame, set[str]]:
    """The columns, and the decimal marks that the numbers showed.

    A column is numeric only where `convert` would make the same of its cells. Others are text.
    """
    if not text.sep.isascii():
        return text.cells(body, width), set()
    count = max(5, min(_SAMPLE_ROWS, _SAMPLE_CELLS // width))
    sample = text.cells(np.asarray(spread(body, count)), width).to_numpy().T.tolist()  # type: ignore[arg-type]
    joined = ["\0".join(cells) for cells in sample]
    shown = [
        _first_mark(cells) if "." in one or "," in one else None
        for cells, one in zip(sample, joined, strict=True)
    ]
    marks = {mark for mark in shown if mark}
    mark = reading.decimal or ("," if marks == {","} and text.sep != "," else ".")
    # These are the cases in which `decimal_marks` lets one column's mark serve for another.
    is_settled = bool(reading.decimal) or (
        marks <= {"."} if text.sep == "," else marks == {mark} and (text.sep, mark) != (";", ".")
    )
    wanted = {*as_text, *(j for j, one in enumerate(joined) if LIKE_A_CODE.search(one))}
    spelt = {
        cell
        for cells in sample[:50]
        for cell in cells
        if cell[:1].isalpha() and is_missing(cell) and cell.lower() != "none"
    }
    orders = {
        j: order
        for j, cells in enumerate(sample)
        if j not in wanted and not reading.codes and (order := _date_order(cells, reading.dates))
    }
    as_bytes = {j: f"S{max(map(len, sample[j])) + 1}" for j in orders}
    options = {
        "sep": "\x01" if text.sep == NONE else text.sep,
        "header": None,
        "names": range(max(width, text.widths[body].max())),
        "index_col": False,
        "skip_blank_lines": width > 1,
        "keep_default_na": False,
        "low_memory": False,
    }
    try:
        columns = _in_blocks(
            text,
            body,
            orders,
            **options,
            dtype=dict.fromkeys(wanted, object) | as_bytes or None,
            na_values=[*ALWAYS_MISSING, *spelt],
            decimal=mark if mark != text.sep else "\x02",
            **_EXACTLY,
        )
        columns = columns if columns.shape[1] == width else columns.iloc[:, :width].copy()
        can_hide = cache(lambda: bool(spelt) or text.contains(b"NA"))
        kinds = np.array([dtype.kind for dtype in columns.dtypes.tolist()])
        is_sound = np.isin(kinds, ["i", "b", "M"])
        # A float is sound if its mark is known, and it is not a long number that lost digits.
        floats = columns.loc[:, kinds == "f"].to_numpy(float)
        is_sound[kinds == "f"] = ~(np.abs(floats) >= 2**53).any(axis=0)
        is_sound[(kinds == "f") & [not is_settled and one != mark for one in shown]] = False
        for j in np.flatnonzero(kinds == "O"):  # where NA may be Namibia
            is_text = infer_dtype(columns[j]) == "string"
            is_sound[j] = is_text and not (columns[j].hasnans and can_hide())
        again = np.flatnonzero(~is_sound).tolist()
        if again:
            columns = columns.copy()
            columns[again] = _in_blocks(
                text, body, {}, **options, dtype=object, na_filter=False, usecols=again
            )
    except (pd.errors.ParserError, pd.errors.EmptyDataError, OverflowError):
        return text.cells(body, width), set()
    return (columns, marks) if len(columns) == len(body) else (text.cells(body, width), set())


def _in_blocks(text: Text, body: Places, orders: dict[int, str], **options: Any) -> pd.DataFrame:
    """Blocks bound the memory, and the parser lets several threads work at once."""

    def read(places: Places) -> pd.DataFrame:
        content = text.body(places)
        is_padded = text.sep == " " or (b'"' in content and b' "' in content)
        block = pd.read_csv(io.BytesIO(content), skipinitialspace=is_padded, **options)
        for j, order in orders.items():
            written = np.ascontiguousarray(block[j].to_numpy(options["dtype"][j]))
            days = dates.from_bytes(written, order)
            block[j] = np.full(len(block), False, object) if days is None else days  # read again
        return block

    if len(body) < 2 * _BLOCK_ROWS:
        return read(body)
    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        blocks = list(pool.map(read, np.array_split(body, len(body) // _BLOCK_ROWS)))
    for j in blocks[0]:
        # Numbers in one block and words in another are read again, and must not be merged.
        if len({block[j].dtype.kind.replace("i", "f") for block in blocks}) > 1:
            for block in blocks:
                block[j] = block[j].astype(object)
    return pd.concat(blocks, ignore_index=True)


def _date_order(cells: list[str], stated: str | None) -> str | None:
    """Of dates with a day and a year of four digits, which can be nothing else."""
    given = list(filter(None, cells))
    if not (given and all(_FULL_DATE.match(cell) and cell.isascii() for cell in given)):
        return None
    if stated or all(cell[:4].isdigit() for cell in given):
        return stated or "ymd"
    written = np.array(given, f"S{max(map(len, given)) + 1}")
    valid = [order for order in ("dmy", "mdy") if dates.from_bytes(written, order) is not None]
    return valid[0] if valid == ["dmy"] or (valid == ["mdy"] and "." not in given[0]) else None


def _first_mark(cells: list[str]) -> str | None:
    marked = (cell for cell in cells if "." in cell or "," in cell)
    return next(filter(None, map(shown_mark, islice(marked, 8))), None)
