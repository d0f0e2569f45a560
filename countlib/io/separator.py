"""The character between a file's cells, as its body shows it."""

import re
from collections import Counter
from typing import NamedTuple

from countlib.errors import DataWarning, warn
from countlib.io.values import NOTE, is_value, spread

NONE = "\0"  # a file of one column
_SEPARATORS = "\t;|,"  # the less often found in text, the earlier
_LINES, _LENGTH, _SCORED_LINES, _SCORED_CELLS = 400, 1_000_000, 60, 12
_QUOTED = re.compile(r'(?<![^\n,;\t| ])"([^"]*(?:""[^"]*)*)"(?![^\n,;\t| ])')


class _Evidence(NamedTuple):
    values: int  # the characters that then make up numbers and dates
    lines: int  # with the same number of cells


def find_separator(text: str) -> str:
    """The one that makes the most numbers and dates, which titles and footnotes have few of."""
    lines = _sample(text)
    found = {sep: one for sep in _SEPARATORS if (one := _evidence(lines, sep))}
    if not found:
        return " " if _is_spaced(lines) else NONE
    best = max(found, key=found.__getitem__)
    if rivals := [sep for sep in found if sep != best and found[sep] == found[best]]:
        warn(
            f"The cells were taken to be separated by {best!r}. If that is wrong, pass "
            f"sep={rivals[0]!r}.",
            DataWarning,
        )
    return best


def _sample(text: str) -> list[str]:
    pieces = text[:_LENGTH].split("\n", _LINES)
    if len(pieces) > _LINES or (len(text) > _LENGTH and len(pieces) > 1):
        pieces.pop()
    top = "\n".join(pieces)
    if '"' in top:  # quoted cells can hold anything
        top = _QUOTED.sub(lambda cell: "0" if cell[1][:1].isdigit() else "q", top)
    lines = [line for line in top.split("\n") if line.strip()]
    unmarked = [line for line in lines if not NOTE.match(line)]
    return unmarked if len(unmarked) > 1 else lines


def _evidence(lines: list[str], sep: str) -> _Evidence | None:
    split = [line for line in lines if sep in line]
    if not split:
        return None
    # A decimal comma is in every row too, but never in a row of names.
    if sep == "," and all(map(_has_only_decimal_commas, split)) and _has_words(lines):
        return None
    counts = Counter(line.count(sep) for line in split)
    usual = max(counts, key=lambda count: (counts[count], count))
    scored = spread(lines, _SCORED_LINES) if len(split) > _SCORED_LINES / 2 else lines
    values = sum(_in_values(line.split(sep, _SCORED_CELLS)) for line in scored if sep in line)
    others = [line.split(None, _SCORED_CELLS) for line in scored if sep not in line]
    against = sum(_in_values(words) for words in others if _is_mostly_values(words))
    starts_so = len(lines) > 1 and lines[0].count(sep) == lines[1].count(sep) == usual
    is_common = len(split) >= len(lines) / 2 or starts_so or (values > 0 and counts[usual] > 1)
    if (against > values and not starts_so) or not is_common:
        return None
    return _Evidence(values, counts[usual])


def _has_only_decimal_commas(line: str) -> bool:
    return all(is_value(word.strip('"')) for word in re.split(r"[\s;|]", line) if "," in word)


def _has_words(lines: list[str]) -> bool:
    return any(re.search(r"[^\W\deE]", line) for line in lines)


def _in_values(cells: list[str]) -> int:
    return sum(len(cell) for cell in map(str.strip, cells[:_SCORED_CELLS]) if is_value(cell))


def _is_mostly_values(words: list[str]) -> bool:
    return sum(map(is_value, words[:_SCORED_CELLS])) > min(len(words), _SCORED_CELLS) / 2


def _is_spaced(lines: list[str]) -> bool:
    """Whether there are columns of numbers between spaces, and not one column such as "Ward 3"."""
    rows = [line.split() for line in lines]
    numeric = [i for i, words in enumerate(rows) if any(map(is_value, words[:_SCORED_CELLS]))]
    if not numeric:
        return False
    width, count = Counter(len(rows[i]) for i in numeric).most_common(1)[0]
    first = next(i for i in numeric if len(rows[i]) == width)
    if width == 1 or count < len(numeric) / 2:
        return False
    is_named = any(len(words) - width in (-1, 0, 1) for words in rows[:first] if words[1:])
    is_named |= first == 1 and rows[0] == ["q"] and width == 2
    is_one_value = is_value(lines[first].strip())  # such as 3 March 2020, or 12 500
    return is_named or (_is_mostly_values(rows[first]) and not (first and is_one_value))
