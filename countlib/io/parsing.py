"""The body of a text file, read by pandas' parser. Columns of plain numbers arrive as numbers."""

import io
import re
from collections.abc import Collection
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from countlib.io.grid import Places
from countlib.io.numbers import ALWAYS_MISSING, is_missing, shown_mark
from countlib.io.reading import Reading
from countlib.io.separator import NONE
from countlib.io.text import Text
from countlib.io.values import spread

_SAMPLE_ROWS, _SAMPLE_CELLS = 60, 10_000
_ZERO_IN_FRONT = re.compile(r"(?:^|\0)0\d\d+(?:\0|$)")
# Beyond 15 digits, the parser's quick conversion can be out in the last place.
_LONG_NUMBER = re.compile(r"\d[\d.,]{16}|\de[+-]?(?:[1-9]\d|0[89])", re.I)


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
    wanted = {*as_text, *(j for j, one in enumerate(joined) if _ZERO_IN_FRONT.search(one))}
    spelt = {
        cell for cells in sample[:50] for cell in cells if cell[:1].isalpha() and is_missing(cell)
    }
    content = text.body(body)

    def read(**options: Any) -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(content),
            sep="\x01" if text.sep == NONE else text.sep,
            header=None,
            names=range(max(width, text.widths[body].max())),
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            low_memory=False,
            **options,
        )

    try:
        columns = read(
            dtype=dict.fromkeys(wanted, object) or None,
            na_values=[*ALWAYS_MISSING, *spelt],
            decimal=mark if mark != text.sep else "\x02",
            float_precision="round_trip" if _LONG_NUMBER.search("\0".join(joined)) else None,
        ).iloc[:, :width]
        can_hide = any(word.encode() in content for word in {"NA", *spelt})
        again = [
            j
            for j, dtype in enumerate(columns.dtypes)
            if dtype != np.int64
            and not _is_sound(columns[j], is_settled or shown[j] == mark, can_hide)
        ]
        if again:
            columns = columns.copy()
            columns[again] = read(dtype=object, na_filter=False, usecols=again)
    except (pd.errors.ParserError, pd.errors.EmptyDataError, OverflowError):
        return text.cells(body, width), set()
    return (columns, marks) if len(columns) == len(body) else (text.cells(body, width), set())


def _first_mark(cells: list[str]) -> str | None:
    marked = (cell for cell in cells if "." in cell or "," in cell)
    return next(filter(None, map(shown_mark, islice(marked, 8))), None)


def _is_sound(column: pd.Series, is_mark_known: bool, can_hide: bool) -> bool:
    """Whether nothing was lost: a long number's digits, or the NA that is Namibia."""
    if column.dtype.kind == "f":
        return is_mark_known and not (np.abs(column.to_numpy()) > 2**53).any()
    return column.dtype.kind == "b" or (
        infer_dtype(column) == "string" and not (can_hide and column.hasnans)
    )
