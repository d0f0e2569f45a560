"""Delimited text, whose rows are split into cells only when they are asked for."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from countlib.errors import DataError
from countlib.io.grid import Grid, Places
from countlib.io.reading import Row
from countlib.io.separator import find_separator
from countlib.limits import require_cells

_CHUNK = 1 << 24
_UNCLOSED = "a quotation mark in line {} is never closed. Remove it, or double it."


class Text(Grid):
    """A space for `sep` stands for any run of spaces and tabs."""

    def __init__(self, text: str, sep: str | None) -> None:
        text, self.directives, declared = _without_directives(text)
        self.sep = sep or declared or find_separator(text)
        data = text.encode() + b"\n" * (not text.endswith("\n"))
        if self.sep == " ":
            data = data.replace(b"\t", b" ")
        _require_few_cells(data, self.sep)
        if self.sep == " ":
            data = b"\n".join(map(bytes.strip, data.split(b"\n")))
        self._data, self._bytes = data, np.frombuffer(data, np.uint8)
        self._edges = np.concatenate([[0], np.flatnonzero(self._bytes == ord("\n")) + 1])
        self.lines = np.arange(1, len(self._edges))
        if b'"' in data or not self.sep.isascii():
            self._join_quoted_lines()
        else:
            ends = np.flatnonzero(_separators(self._bytes, self.sep))
            self.widths = np.diff(np.searchsorted(ends, self._edges)) + 1

    def row(self, place: int) -> Row:
        text = self._data[self._edges[place] : self._edges[place + 1] - 1].decode()
        cells = next(self._reader([text])) if '"' in text or self.sep == " " else None
        cells = text.split(self.sep) if cells is None else cells
        return Row(int(self.lines[place]), list(map(str.strip, cells)))

    def is_blank(self, place: int) -> bool:
        text = self._data[self._edges[place] : self._edges[place + 1]].decode()
        return self.sep not in text and not text.strip()

    def first_wider(self, places: Places, width: int) -> int | None:
        ends_in_separator = self._bytes[self._edges[places + 1] - 2] == ord(self.sep)
        is_harmless = ends_in_separator & (self.widths[places] == width + 1)
        return super().first_wider(places[~is_harmless], width)

    def labels(self) -> tuple[Places, list[str]]:
        starts = self._edges[:-1]
        places = np.flatnonzero(self._bytes[starts] - np.uint8(ord("0")) > 9)
        sep, data = self.sep.encode(), self._data
        padding = b' \t"' + sep * self.sep.isascii()
        spans = zip(starts[places].tolist(), (self._edges[places + 1] - 1).tolist(), strict=True)
        found = [data[start:end].lstrip(padding).partition(sep)[0] for start, end in spans]
        labels = b"\0".join(found).decode().split("\0") if found else []
        return places, [label.rstrip(' \t"') for label in labels]

    def body(self, places: Places) -> bytes:
        """These rows as they are written."""
        breaks = np.flatnonzero(np.diff(places) > 1)
        firsts, lasts = places[np.r_[0, breaks + 1]], places[np.r_[breaks, -1]]
        spans = zip(self._edges[firsts].tolist(), self._edges[lasts + 1].tolist(), strict=True)
        return b"".join([self._data[start:end] for start, end in spans])

    def _reader(self, lines: Iterable[str]) -> Any:
        return csv.reader(lines, delimiter=self.sep, skipinitialspace=True)

    def _join_quoted_lines(self) -> None:
        """Make one row of the lines that a quoted cell runs over."""
        # An empty line is added, for a quotation mark that is open at the end to swallow.
        reader = self._reader(io.StringIO(self._data.decode() + "\n"))
        widths: list[int] = []
        ends = [0]
        try:
            for cells in reader:
                last = reader.line_num
                if last > ends[-1] + 1 and (
                    last > len(self.lines) or _has_swallowed_rows(cells, widths, self.sep)
                ):
                    raise DataError(_UNCLOSED.format(ends[-1] + 1))
                widths.append(len(cells) or 1)
                ends.append(last)
        except csv.Error:
            raise DataError(_UNCLOSED.format(ends[-1] + 1)) from None
        self._edges = self._edges[ends[:-1]]
        self.lines, self.widths = np.array(ends[:-2]) + 1, np.array(widths[:-1])


def _without_directives(text: str) -> tuple[str, dict[int, str], str | None]:
    """Less a spreadsheet's sep=; and Markdown's fences. The lines keep their numbers."""
    directives = {}
    if found := re.match(r'\s*(```.*|"?sep=(.)"?.*)', text, re.I):
        directives[text.count("\n", 0, found.start(1)) + 1] = found[1]
        text = text[: found.start(1)] + text[found.end() :]
    if text[-100:].rstrip().endswith("\n```"):
        text = text.rstrip().removesuffix("```")
        directives[text.count("\n") + 1] = "```"
    return text, directives, found[2] if found else None


def _separators(data: np.ndarray, sep: str) -> np.ndarray:
    found = data == sep.encode()[-1]
    if sep == " ":
        found[1:] &= (data[:-1] != ord(" ")) & (data[:-1] != ord("\n"))
    return found


def _require_few_cells(data: bytes, sep: str) -> None:
    count = 0
    for start in range(0, len(data), _CHUNK):
        chunk = np.frombuffer(data[start : start + _CHUNK], np.uint8)
        count += int(np.count_nonzero(_separators(chunk, sep) | (chunk == ord("\n"))))
        require_cells(count)


def _has_swallowed_rows(cells: list[str], widths: list[int], sep: str) -> bool:
    """Whether the later lines inside a cell have as many separators as rows do."""
    separators = max(widths[-1] - 1, 1) if widths else 1
    inner = [line for cell in cells for line in cell.rstrip().split("\n")[1:]]
    like_rows = [line.count(sep) == separators for line in inner]
    return any(like_rows) and (all(like_rows) or sum(like_rows) > 2 or len(cells) != separators + 1)
