"""Grading a notebook that was handed out before the instructor changed the assignment."""

import copy
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import utils
from nbgrader.preprocessors import ClearHiddenTests, ClearSolutions

from countlib.course.converters import LOG
from countlib.course.execution import Limits, execute
from countlib.course.repair import repair
from countlib.errors import listing

_NUMBER = re.compile(r"(?:^|checks=)EDITION_(\d{1,6})\b", re.M)


def edition_of(notebook: NotebookNode) -> int:
    """0 for the book's version, and one more for each change that was released."""
    return max((int(n) for cell in notebook.cells for n in _NUMBER.findall(cell.source)), default=0)


def earlier_path(root: Path, assignment: str, edition: int) -> Path:
    """Where a source notebook is kept once it has been replaced."""
    return root / "earlier" / assignment / f"{edition}.ipynb"


class Editions:
    """A student's notebook, and the replaced editions from the one that they were given on."""

    def __init__(self, root: Path, assignment: str, handed_in: NotebookNode, student: str) -> None:
        self.handed_in, self.student, self.number = handed_in, student, edition_of(handed_in)
        self.given = self.work = handed_in  # until `repaired` sets the handout and the mended work
        self.earlier: list[NotebookNode] = []
        while (path := earlier_path(root, assignment, self.number + len(self.earlier))).is_file():
            self.earlier.append(nbformat.read(path, 4))

    def repaired(self, released: NotebookNode) -> tuple[NotebookNode, list[str]]:
        """The notebook with the cells of today's edition, and notes."""
        self.given = released
        if self.earlier:
            newer = _names(released) - _names(self.earlier[0])
            # A student may have pasted in the new cells, or deleted those that give the edition.
            if not newer & _names(self.handed_in):
                self.given = _handout(self.earlier[0])
        self.work, notes = repair(self.handed_in, self.given, self.student)
        if self.number != edition_of(released):
            notes.append(f"written on edition {self.number}, not {edition_of(released)}")
        return self.work if self.given is released else self._moved_to(released), notes

    def keep_earlier_marks(self, graded: NotebookNode, limits: Limits) -> list[str]:
        """Let a failed test pass if it does in an earlier edition, and return a note of those."""
        tests, kept = _tests(graded), []
        for source in self.earlier:
            shared = tests.keys() & _tests(source).keys()
            if not (
                failed := [name for name in tests if name in shared and _share(tests[name]) < 1]
            ):
                continue
            then = _tests(execute(self._moved_to(source), self.student, limits)[0])
            for name in failed:
                if _share(then[name]) > _share(tests[name]):
                    text = f"Marked by edition {edition_of(source)} of this question.\n"
                    said = nbformat.v4.new_output("stream", name="stdout", text=text)
                    tests[name].outputs = [said, *then[name].outputs]
                    kept.append(name)
        return [f"marked by an earlier edition: {listing(kept)}"] if kept else []

    def _moved_to(self, edition: NotebookNode) -> NotebookNode:
        """The student's own cells and answers, among another edition's locked cells."""
        given, wanted = ({cell.id: cell for cell in one.cells} for one in (self.given, edition))
        cells = []
        for cell in copy.deepcopy(self.work).cells:
            if cell.id in wanted and utils.is_locked(wanted[cell.id]):
                cell.source = wanted[cell.id].source
            is_code_answer = cell.cell_type == "code" and utils.is_solution(cell)
            if cell.id in wanted or cell.id not in given or is_code_answer:
                cells.append(cell)
        return repair(nbformat.from_dict({"cells": cells}), edition, self.student)[0]


def _handout(source: NotebookNode) -> NotebookNode:
    notebook = copy.deepcopy(source)
    for step in (ClearSolutions, ClearHiddenTests):
        notebook = step(log=LOG).preprocess(notebook, {})[0]
    return notebook


def _names(notebook: NotebookNode) -> set[str]:
    roles = (cell.metadata.get("nbgrader", {}) for cell in notebook.cells)
    return {role["grade_id"] for role in roles if isinstance(role.get("grade_id"), str)}


def _tests(notebook: NotebookNode) -> dict[str, NotebookNode]:
    graded = (c for c in notebook.cells if utils.is_grade(c) and not utils.is_solution(c))
    return {cell.metadata.nbgrader.grade_id: cell for cell in graded if cell.cell_type == "code"}


def _share(test: NotebookNode) -> float:
    score, most = utils.determine_grade(test, LOG)
    return score / most if most else 1.0
