"""A file's rows, addressed by their places."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from countlib.io.reading import Row

Places = NDArray[np.intp]


class Grid:
    """Rows that are already split into cells. Each has its line, and its width in cells."""

    sep = ""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self.lines = np.array([row.line for row in rows], dtype=np.intp)
        self.widths = np.array([len(row.cells) for row in rows], dtype=np.intp)
        self.directives: dict[int, str] = {}  # lines such as sep=; which have been obeyed

    def row(self, place: int) -> Row:
        return self._rows[place]

    def rows(self, places: Iterable[int]) -> list[Row]:
        return [self.row(place) for place in places]

    def is_blank(self, place: int) -> bool:
        """Whether the row lacks even separators."""
        return not self.row(place).cells

    def first_wider(self, places: Places, width: int) -> int | None:
        """The first of these rows that has anything beyond `width` cells."""
        return next((place for place in places if any(self.row(place).cells[width:])), None)

    def is_filled(self) -> NDArray[np.bool_]:
        return np.array([any(row.cells) for row in self._rows], bool)

    def labelled(self, words: Iterable[str]) -> Places:
        """At least the rows that begin with one of `words` or with #, or that say "total"."""
        starts = ("#", *map(str.lower, words))
        labels = (next(filter(None, row.cells), "").lower() for row in self._rows)
        return np.flatnonzero([one.startswith(starts) or "total" in one for one in labels])

    def cells(self, places: Places, width: int) -> pd.DataFrame:
        cells = np.full((len(places), width), "", dtype=object)
        for i, row in enumerate(self.rows(places)):
            cells[i, : len(row.cells)] = row.cells[:width]
        return pd.DataFrame(cells, dtype=object)
