"""The table among a file's rows. Each row is its names, its data, or recorded as left out."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from countlib.errors import DataError, DataWarning, warn
from countlib.io import totals
from countlib.io.accounting import excerpt, named_lines
from countlib.io.grid import Grid, Places
from countlib.io.header import MOST_ABOVE, as_names, find_header, is_heading, may_be_heading
from countlib.io.reading import Row
from countlib.io.values import Profile, cell_at, spread
from countlib.limits import require_cells

_SAMPLE, _MOST_HEADINGS, _TOP_CELLS = 80, 3, 20_000


@dataclass
class Layout:
    header: int  # a line
    names: list[str]  # as written, and empty where there is none
    units: list[str]
    body: Places
    left_out: dict[int, str]

    def label(self, cells: pd.DataFrame, grid: Grid) -> pd.DataFrame:
        """The body's `cells` under distinct names and by line, less any wholly empty margin."""
        used = self.used(cells)
        labels = _distinct([self.name(j) for j in used])
        table = cells if len(used) == cells.shape[1] else cells[used]
        table.index, table.columns = pd.Index(grid.lines[self.body]), pd.Index(labels)
        return table

    def used(self, cells: pd.DataFrame) -> list[int]:
        return [j for j, name in enumerate(self.names) if name or _has_content(cells[j])]

    def name(self, place: int) -> str:
        return " ".join(self.names[place].split()) or f"column{place + 1}"


def frame_cells(rows: list[Row], header: int | None, strict_width: bool) -> pd.DataFrame:
    """The table's cells under their names, labelled by line."""
    layout = locate(grid := Grid(rows), header, None, strict_width)
    cells = grid.cells(layout.body, len(layout.names))
    used = layout.used(cells)
    table = layout.label(cells, grid)
    units = dict(zip(table, (cell_at(layout.units, j) for j in used), strict=True))
    table.attrs = {"units": units, "left_out": layout.left_out}
    return table


def locate(
    grid: Grid, header: int | None, lines: tuple[int, int] | None, strict_width: bool
) -> Layout:
    """`header` and `lines` are the user's, and where they are given nothing is guessed."""
    is_filled = grid.is_filled()
    filled = np.flatnonzero(is_filled)
    if not filled.size:
        raise DataError("it is empty.")
    first, last = lines or ((header or -1) + 1, np.inf)
    is_wanted = (grid.lines >= first) & (grid.lines <= last)
    candidates = np.flatnonzero(is_filled & is_wanted)
    top = _header_place(grid, filled, header) if header else None
    if not candidates.size or filled.size == 1:
        where = f" in lines {first} to {last}" if lines else ""
        raise DataError(f"it has column names, but no rows of data{where}.")
    profile = Profile(grid.rows(spread(candidates, _SAMPLE)))  # type: ignore[arg-type]
    if top is None:
        above = filled[grid.lines[filled] < first] if lines else filled
        top = _found_header(grid, above, profile, is_only_above=bool(lines))
    names = as_names(grid.row(top).cells, profile.width)
    body = candidates[candidates > top]
    units: list[str] = []
    if not lines:
        body, units = _without_headings(grid, body, profile)
        body = body[: len(body) - totals.footer_length(grid, body, profile)]
        body = _without_interruptions(grid, body, grid.row(top).cells, profile)
    if not body.size:
        raise DataError("it has column names, but no rows of data.")
    empty = np.flatnonzero(~is_filled & is_wanted)
    body, gaps = _with_empty_rows(grid, body, empty[empty > top], len(names), bool(lines))
    is_left = is_filled & (is_wanted | (np.arange(len(is_filled)) < body[0]))
    is_left[gaps], is_left[body], is_left[top] = True, False, False
    left_out = {row.line: _text(row) for row in grid.rows(np.flatnonzero(is_left))}
    if _has_row_names(grid, body, names):
        names, units = ["", *names], ["", *units]
    if strict_width:
        _check_widths(grid, body[is_filled[body]], names)
    else:
        names += [""] * (grid.widths[body].max() - len(names))
    require_cells(len(body) * len(names))
    left_out = dict(sorted((left_out | grid.directives).items()))
    return Layout(int(grid.lines[top]), names, units, body, left_out)


def _header_place(grid: Grid, filled: Places, header: int) -> int:
    if not (found := filled[grid.lines[filled] == header]).size:
        raise DataError(f"header={header} names an empty line. Lines are counted from 1.")
    return int(found[0])


def _found_header(grid: Grid, above: Places, profile: Profile, is_only_above: bool) -> int:
    if not above.size:
        raise DataError("lines= leaves no line for the column names. It counts only rows of data.")
    places = above[-MOST_ABOVE:] if is_only_above else above[:MOST_ABOVE]
    # A preamble is narrow, so a wide table's names are among its first few wide rows.
    places = places[: max(10, np.searchsorted(np.cumsum(grid.widths[places]), _TOP_CELLS))]
    return int(places[find_header(grid.rows(places), profile)])


