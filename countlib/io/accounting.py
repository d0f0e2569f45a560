"""The one warning that names the lines of a file that are neither its names nor its rows."""

from collections.abc import Iterable, Mapping

from countlib.errors import DataWarning, listing, warn

_MOST_RANGES, _EXCERPT = 12, 40


def announce(left_out: Mapping[int, str], remedy: str = "") -> None:
    """`left_out` has the text of each line."""
    if not left_out:
        return
    ranges = _ranges(left_out)
    named = [f"{_span(first, last)} ({excerpt(left_out[first])})" for first, last in ranges]
    is_one = len(left_out) == 1
    warn(
        f"{'Line' if is_one else 'Lines'} {listing(named, _MOST_RANGES)} "
        f"{'was' if is_one else 'were'} left out, as a heading, a total or a note. "
        f"{remedy}".strip(),
        DataWarning,
    )


def named_lines(lines: Iterable[int]) -> str:
    """As in "Lines 2, 7-9"."""
    ranges = _ranges(lines)
    is_one = ranges[0][0] == ranges[-1][1]
    return f"Line{'s' * (not is_one)} {listing((_span(*one) for one in ranges), _MOST_RANGES)}"


def excerpt(text: str) -> str:
    return repr(text[:_EXCERPT] + "..." * (len(text) > _EXCERPT))


def _ranges(lines: Iterable[int]) -> list[tuple[int, int]]:
    ranges: list[tuple[int, int]] = []
    for line in sorted(lines):
        if ranges and line == ranges[-1][1] + 1:
            ranges[-1] = (ranges[-1][0], line)
        else:
            ranges.append((line, line))
    return ranges


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"
