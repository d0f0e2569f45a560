"""Rows that are not data: totals, and notes below a table."""

import re

import numpy as np

from countlib.errors import DataWarning, warn
from countlib.io.header import is_value
from countlib.io.numbers import is_missing, number
from countlib.io.reading import Row

_TOTAL = re.compile(
    r"(grand |sub)?tota(l|ls|le|al|les)|sum|summe|somme|suma|(ins)?gesamt|mean|average", re.I
)
_HOLDS_TOTAL = re.compile(r"\b(sub)?total\b|^all\b", re.I)


def without_footer(body: list[Row], width: int) -> list[Row]:
    """Less the last rows that plainly are no data. Any other likely total is kept, and named."""
    while len(body) > 1 and _is_footer(body[-1], body[:-1], width):
        last = body.pop()
        label = next(filter(None, last.cells))[:40]
        warn(f"Line {last.line} ({label!r}) was left out, as a total or a note.", DataWarning)
    labels = [next(filter(None, row.cells)) for row in body]
    for label in dict.fromkeys(labels):
        if (_HOLDS_TOTAL.search(label) or _TOTAL.fullmatch(label)) and labels.count(label) == 1:
            line = body[labels.index(label)].line
            warn(
                f"Line {line} ({label[:40]!r}) was kept. If it is a total, delete it.", DataWarning
            )
            break
    return body


def _is_footer(last: Row, above: list[Row], width: int) -> bool:
    label, *rest = filter(None, last.cells)
    is_words = not any(map(is_value, [label, *rest])) and not is_missing(label) and width > 1
    is_apart = (
        last.line > above[-1].line + 1 and above[-1].line - above[0].line < 2 * len(above) - 2
    )
    is_note = label.endswith(":") or (
        not rest and (len(last.cells) == 1 or is_apart or " " in label)
    )
    if _TOTAL.fullmatch(label.removesuffix(":")) or (is_words and is_note):
        # A label that other rows have too is a category, or one of several subtotals.
        return all(label not in row.cells for row in above)
    return _is_unlabelled_sum(last, above)


def _is_unlabelled_sum(last: Row, above: list[Row]) -> bool:
    first = next(j for j, cell in enumerate(above[0].cells) if cell)
    if len(above) < 3 or any(last.cells[first : first + 1]):
        return False
    if not all(any(row.cells[first : first + 1]) for row in above):
        return False
    for j, cell in enumerate(last.cells):
        parts = [number(row.cells[j], ".") or 0 for row in above if j < len(row.cells)]
        if np.count_nonzero(parts) > 2 and np.isclose(sum(parts), number(cell, ".") or 0):
            return True
    return False
