"""Which row of a file holds the column names, and which rows below it are headings too."""

import re
from collections.abc import Sequence
from itertools import pairwise

from countlib.errors import DataError, DataWarning, warn
from countlib.io.dates import is_date
from countlib.io.numbers import is_missing, is_placeholder
from countlib.io.reading import Row
from countlib.io.values import NOTE, Profile, cell_at, is_value

MOST_ABOVE = 200
_UNIT = re.compile(
    r"[(\[]?(\D*[%°µ€$£].*|[a-z]{1,3}/[a-z]{1,4}\d?|[ymd]{2,4}([-/.][ymd]{2,4})+"
    r"|[mck]m[23²³]?|[km]g|deg ?[cf]|hpa|units?|eur|usd|numbers?|counts?|persons|per \d.*)[)\]]?",
    re.I,
)
_YEAR = re.compile(r"(18|19|20|21)\d\d")


def find_header(top: Sequence[Row], profile: Profile) -> int:
    """The place of the row that names every column, above the first row of data."""
    rows = _Rows(top, profile)
    for strictly in (True, False):
        choices = rows.named_above_data(strictly)
        if choices:
            return _choose(top, choices, profile) if profile.valued else choices[0]
    first = next((i for i, row in enumerate(top) if rows.is_full(row.cells)), 0)
    cells, line = top[first].cells, top[first].line
    if not is_value(cells[0]) and _are_periods(cells, profile, distinct=True):
        warn(
            f"Line {line} was taken for the column names, though some are years or dates. Pass "
            f"header={line} to confirm it.",
            DataWarning,
        )
        return first
    raise DataError(
        "no line of column names comes before the values. Add one or, if the names are numbers, "
        f"pass their line, as header={line}."
    )


def is_heading(cells: list[str], profile: Profile) -> bool:
    """Whether a row just below the names holds units or further names, and no data."""
    if _is_rule_or_tags(cells):
        return True
    over = [cell for cell in profile.over_values(cells) if not is_missing(cell)]
    labels = [cell_at(cells, j) for j in profile.labels]
    is_unlabelled = all(_UNIT.fullmatch(cell) or cell in ("", "-") for cell in labels)
    has_no_label = is_unlabelled and (bool(labels) or (0 in profile.filled and not cells[0]))
    if any(map(is_value, over)):
        numbers = [cell.strip("()") for cell in cells if cell]
        if numbers == [str(k) for k in range(1, len(numbers) + 1)] and len(numbers) > 1:
            return "(" in over[0] or (len(numbers) > 2 and cells[0] == "1" and 0 in profile.labels)
        is_run = len(over) > 1 and all(map(_YEAR.fullmatch, over))
        is_run = is_run and all(abs(int(a) - int(b)) < 2 for a, b in pairwise(over))
        return (has_no_label or (bool(labels) and is_run)) and _are_periods(cells, profile)
    if not over:
        return False
    if any(_UNIT.fullmatch(cell) for cell in over):
        return True
    if is_unlabelled:
        return has_no_label or not _is_withheld(cells, profile)
    return len(over) > 1 and not _is_withheld(cells, profile)


def may_be_heading(cells: list[str], profile: Profile) -> bool:
    """Whether a first row lacks the label that the others have, or has a year over small counts."""
    if 0 in profile.labels and all(profile.columns[0]) and not cells[0]:
        return True
    for j in profile.valued:
        below = [cell for cell in profile.columns[j] if cell != cell_at(cells, j)]
        if _YEAR.fullmatch(cell_at(cells, j)) and below and max(map(len, below)) < 3:
            return True
    return False


def as_names(cells: list[str], width: int) -> list[str]:
    """Less a # that makes a comment of them, but not that of "# of visits" or "#cases"."""
    if cells[0] == "#" and len(cells) > width:
        return cells[1:]
    return [
        re.sub(r"^#+ +(?!of\b)|^#(?=(?i:date|time|year|stn|station))", "", cells[0]),
        *cells[1:],
    ]