def _without_headings(grid: Grid, body: Places, profile: Profile) -> tuple[Places, list[str]]:
    """Less any units or further names at the top; and the first such row."""
    rows = grid.rows(body[:-1][:_MOST_HEADINGS])
    count = next((i for i, row in enumerate(rows) if not is_heading(row.cells, profile)), len(rows))
    if count < len(rows) and may_be_heading(rows[count].cells, profile):
        warn(
            f"Line {rows[count].line} was kept, but is unlike the rest. If it is a heading or a "
            f"total, pass lines=({rows[count].line + 1}, {grid.lines[body[-1]]}).",
            DataWarning,
        )
    return body[count:], rows[0].cells if count else []


def _without_interruptions(grid: Grid, body: Places, names: list[str], profile: Profile) -> Places:
    """Less repeated names, comments and plain subtotals. Other likely totals are named."""
    is_body = np.zeros(len(grid.lines), bool)
    is_body[body] = True
    suspects = grid.labelled([*totals.BEGINNINGS, next(filter(None, names))])
    kept = {}
    for place in suspects[is_body[suspects]]:
        line, cells = grid.row(place)
        label = next(filter(None, cells))
        is_remark = len(cells) != profile.width or (profile.width > 1 and not any(cells[1:]))
        is_comment = label[0] == "#" and is_remark and not profile.has_values(["", *cells[1:]])
        if cells == names or is_comment or totals.is_marked_total(cells, profile):
            is_body[place] = False
        elif totals.may_be_total(label):
            kept[line] = label
    if totals.ends_in_doubt(grid, body, profile) and is_body[body[-1]]:
        kept[int(grid.lines[body[-1]])] = _text(grid.row(body[-1]))
    # If most rows have such a label, it is only a word in the names of things.
    if 0 < len(kept) <= len(body) / 2:
        warn(
            f"{named_lines(kept)} ({excerpt(next(iter(kept.values())))}) "
            f"{'was' if len(kept) == 1 else 'were'} kept. Drop any that is a total or a note.",
            DataWarning,
        )
    return np.flatnonzero(is_body)


def _with_empty_rows(
    grid: Grid, body: Places, empty: Places, width: int, is_declared: bool
) -> tuple[Places, list[int]]:
    """The body with any empty rows that are missing values, and those that only may be."""
    marked = [place for place in empty if not grid.is_blank(place)]
    if is_declared:
        return np.union1d(body, empty if width == 1 else np.array(marked, np.intp)), []
    is_double_spaced = len(body) > 3 and (np.diff(body) > 1).all()
    if width > 1 or is_double_spaced:
        return body, [place for place in marked if body[0] < place < body[-1]]
    if (gaps := empty[empty < max([body[-1], *(place + 1 for place in marked)])]).size:
        warn(
            f"{named_lines(grid.lines[gaps].tolist())}: an empty line in a table of one column "
            "was read as a missing value. If it is none, drop that row.",
            DataWarning,
        )
    return np.union1d(body, gaps), []


def _has_row_names(grid: Grid, body: Places, names: list[str]) -> bool:
    """R writes each row's number in front, with no name above. Others would shift the columns."""
    if (grid.widths[body] != len(names) + 1).any():
        return False
    rows = {i: grid.row(body[i]).cells for i in spread(range(len(body)), _SAMPLE)}
    is_numbered = all(cells[0] == str(i + 1) for i, cells in rows.items())
    return is_numbered and any(cells[-1] for cells in rows.values())


def _check_widths(grid: Grid, body: Places, names: list[str]) -> None:
    """A row of another width may have its values under the wrong names."""
    widths = grid.widths[body]
    if (place := grid.first_wider(body[widths > len(names)], len(names))) is not None:
        raise DataError(
            f"line {grid.lines[place]} has {grid.widths[place]} cells, under {len(names)} column "
            "names. Put quotes around a value with a separator in it, or pass the right sep=, "
            "header= or lines=."
        )
    if (short := body[widths <= max(j for j, name in enumerate(names) if name)]).size:
        warn(
            f"{named_lines(grid.lines[short].tolist())} had too few cells. The last columns were "
            "taken as missing there.",
            DataWarning,
        )


def _text(row: Row) -> str:
    return ", ".join(filter(None, row.cells))


def _has_content(cells: pd.Series) -> bool:
    return bool((cells.notna() & (cells != "")).any())


def _distinct(names: list[str]) -> list[str]:
    seen, labels = Counter[str](), []
    for name in names:
        seen[name] += 1
        labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    if renamed := [(old, new) for old, new in zip(names, labels, strict=True) if old != new]:
        more = f", and {len(renamed) - 1} more likewise" * (len(renamed) > 1)
        warn(f"A second column {renamed[0][0]!r} was named {renamed[0][1]!r}{more}.", DataWarning)
    return labels
