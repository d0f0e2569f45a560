"""Finding a table among the rows of a file: its names, and what stands above and below it."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from countlib.errors import DataError, DataWarning, warn
from countlib.io.dates import is_date
from countlib.io.numbers import is_missing, is_number, number
from countlib.io.reading import Row

_MOST_ABOVE, _SAMPLE = 200, 200
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°µ€$£].*|[a-z]{1,3}/[a-z]{1,4}\d?|[ymd]{2,4}([-/.][ymd]{2,4})+|-"
    r"|[mck]?m[23²³]?|[km]?g|deg ?[cf]|hpa|units?|eur|usd",
    re.I,
)
_TOTAL = re.compile(
    r"((grand |sub)?tota(l|ls|le|al|les)|sum|summe|somme|suma|gesamt|insgesamt|mean):?",
    re.I,
)


def frame_cells(rows: list[Row], header: int | None, strict_width: bool) -> pd.DataFrame:
    """The table's cells under their names, labelled by line."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise DataError("it is empty.")
    if header is None:
        top = _find_header(rows)
    elif (top := next((i for i, row in enumerate(rows) if row.line == header), -1)) < 0:
        raise DataError(f"header={header} names an empty line. Lines are counted from 1.")
    names, body = rows[top].cells, rows[top + 1 :]
    if len(body) > 1 and _is_units(body[0].cells) and any(map(_is_value, body[1].cells)):
        units = body.pop(0).cells + [""] * len(names)
    else:
        units = [""] * len(names)
    body = _without_footer([row for row in body if row.cells != names], len(names))
    if not body:
        raise DataError("it has column names, but no rows of data.")
    if all(
        len(row.cells) == len(names) + 1 and row.cells[0] == str(i) for i, row in enumerate(body, 1)
    ):
        names, units = ["", *names], ["", *units]  # R's row names
    if strict_width:
        _check_widths(body, names)
    width = max(len(names), *(len(row.cells) for row in body))
    cells = np.full((len(body), width), "", dtype=object)
    for place, row in enumerate(body):
        cells[place, : len(row.cells)] = row.cells
    names = names + [""] * (width - len(names))
    used = [j for j in range(width) if names[j] or cells[:, j].any()]
    labels = _distinct([" ".join(names[j].split()) or f"column{j + 1}" for j in used])
    table = pd.DataFrame(cells[:, used], [row.line for row in body], labels, dtype=object)
    table.attrs["units"] = dict(
        zip(labels, (units[j] if j < len(units) else "" for j in used), strict=True)
    )
    return table


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def _find_header(rows: Sequence[Row]) -> int:
    """The last row that names every column, above the first row of values."""
    sample = [row.cells for row in rows[len(rows) // 2 :][:_SAMPLE]]
    width = max(map(len, sample))
    columns = [[cells[j] for cells in sample if j < len(cells)] for j in range(width)]
    filled = [j for j, cells in enumerate(columns) if sum(map(bool, cells)) > len(sample) / 2]
    known = [[cell for cell in cells if not is_missing(cell)] for cells in columns]
    valued = [j for j, cells in enumerate(known) if sum(map(_is_value, cells)) > len(cells) / 2]

    def holds_values(cells: list[str]) -> bool:
        given = [cells[j] for j in valued if j < len(cells) and not is_missing(cells[j])]
        is_wide = sum(map(bool, cells)) > min(2, len(filled) - 1) or len(cells) >= width > 2
        return is_wide and sum(map(_is_value, given)) > len(given) / 2

    def holds_names(cells: list[str], strictly: bool) -> bool:
        # R leaves out the first name, and pandas leaves it empty.
        needed = [j - (len(cells) == width - 1 > 1) for j in filled[1:] or filled]
        present = [j < len(cells) and bool(cells[j]) for j in needed]
        is_full = sum(present) > len(needed) / 2
        if strictly:
            is_full = all(present) and not any(map(_is_value, cells))
        return is_full and not holds_values(cells) and not _is_remark(cells)

    top = [row.cells for row in rows[:_MOST_ABOVE]]
    values = [i for i, cells in enumerate(top) if holds_values(cells)]
    for strictly in (True, False):
        named = [i for i, cells in enumerate(top) if holds_names(cells, strictly)]
        if named and not valued:
            return named[0]
        # Details such as "Rows,59" can look like values, but an empty line follows them.
        after_gap = [i for i in named if i and rows[i].line > rows[i - 1].line + 1]
        start = max(
            (i for i in after_gap if sum(j < i for j in values) <= 3 and i + 1 in values), default=0
        )
        end = next((i for i in values if i >= start), len(top))
        if choices := [i for i in named if start <= i < end]:
            return _choose(rows, choices)
    raise DataError(
        "no line of column names comes before the values. Add one or, if the names are numbers, "
        "pass their line, as header=1."
    )


def _choose(rows: Sequence[Row], choices: list[int]) -> int:
    def is_plain(i: int) -> bool:
        names = [cell for cell in rows[i].cells if cell]
        return not (_is_units(names) and i != choices[0]) and not all(
            map(is_missing, names[1:] or names)
        )

    choices = [i for i in choices if is_plain(i)] or choices[:1]
    last, above = choices[-1], rows[choices[-1] - 1]
    is_distinct = len(set(above.cells) - {""}) >= len(set(rows[last].cells) - {""})
    if last - 1 in choices and above.line + 1 == rows[last].line and is_distinct:
        raise DataError(
            f"the column names could be in line {above.line} or line {above.line + 1}. Pass the "
            f"right one, as header={above.line}."
        )
    return last


def _is_remark(cells: list[str]) -> bool:
    return cells[0].startswith("# ") or (cells[0].startswith("#") and len(cells[0]) > 20)


def _is_units(cells: list[str]) -> bool:
    given = [cell for cell in cells if cell not in {"", "-"}]
    units = [cell for cell in given if _UNIT.fullmatch(cell) and not is_missing(cell)]
    return not any(map(_is_value, given)) and len(units) >= len(given) / 2


def _without_footer(body: list[Row], width: int) -> list[Row]:
    while len(body) > 1:
        *above, last = body
        label, *rest = filter(None, last.cells)
        is_words = not (rest or _is_value(label) or is_missing(label))
        is_apart = len(last.cells) == 1 or last.line > above[-1].line + 1 or " " in label
        is_labelled = _TOTAL.fullmatch(label) or (is_words and is_apart and width > 1)
        # A label that other rows have too is a category.
        is_footer = is_labelled and all(label not in row.cells for row in above)
        if not (is_footer or _is_sum(last, above)):
            break
        warn(f"Line {last.line} ({label[:40]!r}) was left out, as a total or a note.", DataWarning)
        body = above
    return body


def _is_sum(last: Row, above: list[Row]) -> bool:
    """Whether a row with no label holds the total of a column."""
    if len(above) < 3 or last.cells[0] or not all(row.cells[0] for row in above):
        return False
    for j, cell in enumerate(last.cells):
        parts = [number(row.cells[j], ".") or 0 for row in above if j < len(row.cells)]
        if np.count_nonzero(parts) > 2 and np.isclose(sum(parts), number(cell, ".") or 0):
            return True
    return False


def _check_widths(body: list[Row], names: list[str]) -> None:
    """A row of another width may have its values under the wrong names."""
    width = max(j for j, name in enumerate(names) if name) + 1
    for row in body:
        if any(row.cells[len(names) :]):
            raise DataError(
                f"line {row.line} has {len(row.cells)} cells, under {len(names)} column names. Put "
                "quotes around a value with a separator in it, or pass the right sep= or header=."
            )
    if short := [row.line for row in body if len(row.cells) < width]:
        warn(
            f"Line {short[0]}{f' and {len(short) - 1} more' * (len(short) > 1)} had too few cells. "
            "The last columns were taken as missing there.",
            DataWarning,
        )


def _distinct(names: list[str]) -> list[str]:
    seen, labels = Counter[str](), []
    for name in names:
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        if seen[name] > 1:
            warn(f"A second column {name!r} was named {labels[-1]!r}.", DataWarning)
    return labels
