"""Which format a table is in, and where in the file it starts."""

import re
from collections import Counter
from statistics import median_high

from countlib.errors import DataError
from countlib.io.dates import is_date, is_date_name
from countlib.io.numbers import is_missing, is_number
from countlib.io.reading import Reading, Row
from countlib.io.stations.formats import FORMATS, OTHER_TABLES, PLAIN, Format
from countlib.io.stations.names import folded, variable_of
from countlib.io.stations.roles import Roles, names_variables
from countlib.io.stations.sheet import Sheet, as_left_out

_TOP = 200


def recognise(
    rows: list[Row], reading: Reading, sep: str, roles: Roles
) -> tuple[Format, Sheet, list[Row]]:
    """The format, the table, and the publisher's preamble."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise DataError("it is empty.")
    top = {i: set(map(folded, row.cells)) for i, row in enumerate(rows[:_TOP])}
    if reading.header:
        top = {i: set(map(folded, r.cells)) for i, r in enumerate(rows) if r.line == reading.header}
    for marks, reason in OTHER_TABLES.items():
        if not names_variables(roles) and any(_has(names, marks) for names in top.values()):
            raise DataError(reason)
    for form in FORMATS:
        for i, names in top.items():
            if _has(names, form.marks) and _has_below(rows[i + 1 : i + 4], form.in_rows):
                table = _trimmed(rows[i:], form)
                sheet = Sheet.below(rows[i].line, table, reading, sep)
                kept = {row.line for row in table}
                preamble = [row for row in rows[: i + 2] if row.line not in kept]
                sheet.left_out |= as_left_out(preamble, sep)
                return form, sheet, preamble
    wanted = {folded(name) for name in roles.values() if isinstance(name, str)}
    wanted = {name for name in wanted if not name.isdecimal()}
    # One name alone could be a word of the title.
    named = (rows[i].line for i, names in top.items() if len(wanted) > 1 and wanted <= names)
    line = reading.header or next(named, None)
    if line is None and (start := _start_without_header(rows, sep)) is not None:
        width = max(j for row in rows[start:] for j, cell in enumerate(row.cells, 1) if cell)
        width = min(width, len(rows[start].cells))
        sheet = Sheet.under([str(j + 1) for j in range(width)], rows[start:], reading, sep)
        sheet.left_out |= as_left_out(rows[:start], sep)
        return PLAIN, sheet, []
    return PLAIN, Sheet.below(line, rows, reading, sep), []


def _has(names: set[str], marks: tuple[str, ...]) -> bool:
    return all(any(re.fullmatch(mark, name) for name in names) for mark in marks)


def _has_below(rows: list[Row], pattern: str) -> bool:
    cells = (cell for row in rows for cell in row.cells)
    return not pattern or any(re.fullmatch(pattern, cell, re.I) for cell in cells)


def _trimmed(rows: list[Row], form: Format) -> list[Row]:
    """The table from its header on, without what the publisher puts around it."""
    (line, names), *body = rows
    if body and "".join(body[0].cells) == "#":  # the end of a header that is a comment
        body = body[1:]
    if form.has_side_notes:
        width = [*names, ""].index("", 1)
        body = [Row(row.line, row.cells[:width]) for row in body]
        # These files repeat their names for each variable, which is no cause for a warning.
        seen, repeated, names = Counter[str](), names[:width], []
        for name in repeated:
            seen[name] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return [Row(line, names), *body]


def _start_without_header(rows: list[Row], sep: str) -> int | None:
    """The first row of values, if no row above it could name the columns."""
    width = median_high(sum(map(bool, row.cells)) for row in rows[len(rows) // 2 :][:_TOP])
    for start, row in enumerate(rows[:_TOP]):
        cells = list(filter(None, row.cells))
        words = [c for c in cells if not (is_number(c) or is_date(c) or is_missing(c))]
        is_dated = any(is_date(c) or re.fullmatch(r"\d{4}(\d{4})?([.,]0)?", c) for c in cells)
        # Beside a date, words may be labels. In two columns they are details, as in "From,<date>".
        is_labelled = len(cells) >= width > 2 and any(map(is_date, cells))
        is_labelled = is_labelled and any(map(is_number, cells))
        if is_dated and len(row.cells) >= width and (len(words) < len(cells) / 2 or is_labelled):
            return start
        # Where spaces separate, a title has as many cells as it has words.
        is_wide = len(cells) == width or (len(cells) > width and sep != " ")
        is_known = any(variable_of(word) or is_date_name(word) for word in words)
        if is_wide or (len(cells) == width - 1 and (is_known or not row.cells[0])):
            return None
    return None
