"""The students, and which notebook of each is to be graded."""

import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbgrader.api import Gradebook

from countlib.course.downloads import File, collect, is_clutter
from countlib.course.matching import IGNORE, Match, Matching, memory_of
from countlib.course.roster import Roster
from countlib.course.variants import folded

_SAME_TIME = 60  # seconds within which files were probably copied together


@dataclass
class Submission:
    path: Path
    variant: str  # the ID that seeds the data
    notes: list[str]


@dataclass
class Student:
    id: str
    name: str = ""
    notes: list[str] = field(default_factory=list)
    submissions: dict[str, Submission] = field(default_factory=dict)
    unsettled: set[str] = field(default_factory=set)  # assignments in which a file may be theirs


@dataclass
class Intake:
    roster: Roster
    students: list[Student]
    matches: list[Match]

    @property
    def unsettled(self) -> list[Match]:
        return [one for one in self.matches if one.file.assignment and not one.student]

    def owners(self, digest: str) -> set[str]:
        """Whose the notebooks with this content are."""
        return {one.student for one in self.matches if one.file.digest == digest}

    @property
    def unused(self) -> list[File]:
        return [m.file for m in self.matches if not m.file.assignment and m.student != IGNORE]


@contextmanager
def find(
    root: Path, book: Gradebook, assignments: list[str], state: dict[str, Any]
) -> Iterator[Intake]:
    """Everyone, with their work. Notebooks from zips can be read until the block ends."""
    known, memory = [one.id for one in book.students], memory_of(state)
    roster = Roster(root, [one.id for one in book.students if one.submissions])
    with tempfile.TemporaryDirectory() as scratch:
        files = collect(root, assignments, Path(scratch))
        for file in files:  # copying the course changes files' times, and must not reorder them
            if file.path:
                file.time = memory["seen"].setdefault(f"{file} {file.digest}", file.time)
        matching = Matching(roster, known, assignments, memory)
        matching.take_in(root, files)
        matches = matching.match(files)
        matching.write_out(root, matches)
        students = _students(root, roster, known, matches, memory)
        _share_out(students, roster, matches)
        yield Intake(roster, [students[key] for key in sorted(students)], matches)


def _students(
    root: Path, roster: Roster, known: list[str], matches: list[Match], memory: dict[str, Any]
) -> dict[str, Student]:
    students = {folded(one.id): Student(one.id, one.name) for one in roster.people}
    others = [Student(student) for student in known]
    for match in matches:
        is_in_folder = len(match.file.parts) > 1
        if match.student not in ("", IGNORE) and (match.file.assignment or is_in_folder):
            others.append(Student(match.student, match.sender.name * bool(match.sender.account)))
    if not roster.people:
        folders = (one for one in (root / "submitted").glob("*") if one.is_dir())
        empty = (one.name for one in folders if not is_clutter(one.name) and not any(one.iterdir()))
        others += [Student(name) for name in empty if folded(name) not in memory["renamed"]]
    for student in others:
        student.notes += ["not on the roster"] * bool(roster.people)
        kept = students.setdefault(folded(student.id), student)
        kept.name = kept.name or student.name
    return students


def _share_out(students: dict[str, Student], roster: Roster, matches: list[Match]) -> None:
    expected = _expected_assignments(matches)
    versions: dict[tuple[str, str], list[Match]] = defaultdict(list)
    typists: dict[str, set[str]] = defaultdict(set)
    for match in matches:
        file, student = match.file, students.get(folded(match.student))
        if student and file.is_damaged and not file.assignment:
            file.assignment = expected.get(match.sender.download, "")
        if student and file.assignment:
            versions[folded(student.id), file.assignment].append(match)
            typists[folded(file.typed_id)].add(student.id)
        elif student:
            student.notes.append(f"passed over {file.parts[-1]}")
        elif file.assignment and not match.student:
            for person in match.candidates:
                students[folded(person.id)].unsettled.add(file.assignment)
    for (key, name), found in versions.items():
        student = students[key]
        match, notes = _latest(found, expected)
        if match.sender.is_late:
            notes.append("late")
        elif lateness := roster.lateness(match.sender.account):
            notes.append(lateness)
        if match.basis == "typed":
            notes.append("matched only by the ID typed in the notebook")
        variant = _variant(match, student, roster, typists[folded(match.file.typed_id)], notes)
        assert match.file.path
        student.submissions[name] = Submission(match.file.path, variant, notes)
        if match.basis in ("answer", "account") and _is_someone_elses(name, student, matches):
            student.unsettled.discard(name)


