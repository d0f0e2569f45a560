"""Delimited text, whose rows are split into cells only when they are asked for."""

import csv
import io
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from countlib import limits
from countlib.errors import DataError
from countlib.io.grid import Grid, Places
from countlib.io.reading import Row
from countlib.io.separator import find_separator

_CHUNK = 1 << 19  # bytes, so that the work stays in the processor's cache
_UNCLOSED = "a quotation mark in line {} is never closed. Remove it, or double it."


class Text(Grid):
    """A space for `sep` stands for any run of spaces and tabs."""

    def __init__(self, text: str, sep: str | None) -> None:
        text, self.directives, declared = _without_directives(text)
        self.sep = sep or declared or find_separator(text)
        data = (text if text.endswith("\n") else text + "\n").encode()
        if self.sep == " ":
            data = data.replace(b"\t", b" ")
        _require_few_cells(data, self.sep)
        if self.sep == " ":
            data = b"\n".join(map(bytes.strip, data.split(b"\n")))
        self._data, self._bytes = data, np.frombuffer(data, np.uint8)
        ends = (
            start + 1 + np.flatnonzero(self._bytes[start : start + _CHUNK] == ord("\n"))
            for start in range(0, len(data), _CHUNK)
        )
        self._edges = np.concatenate([[0], *ends])
        self.lines = np.arange(1, len(self._edges))
        self.widths = np.ones(len(self.lines), np.intp)
        if not (self.sep.isascii() and self._count_separators()):
            self._join_quoted_lines()
        self._label_starts = self._past_padding()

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

    def is_filled(self) -> NDArray[np.bool_]:
        is_filled = np.asarray(self._label_starts < self._edges[1:] - 1)
        if not self.sep.isascii():
            is_filled &= [any(row.cells) for row in self.rows(range(len(self.lines)))]
        return is_filled

    def labelled(self, words: Iterable[str]) -> Places:
        starts, lower = self._label_starts, np.frombuffer(bytes(range(256)).lower(), np.uint8)
        initials = lower[self._bytes[starts]]
        if (worded := np.flatnonzero(initials - np.uint8(ord("0")) > 9)).size < 100 < len(starts):
            return worded
        found = [np.flatnonzero(initials == ord("#"))]
        for word in {word.encode().lower() for word in words}:
            places = np.flatnonzero(initials == word[0])
            for k, letter in enumerate(word):
                places = places[lower[self._bytes.take(starts[places] + k, mode="clip")] == letter]
            after = self._bytes.take(starts[places] + len(word), mode="clip")
            found.append(places[after - np.uint8(ord("0")) > 9])  # site is not site12
        for part in (b"otal", b"OTAL"):
            if part[:1] in self._data and 0 < self._data.count(part) <= len(starts) / 2 + 2:
                hits = [hit.start() for hit in re.finditer(part, self._data)]
                found.append(np.searchsorted(self._edges, hits, "right") - 1)
        return np.unique(np.concatenate(found))

    def contains(self, word: bytes) -> bool:
        return word in self._data

    def body(self, places: Places) -> bytes:
        """These rows as they are written."""
        breaks = np.flatnonzero(np.diff(places) > 1)
        firsts, lasts = places[np.r_[0, breaks + 1]], places[np.r_[breaks, -1]]
        spans = zip(self._edges[firsts].tolist(), self._edges[lasts + 1].tolist(), strict=True)
        return b"".join([self._data[start:end] for start, end in spans])

    def _reader(self, lines: Iterable[str]) -> Any:
        return csv.reader(lines, delimiter=self.sep, skipinitialspace=True)

    def _past_padding(self) -> Places:
        """Where each row's first cell that is not empty begins."""
        padding = b' \t"' + self.sep.encode() * self.sep.isascii()
        is_padding = np.isin(np.arange(256), list(padding))
        starts = self._edges[:-1].copy()
        places = np.flatnonzero(is_padding[self._bytes[starts]])
        for _ in range(20):
            starts[places] += 1
            places = places[is_padding[self._bytes[starts[places]]]]
        for place in places:
            rest = self._data[starts[place] : self._edges[place + 1]]
            starts[place] += len(rest) - len(rest.lstrip(padding))
        return starts

    def _count_separators(self) -> bool:
        """It fails unless each quoted cell is regular and on one line, as nearly all are."""
        is_edge = np.isin(np.arange(256), [ord(self.sep), ord('"'), ord("\n")])
        cuts = np.searchsorted(self._edges, range(0, len(self._data), _CHUNK))
        for first, last in pairwise(np.unique([*cuts, len(self.lines)])):
            start, end = self._edges[[first, last]]
            chunk, edges = self._bytes[start:end], self._edges[first : last + 1] - start
            marks = _separators(chunk, self.sep)
            if self._data.find(b'"', start, end) >= 0:
                quotes = np.flatnonzero(is_quote := chunk == ord('"'))
                beside = np.concatenate([chunk[quotes[::2] - 1], chunk[quotes[1::2] + 1]])
                is_inside = np.bitwise_xor.accumulate(is_quote.view(np.uint8)).view(bool)
                if not is_edge[beside].all() or is_inside[edges[1:] - 1].any():
                    return False
                marks = marks > is_inside
            narrow = np.min_scalar_type(np.diff(edges).max())
            self.widths[first:last] += np.add.reduceat(
                marks.view(np.uint8), edges[:-1], dtype=narrow
            )
        return True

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
    if len(data) <= limits.TABLE_CELLS:
        return
    count = 0
    for start in range(0, len(data), _CHUNK):
        chunk = np.frombuffer(data[start : start + _CHUNK], np.uint8)
        count += int(np.count_nonzero(_separators(chunk, sep) | (chunk == ord("\n"))))
        limits.require_cells(count)


def _has_swallowed_rows(cells: list[str], widths: list[int], sep: str) -> bool:
    """Whether the later lines inside a cell have as many separators as rows do."""
    separators = max(widths[-1] - 1, 1) if widths else 1
    inner = [line for cell in cells for line in cell.rstrip().split("\n")[1:]]
    like_rows = [line.count(sep) == separators for line in inner]
    return any(like_rows) and (all(like_rows) or sum(like_rows) > 2 or len(cells) != separators + 1)
