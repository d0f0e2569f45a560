"""What may be amiss in a table's columns. Each kind of doubt makes one warning."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from countlib.errors import DataWarning, listing, warn
from countlib.io.numbers import LIKE_A_CODE

MISSING_CODES = (-99.9, -99.99, -999, -999.9, -9999, -9999.9)
_PART_OF_A_TIME = re.compile(r"year|month|week|day|hour|minute|^(yy|mm?|mo|dd?|dy|hh?|doy)$", re.I)
_DASHES = ["-", "\u2013", "\u2014", "--", "None", "none"]


class Doubts:
    def __init__(self) -> None:
        self._found: dict[object, list[tuple[str, str]]] = defaultdict(list)
        self._strays: dict[str, pd.Series] = {}

    def announce(self) -> None:
        if self._strays:
            self._note_strays()
        for (_, message), *others in self._found.values():
            likewise = f" Likewise in {listing(repr(name) for name, _ in others)}." * bool(others)
            warn(message + likewise, DataWarning)

    def not_numbers(self, name: str, strays: pd.Series) -> None:
        self._strays[name] = strays

    def not_dates(self, name: str) -> None:
        self._note(
            "dates",
            name,
            f"{name!r} was left as text. Write its dates as 2020-01-31, or confirm with "
            f"types={{{name!r}: str}}.",
        )

    def check_dashes(self, name: str, values: pd.Series, missing: set[str]) -> None:
        """Statistical tables often print a dash for none."""
        dashes = [dash for dash in _DASHES if dash in missing]
        if dashes and len(values) and (values > 0).all():
            self._note(
                ("dash", dashes[0]),
                name,
                f"{dashes[0]!r} in {name!r} was read as missing, but the column has no 0, so it "
                f"may stand for zero. Pass zero={dashes[0]!r} if it does, or "
                f"missing={dashes[0]!r} if not.",
            )

    def check_likely_codes(self, name: str, cells: pd.Series) -> None:
        found = LIKE_A_CODE.search("\0".join(cells.tolist()))
        if found and not _PART_OF_A_TIME.search(name):
            self._note(
                "zeros",
                name,
                f"{found[0]!r} in {name!r} was read as the number {float(found[0]):.15g}. Pass "
                f"types={{{name!r}: str}} to keep it as a code, or types={{{name!r}: float}} to "
                "confirm it.",
            )

    def check_codes(self, name: str, values: np.ndarray) -> None:
        least = np.fmin.reduce(values)
        if (
            least in MISSING_CODES
            and (others := values[values > least]).size
            and others.min() > least / 2
        ):
            self._note(
                least,
                name,
                f"{name!r} has {least:g}, far below its other values. If that stands for no "
                f"value, pass missing={least:g}.",
            )

    def check_letter_case(self, name: str, words: list[str]) -> None:
        joined = "\0".join(words)
        folded = joined.casefold()
        if "  " in folded:
            folded = re.sub(" +", " ", folded)
        if joined == folded or (joined.isupper() and len(joined) == len(folded)):
            return
        keys = folded.split("\0")
        if len(set(keys)) < len(set(words)):
            seen: dict[str, str] = {}
            one, other = next(
                (seen[key], word)
                for key, word in zip(keys, words, strict=True)
                if seen.setdefault(key, word) != word
            )
            self._note(
                ("case", name), name, f"{name!r} has both {one!r} and {other!r}, as two categories."
            )

    def _note_strays(self) -> None:
        words = list(dict.fromkeys(word for cells in self._strays.values() for word in cells))
        codes = repr(words if words[1:] else words[0]) if len(words) < 9 else ""
        for name, cells in self._strays.items():
            self._note(
                "strays",
                name,
                f"Line {cells.index[0]}: {cells.iloc[0]!r} in {name!r} is not a number, so a model "
                f"will refuse that column. Mend it, or pass missing={codes} for what stands for no "
                f"value, or types={{{name!r}: str}} if the column is text.",
            )

    def _note(self, kind: object, name: str, message: str) -> None:
        self._found[kind].append((name, message))
