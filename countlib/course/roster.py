"""The class list: students.csv, and the exports of Canvas and Moodle in the folder `roster`."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from countlib.course.sheets import Sheet, read_sheet
from countlib.course.variants import folded
from countlib.errors import DataError, listing

# The columns that identify a student, in the order in which one is chosen as the course's ID.
_ID_COLUMNS = {
    "canvas": ["sis user id", "sis login id"],
    "worksheet": ["id number", "username", "email address"],
    "moodle": ["id number", "username", "email address"],
    "plain": ["id", "email address", "email"],
}
_NAME_COLUMNS = ["name", "full name", "student", "first name", "firstname"]
_NAME_COLUMNS += ["last name", "lastname", "surname"]


@dataclass(eq=False)
class Person:
    id: str
    name: str = ""
    ids: list[str] = field(default_factory=list)  # any of which the student may type
    accounts: set[str] = field(default_factory=set)  # "canvas 48103", "moodle 7001"
    spellings: set[str] = field(default_factory=set)
    rows: dict[Path, dict[str, str]] = field(default_factory=dict)

    def __str__(self) -> str:
        return f"{self.id} ({self.name})" if self.name else self.id


class Roster:
    """Everyone listed, once each. Someone with marks under one of their IDs keeps that ID."""

    def __init__(self, root: Path, known: Iterable[str] = ()) -> None:
        self.people: list[Person] = []
        self.sheets: list[tuple[str, Sheet]] = []  # with their kinds, oldest first
        paths = [root / "students.csv", *(root / "roster").glob("[!.~]*")]
        for path in sorted(filter(Path.is_file, paths), key=lambda p: (p.stat().st_mtime, p)):
            if (sheet := read_sheet(path)).rows:
                self.sheets.append((_kind(sheet), sheet))
        for kind in ("plain", "canvas", "moodle", "worksheet"):
            for sheet in self.of_kind(kind):
                for row in sheet.rows:
                    self._add(kind, sheet, row)
        graded = {folded(one): one for one in known}
        for person in self.people:
            own = (one for one in map(folded, person.ids) if self.with_id(one) == {person})
            person.id = next((graded[one] for one in own if one in graded), person.id)

    def of_kind(self, kind: str) -> list[Sheet]:
        return [sheet for its_kind, sheet in self.sheets if its_kind == kind]

    def with_id(self, text: str) -> set[Person]:
        text = folded(text)
        return (
            {one for one in self.people if text == folded(one.id)}
            or {one for one in self.people if text in map(folded, one.ids)}
            or {p for p in self.people if any(folded(i).startswith(f"{text}@") for i in p.ids)}
        )

    def with_account(self, account: str) -> set[Person]:
        return {one for one in self.people if account in one.accounts}

    def with_name(self, name: str) -> set[Person]:
        spelling = squashed(name)
        return {one for one in self.people if spelling in one.spellings}

    def meant_by(self, text: str) -> Person:
        """The student that an instructor means, whose ID a spreadsheet may have cut to 7."""
        found = self.with_id(text) or self.with_name(text)
        found = found or {p for p in self.people if text in (str(p), p.id.lstrip("0"))}
        if len(found) > 1:
            raise DataError(f"{text!r} could be {listing(sorted(map(str, found)))}. Give the ID.")
        if not found:
            raise DataError(f"{text!r} is not on the roster. Correct it, or add to students.csv.")
        return found.pop()

    def lateness(self, account: str) -> str:
        """What the newest of Moodle's worksheets says, such as "2 days 3 hours late"."""
        rows = (row for sheet in self.of_kind("worksheet") for row in sheet.rows)
        statuses = [row.get("status", "") for row in rows if account_of(row) == account]
        found = re.search(r"\d[\w ]* late\b", "".join(statuses[-1:]))
        return found[0] if found else ""

    def _add(self, kind: str, sheet: Sheet, row: dict[str, str]) -> None:
        name = " ".join(row[column] for column in _NAME_COLUMNS if row.get(column))
        ids = [row[column] for column in _ID_COLUMNS[kind] if row.get(column)]
        account = f"canvas {row['id']}" if kind == "canvas" else account_of(row)
        if kind == "canvas":
            is_preview = name in ("Student, Test", "Test Student") and not row.get("sis user id")
            if not row["id"] or is_preview:  # the points possible, or the posting policy
                return
            ids = ids or [row["id"]]
        same = self.with_account(account)
        same = same or {p for p in self.people if {*map(folded, ids)} & {*map(folded, p.ids)}}
        if not same and kind != "plain":
            # Two lists may have no kind of ID in common. A name joins them if nothing disagrees.
            same = {p for p in self.with_name(name) if _may_be(p, kind, sheet, row)}
            if kind == "worksheet" and (len(same) > 1 or not (name or ids)):
                return  # a namesake, or anonymous: the files must say who it is
            if len(same) > 1:
                raise DataError(
                    f"{sheet.path}: {name} could be {listing(sorted(map(str, same)))}. Give them "
                    "this file's IDs in students.csv, or their addresses in a column `email`."
                )
        if len(same) > 1 or (kind != "plain" and any(sheet.path in one.rows for one in same)):
            raise DataError(
                f"{sheet.path}: {name} shares an ID with {listing(sorted(map(str, same)))}. "
                "Correct one of them."
            )
        if same:
            person = same.pop()
        else:
            taken = kind != "plain" and self.with_id(name)
            chosen = ids[0] if ids else f"{name} {account}" if taken else name * (kind != "plain")
            self.people.append(person := Person(folder_name(chosen, f"{sheet.path}: ")))
        person.name = person.name or name
        person.ids += ids
        person.accounts |= {account} - {""}
        person.rows[sheet.path] = row
        words = name.replace(",", " ").split()  # the family name may come first or last
        person.spellings |= {squashed("".join(words[n:] + words[:n])) for n in range(len(words))}


def account_of(row: dict[str, str]) -> str:
    """The number of a row of Moodle's worksheet, which is also in that student's file names."""
    found = re.search(r"\d+$", row.get("identifier", ""))
    return f"moodle {found[0]}" if found else ""


def squashed(name: str) -> str:
    """A name without the accents, case, spaces and punctuation that a file's name may lose."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def folder_name(student: str, where: str = "") -> str:
    student = unicodedata.normalize("NFC", student).strip()
    if not student.strip(".") or re.search(r"[/\\\x00-\x1f]", student):
        raise DataError(f"{where}the ID {student!r} cannot be a folder's name.")
    return student


def _may_be(person: Person, kind: str, sheet: Sheet, row: dict[str, str]) -> bool:
    if sheet.path in person.rows:
        return False
    columns = _ID_COLUMNS[kind] + ["id"] * (kind == "canvas")
    alike = (other for other in person.rows.values() if ("section" in other) == ("section" in row))
    return not any(row.get(name) and other.get(name) for other in alike for name in columns)


def _kind(sheet: Sheet) -> str:
    columns = set(sheet.rows[0])
    if {"id", "section"} <= columns and "sis login id" in columns:
        return "canvas"
    if {"identifier", "grade"} <= columns:
        return "worksheet"
    if "id" in columns:
        return "plain"
    if "first name" in columns and columns & set(_ID_COLUMNS["moodle"]):
        return "moodle"
    raise DataError(
        f"{sheet.path} needs a column 'id' in its first line, unless it is a gradebook or grading "
        "worksheet as Canvas or Moodle exports it in English."
    )