class _Rows:
    """The rows at the top of a file, as names, data or neither."""

    def __init__(self, top: Sequence[Row], profile: Profile) -> None:
        self.top, self.profile = top, profile

    def named_above_data(self, strictly: bool) -> list[int]:
        choices: list[int] = []
        has_ended = False
        for i, row in enumerate(self.top):
            # Details such as "Rows,59" can look like data, but an empty line follows them.
            is_apart = i > 0 and row.line > self.top[i - 1].line + 1
            if has_ended and not (is_apart or (strictly and not choices and i < 4)):
                continue
            if self.holds_names(row.cells, strictly):
                if not has_ended:
                    choices.append(i)
                elif self.starts_a_table(i, choices):
                    choices, has_ended = [i], False
            elif self.holds_data(row.cells, is_below_names=bool(choices) and choices[-1] == i - 1):
                has_ended = True
        return choices

    def starts_a_table(self, place: int, earlier: list[int]) -> bool:
        cells = self.top[place].cells
        if _is_withheld(cells, self.profile) and _is_like_data(cells, self.profile):
            return False
        is_new = all(cells != self.top[i].cells for i in earlier)
        below = self.top[place + 1 : place + 5]
        return (
            is_new
            and not NOTE.match(cells[0].lstrip("# "))
            and any(self.profile.has_values(row.cells) for row in below)
        )

    def is_full(self, cells: list[str]) -> bool:
        filled = self.profile.filled
        return sum(bool(cell_at(cells, j)) for j in filled) > len(filled) * 2 / 3

    def holds_data(self, cells: list[str], is_below_names: bool) -> bool:
        profile = self.profile
        is_wide = (
            sum(map(bool, cells)) > min(2, len(profile.filled) - 1)
            or len(cells) >= profile.width > 2
        )
        over = [cell for cell in profile.over_values(cells) if not is_placeholder(cell)]
        is_valued = sum(map(is_value, over)) > len(over) / 2
        return is_wide and (
            is_valued
            or (is_below_names and _is_withheld(cells, profile) and _is_like_data(cells, profile))
        )

    def holds_names(self, cells: list[str], strictly: bool) -> bool:
        profile = self.profile
        if cells[0].startswith("#") and len(cells) - (cells[0] == "#") < profile.width - 1:
            return False
        cells = as_names(cells, profile.width)
        # R leaves out the name above its row numbers.
        shift = len(cells) == profile.width - 1 > 0 and 0 in profile.valued
        over = profile.over_values([""] * shift + cells)
        if profile.valued and not any(not is_missing(cell) for cell in over):
            return False
        if sum(map(is_value, over)) > len(over) / 2:
            return False
        present = [bool(cell_at(cells, j - shift)) for j in profile.filled[1:] or profile.filled]
        if strictly:
            is_wide = len(cells) > (profile.width == 2)
            return all(present) and is_wide and not any(map(is_value, over or cells))
        return sum(present) > len(present) / 2


def _choose(top: Sequence[Row], choices: list[int], profile: Profile) -> int:
    """Of several rows of words above the first values."""
    # A row with a label and "Suppressed" for its values is data, and so are those after it.
    for k, place in enumerate(choices[1:], 1):
        if _is_withheld(top[place].cells, profile) and _is_like_data(top[place].cells, profile):
            choices = choices[:k]
            break
    uncommented = [i for i in choices if not top[i].cells[0].startswith("#")]
    choices = uncommented if uncommented and uncommented[-1] == choices[-1] else choices
    last = choices[-1]
    while last - 1 in choices and top[last - 1].line + 1 == top[last].line:
        above, cells = top[last - 1], top[last].cells
        over = profile.over_values(cells)
        has_units = any(
            _UNIT.fullmatch(cell) or re.fullmatch(r"[(\[].*[)\]]", cell) for cell in over
        )
        if has_units or (not cells[0] and above.cells[0]) or cells[0].startswith("#"):
            if cells[0].startswith("#") and above.cells[0].startswith("#"):
                break
            last -= 1
        elif len(set(above.cells) - {""}) >= len(set(cells) - {""}):
            lines = [top[i].line for i in choices[-4:]]
            raise DataError(
                f"the column names could be in {' or '.join(f'line {n}' for n in lines)}. Pass "
                f"{' or '.join(f'header={n}' for n in lines)}, with lines= if the data start lower."
            )
        else:
            break
    return last


def _is_rule_or_tags(cells: list[str]) -> bool:
    """Such as ---|--: below the names, or the tags of the Humanitarian Exchange Language."""
    filled = [cell for cell in cells if cell]
    is_rule = all(re.fullmatch(r"[-=+: ]+", cell) for cell in filled)
    are_tags = len(filled) > 1 and all(re.match(r"#[a-z]", cell) for cell in filled)
    return are_tags or (is_rule and (len(cells) > 1 or len(filled[0]) > 2))


def _is_withheld(cells: list[str], profile: Profile) -> bool:
    """Whether the words where values belong are known placeholders, or recur as such."""
    over = profile.over_values(cells)
    below = {cell for j in profile.valued for cell in profile.columns[j] if not is_value(cell)}
    is_one_word = len(over) > 1 and len(set(over)) == 1 and not _UNIT.fullmatch(over[0])
    return is_one_word or all(is_placeholder(cell) or cell in below for cell in over)


def _is_like_data(cells: list[str], profile: Profile) -> bool:
    """Columns may be named x or D, but hardly (D) or Suppressed."""
    return not any(len(cell) == 1 and cell.isalpha() for cell in profile.over_values(cells)) or (
        len(set(profile.over_values(cells))) == 1 < len(profile.valued)
    )


def _are_periods(cells: list[str], profile: Profile, distinct: bool = False) -> bool:
    """Whether a row has years or dates over columns that hold neither."""
    places = [j for j in profile.valued if is_value(cell_at(cells, j))]
    written = [cells[j] for j in places]
    if not places or not all(_YEAR.fullmatch(cell) or is_date(cell) for cell in written):
        return False
    if distinct and len(set(written)) < len(written):
        return False
    years = [int(cell) for cell in written[:8] if _YEAR.fullmatch(cell)]
    if len(years) > 2 and {abs(one - other) for one, other in pairwise(years)} == {1}:
        return True
    below = (cell for j in places for cell in profile.columns[j] if cell != cells[j])
    is_constant = any(set(profile.columns[j]) == {cells[j]} for j in places)
    return not is_constant and not any(
        is_date(cell) or re.fullmatch(r"[12]\d{3}", cell) for cell in below
    )
