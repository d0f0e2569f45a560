"""Which row of a file holds the column names, and whether a row of units follows it."""

import re
from collections.abc import Sequence

from countlib.errors import DataError, DataWarning, warn
from countlib.io.dates import is_date
from countlib.io.numbers import is_missing, looks_like_number
from countlib.io.reading import Row

_MOST_ABOVE, _SAMPLE = 200, 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°µ€$£].*|[a-z]{1,3}/[a-z]{1,4}\d?|[ymd]{2,4}([-/.][ymd]{2,4})+"
    r"|[mck]?m[23²³]?|[km]?g|deg ?[cf]|hpa|units?|eur|usd",
    re.I,
)


def is_value(cell: str) -> bool:
    return looks_like_number(cell) or is_date(cell)


def find_header(rows: Sequence[Row]) -> int:
    """The last row that names every column, above the first row of values."""
    sample = [row.cells for row in rows[len(rows) // 2 :][:_SAMPLE]]
    width = max(map(len, sample))
    columns = [[cells[j] for cells in sample if j < len(cells)] for j in range(width)]
    filled = [j for j, cells in enumerate(columns) if sum(map(bool, cells)) > len(sample) / 2]
    known = [[cell for cell in cells if not is_missing(cell)] for cells in columns]
    valued = [j for j, cells in enumerate(known) if sum(map(is_value, cells)) > len(cells) / 2]

    def over_values(cells: list[str]) -> list[str]:
        return [cells[j] for j in valued if j < len(cells) and not is_missing(cells[j])]

    def holds_values(cells: list[str]) -> bool:
        is_wide = sum(map(bool, cells)) > min(2, len(filled) - 1) or len(cells) >= width > 2
        return is_wide and sum(map(is_value, over_values(cells))) > len(over_values(cells)) / 2

    def holds_names(cells: list[str], strictly: bool) -> bool:
        is_short = (
            len(cells) == width - 1 > 0
        )  # R leaves out the first name; pandas leaves it empty
        if (
            _is_remark(cells)
            or holds_values(cells)
            or (valued and not (over_values(cells) or is_short))
        ):
            return False
        present = [
            j - is_short < len(cells) and bool(cells[j - is_short]) for j in filled[1:] or filled
        ]
        if strictly:
            return all(present) and not any(map(is_value, cells)) and len(cells) > (width == 2)
        return sum(present) > len(present) / 2

    top = [row.cells for row in rows[:_MOST_ABOVE]]
    values = [i for i, cells in enumerate(top) if holds_values(cells)]
    for strictly in (True, False):
        named = [i for i, cells in enumerate(top) if holds_names(cells, strictly)]
        if named and not valued:
            return named[0]
        # Details such as "Rows,59" can look like values, but an empty line follows them.
        after_gap = (i for i in named if i and rows[i].line > rows[i - 1].line + 1)
        start = max((i for i in after_gap if i + 1 in values[:4]), default=0)
        end = next((i for i in values if i >= start), len(top))
        if choices := [i for i in named if start <= i < end]:
            if values and values[0] < start:
                warn(
                    f"The table was taken to start in line {rows[start].line}, and the values "
                    "above it were left out. If that is wrong, pass the names' line as header=.",
                    DataWarning,
                )
            return _choose(rows, choices)
    raise DataError(
        "no line of column names comes before the values. Add one or, if the names are numbers, "
        "pass their line, as header=1."
    )


def is_units(cells: list[str], below: list[str]) -> bool:
    """Units stand over values. Over text, "m" or "(blank)" is data."""
    if any(map(is_value, cells)):
        return False
    over = [cell for cell, value in zip(cells, below, strict=False) if is_value(value)]
    is_blank = bool(over) and set(cells) <= {"", "-"}
    return is_blank or any(_UNIT.fullmatch(cell) and not is_missing(cell) for cell in over)


def _choose(rows: Sequence[Row], choices: list[int]) -> int:
    last = choices[-1]
    if (
        last - 1 in choices
        and last + 1 < len(rows)
        and is_units(rows[last].cells, rows[last + 1].cells)
    ):
        last -= 1
    above = rows[last - 1]
    is_distinct = len(set(above.cells) - {""}) >= len(set(rows[last].cells) - {""})
    if last - 1 in choices and above.line + 1 == rows[last].line and is_distinct:
        raise DataError(
            f"the column names could be in line {above.line} or line {above.line + 1}. Pass the "
            "right one as header=."
        )
    return last


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not re.match(r"# ?of\b|#\S*$", cells[0])
