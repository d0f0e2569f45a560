"""The table among a file's rows, as cells under their names."""

from collections import Counter

import numpy as np
import pandas as pd

from countlib.errors import DataError, DataWarning, warn
from countlib.io.header import find_header, is_units
from countlib.io.reading import Row
from countlib.io.totals import without_footer


def frame_cells(rows: list[Row], header: int | None, strict_width: bool) -> pd.DataFrame:
    """The table's cells under their names, labelled by line."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise DataError("it is empty.")
    if header is None:
        top = find_header(rows)
    elif (top := next((i for i, row in enumerate(rows) if row.line == header), -1)) < 0:
        raise DataError(f"header={header} names an empty line. Lines are counted from 1.")
    names, body = rows[top].cells, rows[top + 1 :]
    if len(body) > 1 and is_units(body[0].cells, body[1].cells):
        units = body.pop(0).cells + [""] * len(names)
    else:
        units = [""] * len(names)
    body = without_footer([row for row in body if row.cells != names], len(names))
    if not body:
        raise DataError("it has column names, but no rows of data.")
    if _has_row_names(body, names):
        names, units = ["", *names], ["", *units]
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


def _has_row_names(body: list[Row], names: list[str]) -> bool:
    """R writes each row's number in front, with no name above. Others would shift the columns."""
    if not all(len(row.cells) == len(names) + 1 and row.cells[0].isdecimal() for row in body):
        return False
    numbers = [int(row.cells[0]) for row in body]
    return any(row.cells[-1] for row in body) and numbers == list(range(1, len(body) + 1))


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
