"""Whose each file is: by the platform's ID, the name and the typed ID, or by matches.csv."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from countlib.course.code_pages import PROBE
from countlib.course.downloads import File
from countlib.course.roster import Person, Roster, folder_name, squashed
from countlib.course.senders import Sender, filed_under, sender_of
from countlib.course.sheets import read_sheet, write_sheet
from countlib.course.variants import folded
from countlib.errors import DataError

SHEET = "matches.csv"
IGNORE = "ignore"
_COLUMNS = ["file", "student", "why", "could_be", "key", PROBE]


@dataclass(eq=False)
class Match:
    file: File
    sender: Sender
    student: str = ""  # empty until it is settled
    basis: str = ""  # "answer", "filed", "account", "name" or "typed"
    doubt: str = ""
    candidates: set[Person] = field(default_factory=set)


class Matching:
    """`memory` holds the instructor's answers, by file, account or name, and the renamed IDs."""

    def __init__(
        self, roster: Roster, known: Iterable[str], assignments: list[str], memory: dict[str, Any]
    ) -> None:
        self.roster, self.assignments, self.memory = roster, assignments, memory
        self.known = {folded(student): student for student in known}

    def take_in(self, root: Path, files: list[File]) -> None:
        """Remember the answers in the sheet, or none if one is wrong."""
        path, answers = root / SHEET, {}
        for row in read_sheet(path, ["file", "student"]).rows if path.exists() else []:
            if not row["student"]:
                continue
            named = [f for f in files if row["file"] in (str(f), f.parts[-1])]
            key = self.memory["rows"].get(row.get("key"))
            try:
                if not key and len(named) != 1:
                    raise DataError("give the path of one file, starting inside `submitted`.")
                answers[key or f"file {named[0]}"] = self._answer(row["student"], key)
            except DataError as error:
                raise DataError(f"{path}: {row['file']}: {error}") from None
        self.memory["answers"] |= answers

    def write_out(self, root: Path, matches: list[Match]) -> None:
        """A row for each question, and for each answer, so that it can be corrected."""
        rows, numbers = {}, {key: number for number, key in self.memory["rows"].items()}
        for match in matches:
            if match.file.assignment and (match.doubt or match.basis == "answer"):
                key = self._key(match, matches)
                number = numbers.setdefault(key, f"m{len(numbers) + 1}")
                could_be = "; ".join(sorted(map(str, match.candidates)))
                cells = [str(match.file), match.student, match.doubt, could_be, number]
                rows[key] = dict(zip(_COLUMNS, cells, strict=False))
        self.memory["rows"] = {number: key for key, number in numbers.items()}
        if rows or (root / SHEET).exists():
            unsettled_first = sorted(rows.values(), key=lambda row: bool(row["student"]))
            write_sheet(root / SHEET, _COLUMNS, unsettled_first)

    def match(self, files: list[File]) -> list[Match]:
        matches = [Match(file, sender_of(file, self.roster, self.assignments)) for file in files]
        accounts = defaultdict(set)
        for match in matches:
            accounts[match.file.parts[0]].add(match.sender.account)
        for match in matches:
            self._weigh(match, is_download=len(accounts[match.file.parts[0]] - {""}) > 1)
            if answer := self.memory["answers"].get(self._key(match, matches)):
                match.student, match.basis = answer, "answer"
        self._recall_names(matches)
        for match in matches:
            if (new := self.memory["renamed"].get(folded(match.student))) is not None:
                match.student, match.basis = new, match.basis.replace("filed", "account")
        self._doubt_rivals([one for one in matches if one.student and one.file.assignment])
        return matches

    def _answer(self, text: str, key: str | None) -> str:
        earlier = self.memory["answers"].get(key, "")
        if text.lower() == IGNORE:
            return IGNORE
        if text in (earlier, earlier.lstrip("0")):
            return str(earlier)
        if folded(text) in self.known or not self.roster.people:
            return self.known.get(folded(text)) or folder_name(text)
        return self.roster.meant_by(text).id

    def _key(self, match: Match, matches: list[Match]) -> str:
        """The widest thing that one answer safely covers."""
        own = f"file {match.file}"
        if own in self.memory["answers"]:
            return own
        if match.sender.account:
            return match.sender.account
        top = match.file.parts[0]
        inside = [
            m.file.assignment for m in matches if m.file.parts[0] == top and m.file.assignment
        ]
        is_personal = len(match.file.parts) > 1 and len(inside) == len(set(inside))
        return f"folder {top}" if is_personal else own

    def _weigh(self, match: Match, is_download: bool) -> None:
        roster, sender, file = self.roster, match.sender, match.file
        filed = "" if is_download else filed_under(file, self.assignments)
        by_account = roster.with_account(sender.account)
        by_name = roster.with_name(sender.name)
        by_filing = roster.with_id(filed) if filed else set()
        by_platform = (by_account or by_name) if sender.account else set()
        if len(by_filing) == 1 and by_filing <= (by_platform or by_filing):
            match.student, match.basis = by_filing.pop().id, "filed"
            return
        if not sender.account:
            by_name = by_name or self._named_in(file)
        is_graded = folded(filed) in self.known or folded(filed) in self.memory["renamed"]
        if is_graded and not (by_account or by_name):
            match.student, match.basis = self.known.get(folded(filed), filed), "filed"
        elif roster.people:
            self._weigh_evidence(match, by_account, by_name)
        elif sender.account:
            user = sender.account.split()[1] if sender.account.startswith("canvas") else ""
            name = re.sub(r'[<>:"|?*]', "", f"{sender.name}_{user}").strip("_. ")
            earlier = (one for one in self.known.values() if user and one.endswith(f"_{user}"))
            match.student = next(earlier, name or sender.account)
            match.basis = "account" if user else "name"
        elif filed and not file.parts[0].lower().endswith(".zip"):
            match.student, match.basis = filed, "filed"
        else:
            match.doubt = "there is no roster, and the file's name gives no student"

    def _weigh_evidence(self, match: Match, by_account: set[Person], by_name: set[Person]) -> None:
        sender, typed = match.sender, match.file.typed_id
        by_typed = self.roster.with_id(typed) if typed else set()
        if not by_typed and by_account and typed == sender.account.split()[1]:
            by_typed = by_account
        by_path = by_account or by_name
        agreed = by_path & by_typed if by_path and by_typed else by_path or by_typed
        match.candidates = by_path | by_typed
        is_numbered = re.fullmatch(r"canvas \d+", sender.account) and self.roster.of_kind("canvas")
        if is_numbered and not by_account:
            match.doubt = f"the roster has no Canvas user {sender.account.split()[1]}"
        elif not match.candidates:
            match.doubt = "neither its name nor an ID typed in it is on the roster"
        elif not agreed:
            match.doubt = f"the ID typed in it, {typed!r}, is another student's"
        elif len(agreed) > 1:
            match.doubt = "several students fit, and no ID tells them apart"
        elif not by_path and sender.account and sender.name and next(iter(agreed)).name:
            match.doubt = f"the name {sender.name!r} is not on the roster"
        else:
            match.student = next(iter(agreed)).id
            match.basis = "account" if by_account else "name" if by_name else "typed"

    def _named_in(self, file: File) -> set[Person]:
        """By a whole name or ID in the path. The 2 of "Assignment 2" is too short to be one."""
        found: set[Person] = set()
        for part in file.parts:
            label = filed_under(File((f"{part.removesuffix('.ipynb')}.x",), 0), self.assignments)
            found |= self.roster.with_name(label)
            words = [word for word in re.split(r"[_ ]+", label) if re.search(r"\d", word)]
            for word in [label, *words]:
                if word and not (word.isdigit() and len(word) < 5):
                    found |= self.roster.with_id(word)
        return found

    def _recall_names(self, matches: list[Match]) -> None:
        """Moodle's number changes, so an answer about a name that is not listed is carried on."""
        unlisted = [
            match
            for match in matches
            if match.sender.account.startswith("moodle")
            and match.sender.name
            and not self.roster.with_name(match.sender.name)
            and not self.roster.with_account(match.sender.account)
        ]
        names = self.memory["names"]
        for match in unlisted:
            if match.sender.account in self.memory["answers"] and match.doubt:
                names[squashed(match.sender.name)] = self.memory["answers"][match.sender.account]
        for match in unlisted:
            student = names.get(squashed(match.sender.name))
            if student and not match.student and all(p.id == student for p in match.candidates):
                match.student, match.basis, match.doubt = student, "name", ""

    def _doubt_rivals(self, matches: list[Match]) -> None:
        """Work from two people must never pass for one student's resubmission."""
        groups = defaultdict(list)
        for match in matches:
            if match.student != IGNORE:
                groups[folded(match.student), match.file.assignment].append(match)
        for group in groups.values():
            accounts = {one.sender.account for one in group} - {""}
            is_varied = len({one.sender.name for one in group}) > 1
            for match in group:
                is_rival = len(accounts) > 1 and match.sender.account
                if (is_rival and match.basis == "name") or (
                    (is_rival or is_varied) and match.basis == "typed"
                ):
                    match.doubt = f"someone else's work also seems to be {match.student}'s"
                    match.student = ""


def memory_of(state: dict[str, Any]) -> dict[str, Any]:
    """The part of the course's state that is about files and their owners."""
    empty = {"version": 1, "answers": {}, "rows": {}, "names": {}, "renamed": {}, "seen": {}}
    memory: dict[str, Any] = state.setdefault("matching", empty)
    if memory.get("version") != 1:
        raise DataError("course.json remembers matches in a format that needs a newer countlib.")
    return memory
