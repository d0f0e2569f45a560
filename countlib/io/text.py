"""Delimited text, as rows of cells."""

import csv
import io
import re

from countlib.errors import DataError
from countlib.io.reading import Row
from countlib.limits import TABLE_CELLS

_SEPARATORS = ",;\t|"
_SAMPLE_LINES, _SAMPLE_LENGTH = 60, 200_000
_QUOTED = re.compile(r'(?<![^\n,;\t| ])"[^"]*(?:""[^"]*)*"(?![^\n,;\t| ])')


def split(text: str, sep: str | None) -> tuple[list[Row], str]:
    """The rows, and the separator: a space stands for any run of them."""
    # Emptied and not removed, so that the lines keep their numbers.
    text = re.sub(r"\A(\s*)```.*|^```\s*\Z", r"\1", text, flags=re.M)
    if declared := re.match(r'"?sep=(.)"?.*', text, flags=re.I):
        sep, text = sep or declared[1], text[declared.end() :]
    sep = sep or _sniff(text)
    if sep == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    elif text.count(sep) + text.count("\n") > TABLE_CELLS:
        raise DataError(f"it has over {TABLE_CELLS:,} cells. Read it with pandas or polars.")
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True)
    rows: list[Row] = []
    line = 1
    unclosed = "a quotation mark in line {} is never closed. Remove it, or double it."
    try:
        for cells in reader:
            if reader.line_num > line and _has_swallowed_rows(cells, rows, sep):
                raise DataError(unclosed.format(line))
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(unclosed.format(line)) from None
    return rows, sep


def _sniff(text: str) -> str:
    import clevercsv  # noqa: PLC0415 (slow to import)

    # Quoted cells can hold anything. The last lines are past any title; the first settles a tie.
    text = _QUOTED.sub("q", text[:_SAMPLE_LENGTH])
    first, _, rest = text.lstrip().partition("\n")
    last = [line[:2000] for line in rest.split("\n") if line.strip()]
    last = last[-_SAMPLE_LINES:] or [first]
    usual = [sep for sep in _SEPARATORS if sum(sep in line for line in last) >= len(last) / 2]
    # A decimal comma is in every row too, but never in a row of names.
    named = [line for line in text[:50_000].split("\n")[:200] if re.search(r"[^\W\deE]", line)]
    if "," in usual and not any(re.search(r"\D,|,\D", line) for line in named):
        usual = [sep for sep in usual if sep != ","] or ([","] if not named else [])
    if len(usual) > 1:
        found = clevercsv.Sniffer().sniff("\n".join([first, *last]), delimiters=usual)
        return str(found.delimiter if found and found.delimiter else usual[-1])
    if usual:
        return usual[0]
    widths = {len(line.split()) for line in last}
    is_numeric = all(re.search(r"(^|\s)-?[\d.,]+(\s|$)", line) for line in last[1:])
    if len(widths) == 1 and widths != {1} and is_numeric and (" " in first or first == "q"):
        return " "
    return next((sep for sep in _SEPARATORS if sep in first and not rest.strip()), "\0")


def _has_swallowed_rows(cells: list[str], above: list[Row], sep: str) -> bool:
    """Whether the later lines inside a cell have as many separators as rows do."""
    separators = max(len(above[-1].cells) - 1, 1) if above else 1
    inner = [line for cell in cells for line in cell.rstrip().split("\n")[1:]]
    like_rows = [line.count(sep) == separators for line in inner]
    return any(like_rows) and (all(like_rows) or sum(like_rows) > 2 or len(cells) != separators + 1)
