"""Rows that are not data: totals, and notes below a table."""

import math
import re
from collections.abc import Callable

import numpy as np

from countlib.io.grid import Grid, Places
from countlib.io.numbers import is_placeholder, number
from countlib.io.reading import Row
from countlib.io.values import NOTE, Profile, cell_at, is_value

_TOTAL = re.compile(
    r"((grand |sub-?)?tota(l|ls|le|al|les|lt|ux)|sum|summe|somme|summa|suma|(ins)?gesamt|mean"
    r"|average):?",
    re.I,
)
_HOLDS_TOTAL = re.compile(r"\b(sub)?total\b|^all\b", re.I)
# How such labels begin, for a quick search.
BEGINNINGS = ["tota", "sum", "somme", "gesamt", "insgesamt", "mean", "average", "all"]
_MOST_SUMMED = 5_000  # cells


def footer_length(grid: Grid, body: Places, profile: Profile) -> int:
    """How many of the last rows are plainly no data. Below the first such row, none is."""
    length = 0
    for back in range(1, len(body)):
        row = grid.row(body[-back])
        is_apart = _is_apart(body[: len(body) - back + 1])
        if _is_total(row, profile) or _is_note(row, profile, is_apart):
            length = back
        elif _fits(row, profile):
            return length or int(back == 1 and _is_unlabelled_sum(grid, body))
    return length


def ends_in_doubt(grid: Grid, body: Places, profile: Profile) -> bool:
    """Whether the last row fits the table, but stands apart or is the sum of the others."""
    if profile.width == 1 or len(body) < 4:
        return False
    stands_apart = _is_apart(body) and body[-2] - body[0] == len(body) - 2
    return stands_apart or (len(body) > 4 and bool(profile.labels) and _is_sum(grid, body))


def may_be_total(label: str) -> bool:
    return bool(_HOLDS_TOTAL.search(label) or _TOTAL.fullmatch(label))


def is_marked_total(cells: list[str], profile: Profile) -> bool:
    """Whether the word Total stands in a column that the data leave empty, or fill with values."""
    place = next(j for j, cell in enumerate(cells) if cell)
    others = [cell for cell in profile.columns.get(place, ["?"]) if cell != cells[place]]
    return bool(_TOTAL.fullmatch(cells[place])) and (place in profile.valued or not any(others))


def _is_total(row: Row, profile: Profile) -> bool:
    label = next(filter(None, row.cells))
    if not _TOTAL.fullmatch(label):
        return False
    # A label that other rows have too is a category, or one of several subtotals.
    repeats = profile.columns.get(row.cells.index(label), []).count(label)
    return repeats < 2 or is_marked_total(row.cells, profile)


def _is_note(row: Row, profile: Profile, is_apart: bool) -> bool:
    label, *rest = filter(None, row.cells)
    place = row.cells.index(label)
    column = [cell for cell in profile.columns.get(place, []) if cell != label]
    if is_placeholder(label) and not NOTE.match(label):
        return False
    if NOTE.match(label) and not any(map(NOTE.match, column)):
        over = profile.over_values(row.cells)
        is_valued = sum(map(is_value, over)) > len(over) / 2 or not profile.valued
        is_like_data = len(row.cells) == profile.width > 2 and is_valued and _fits(row, profile)
        return not is_like_data or place in profile.valued
    if profile.width == 1:
        return bool(profile.valued) and not is_value(label) and (is_apart or label.count(" ") > 1)
    if is_value(label) or _fits(row, profile):
        return False
    words = len(label.split())
    is_sentence = words > 1 and (
        place not in profile.labels or words > 1 + max((len(c.split()) for c in column), default=0)
    )
    is_alone = not rest and len(row.cells) == 1
    return is_alone or is_apart or (is_sentence and (not rest or len(row.cells) != profile.width))


def _fits(row: Row, profile: Profile) -> bool:
    """Whether a row has values, or placeholders for them, where the others have."""
    cells = row.cells
    if any(cells[profile.width :]):
        return sum(map(is_value, cells)) > len(cells) / 2
    if not profile.valued:
        return all(cell_at(cells, j) for j in profile.filled)
    over = profile.over_values(cells)
    if len(cells) < profile.width:
        return sum(map(is_value, over)) > len(over) / 2
    return any(is_value(cell) or is_placeholder(cell) for cell in over)


def _is_apart(places: Places) -> bool:
    """Whether an empty line comes before the last row, in a file that is not double-spaced."""
    return bool(
        places[-1] > places[-2] + 1 and places[-2] - places[0] < max(2 * len(places) - 4, 1)
    )


def _is_unlabelled_sum(grid: Grid, body: Places) -> bool:
    first = next(j for j, cell in enumerate(grid.row(body[0]).cells) if cell)
    if len(body) < 4 or cell_at(grid.row(body[-1]).cells, first) or not _is_sum(grid, body, any):
        return False
    return all(cell_at(row.cells, first) for row in grid.rows(body[:-1]))


def _is_sum(grid: Grid, body: Places, columns: Callable[[list[bool]], bool] = all) -> bool:
    """Whether the last row adds up the others, in all or in any of its first numeric columns."""
    if len(body) * grid.widths[body[-1]] > _MOST_SUMMED:
        return False
    *above, last = (row.cells for row in grid.rows(body))
    agree = []
    for j, cell in enumerate(last[:20]):
        if (total := number(cell, ".")) is not None:
            parts = [number(cell_at(cells, j), ".") or 0 for cells in above]
            agree.append(np.count_nonzero(parts) > 2 and math.isclose(sum(parts), total))
    return bool(agree) and columns(list(map(bool, agree)))
