"""What a sample of a table's body shows about its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeVar

from countlib.io.dates import is_date
from countlib.io.numbers import is_missing, is_placeholder, looks_like_number
from countlib.io.reading import Row

_Item = TypeVar("_Item")
_ROWS, _FIRST_COLUMNS, _LATER_COLUMNS = 40, 16, 16
NOTE = re.compile(
    r"(sources?|notes?|footnotes?|quelle|fuente|källa|bron|nb)\b.*:|\w[\w ]{1,30}:( |$)|©"
    r"|(copyright|(last )?updated|retrieved|downloaded|accessed|generated|(data )?as of) "
    r"|[#*†‡]+ \S|[(\[]\w[)\]] \w|\d\) \w|[-_=+]{3,}$|\(\d+ rows?",
    re.I,
)


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    return cell.isdecimal() or looks_like_number(cell) or is_date(cell)


def spread(items: Sequence[_Item], count: int) -> Sequence[_Item]:
    """About `count` of the items, evenly spaced."""
    return items[:: 1 + len(items) // count]


class Profile:
    """`valued` columns hold numbers or dates, `labels` hold text, and `filled` are seldom empty.

    Of a wide table only some columns are looked at.
    """

    def __init__(self, rows: Sequence[Row]) -> None:
        sample = _body([row.cells for row in rows if any(row.cells)])
        self.width = max(map(len, sample))
        every = range(self.width)
        places = [*every[:_FIRST_COLUMNS], *spread(every[_FIRST_COLUMNS:], _LATER_COLUMNS)]
        self.columns = {j: [cell_at(cells, j) for cells in sample] for j in places}
        self.filled = [
            j for j, cells in self.columns.items() if sum(map(bool, cells)) > len(cells) / 2
        ]
        self.valued = [j for j, cells in self.columns.items() if _is_valued(cells)]
        self.labels = [
            j
            for j in self.filled
            if j not in self.valued and not all(map(is_missing, self.columns[j]))
        ]

    def over_values(self, cells: list[str]) -> list[str]:
        """The cells that a row has in the columns of values."""
        return [cell for j in self.valued if (cell := cell_at(cells, j))]

    def has_values(self, cells: list[str]) -> bool:
        return any(map(is_value, self.over_values(cells)))


def cell_at(cells: list[str], place: int) -> str:
    return cells[place] if 0 <= place < len(cells) else ""


def _body(rows: list[list[str]]) -> list[list[str]]:
    """Rows that are surely data: the later of those with values, at the commonest width."""
    rows = [cells for cells in rows if not NOTE.match(cells[0])] or rows
    wide = [cells for cells in rows if sum(map(bool, cells[:_FIRST_COLUMNS])) > 1]
    wide = wide if len(wide) > 1 else rows
    chosen = [cells for cells in wide if any(map(is_value, cells[:_FIRST_COLUMNS]))] or wide
    # A note with a year in it must not make a table of text into one of values.
    chosen = chosen if len(chosen) > min(2, len(wide) / 10) else wide
    widths = Counter(map(len, chosen))
    width = max(widths, key=lambda one: one * widths[one])
    chosen = [cells for cells in chosen if len(cells) == width]
    return list(spread(chosen[(len(chosen) + 1) // 3 :], _ROWS))


def _is_valued(cells: list[str]) -> bool:
    known = [cell for cell in cells if is_value(cell) or not is_placeholder(cell)]
    return sum(map(is_value, known)) >= len(known) / 2 > 0