def _is_someone_elses(assignment: str, student: Student, matches: list[Match]) -> bool:
    """Whether every unsettled file that may be the student's came from another account."""
    work = [one for one in matches if one.file.assignment == assignment]
    own = {one.sender.account for one in work if one.student == student.id}
    doubtful = (m for m in work if not m.student and any(p.id == student.id for p in m.candidates))
    return "" not in own and all(one.sender.account not in {"", *own} for one in doubtful)


def _expected_assignments(matches: list[Match]) -> dict[tuple[str, ...], str]:
    """The assignment of most of the notebooks in each of a platform's downloads."""
    counts: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
    for match in matches:
        if match.sender.account and match.file.is_recognised:
            counts[match.sender.download][match.file.assignment] += 1
    return {
        download: name
        for download, count in counts.items()
        for name in count
        if count[name] > count.total() / 2
    }


def _latest(found: list[Match], expected: dict[tuple[str, ...], str]) -> tuple[Match, list[str]]:
    """The latest submission, and of the copies in it the fullest, and then the latest."""

    def is_in_place(match: Match) -> bool:
        name = match.file.assignment
        return not match.sender.download or expected.get(match.sender.download, name) == name

    # Neither a chapter, nor an old assignment uploaded to a new one by mistake, is a resubmission.
    real = [one for one in found if one.file.is_recognised] or found
    real = [one for one in real if is_in_place(one)] or real
    numbered = all(one.sender.attachment for one in real)
    last = max(
        real,
        key=lambda m: (m.sender.attachment * numbered, m.file.time, _copy(m.sender.download)),
    )
    copies = [one for one in real if one.sender.download == last.sender.download]
    most = max(one.file.answered for one in copies)
    copies = [one for one in copies if one.file.answered == most]
    newest = max(one.file.time for one in copies)
    chosen = max(
        copies,
        key=lambda m: (
            m.sender.attachment,
            m.file.time > newest - _SAME_TIME,
            _copy(m.file.parts),
            m.file.time,
        ),
    )
    left = (m.file for m in found if m not in real and m.file.digest != chosen.file.digest)
    notes = list(dict.fromkeys(f"passed over {file.parts[-1]}" for file in left))
    if (count := len({one.file.digest for one in real})) > 1:
        which = "latest" if most == last.file.answered else "fullest"
        notes.append(f"graded the {which} of {count} versions, {chosen.file}")
    return chosen, notes


def _copy(parts: tuple[str, ...]) -> int:
    """The 2 that a browser adds in "work (2).ipynb"."""
    found = re.search(r"\((\d+)\)(\.\w+)?$", "".join(parts[-1:]))
    return int(found[1]) if found else 0


def _variant(
    match: Match, student: Student, roster: Roster, typists: set[str], notes: list[str]
) -> str:
    """The ID that the student worked with, unless it is not theirs to use."""
    typed = match.file.typed_id
    if not typed or folded(typed) == folded(student.id):
        return student.id
    owners = {one.id for one in roster.with_id(typed)}
    if student.id in owners:
        return typed
    if owners:
        notes.append(f"typed the ID of {', '.join(sorted(owners))}")
    elif others := typists - {student.id}:
        if match.basis != "filed":
            notes.append(f"typed the same ID as {', '.join(sorted(others))}")
        if not roster.people and match.sender.account:
            return typed  # nothing says whose it is
    elif match.basis != "filed" or roster.people:
        if roster.people:
            notes.append(f"graded on the data of {typed!r}, which is nobody's ID")
        return typed
    return student.id
