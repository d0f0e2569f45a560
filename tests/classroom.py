"""A course, and students' notebooks, for the tests of `countlib course`."""

import csv
import re

import nbformat
from support import ROOT

from countlib.cli import main
from countlib.course.converters import open_gradebook


def notebook(root, name, stage="release", answers=None):
    """The released or the solved notebook, with some cells' text replaced."""
    book = nbformat.read(root / stage / name / f"{name}.ipynb", 4)
    cells = {cell.id: cell for cell in book.cells}
    for cell_id, text in (answers or {}).items():
        cells[cell_id].source = text
    return book


def solutions(root, name):
    cells = notebook(root, name, "source").cells
    return {c.id: c.source for c in cells if c.metadata.get("nbgrader", {}).get("solution")}


def stored_answers(name):
    """From tests/answers: {question: (hint, code)} of wrong ones, {question: code} of right."""
    text = (ROOT / "tests" / "answers" / f"{name}.txt").read_text(encoding="utf-8")
    parts = re.findall(r"^== (\w+), (wrong|right):? ?(.*?)\n(.*?)(?=^==|\Z)", text, re.M | re.S)
    wrong = {question: (hint, code) for question, kind, hint, code in parts if kind == "wrong"}
    return wrong, {question: code for question, kind, _, code in parts if kind == "right"}


def hand_in(root, path, book):
    (path := root / "submitted" / path).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(book if isinstance(book, str) else nbformat.writes(book), encoding="utf-8")


def grade(root, *options):
    """The gradebook's rows by student."""
    assert main(["course", "grade", str(root), *options]) == 0
    return {row["student"]: row for row in read_csv(root / "gradebook.csv")}


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def lost(root, name, student):
    """The automatic questions that earned less than full marks, from nbgrader's database."""
    with open_gradebook(root) as book:
        grades = book.find_submission_notebook(name, name, student).grades
        return {g.name for g in grades if g.cell_type == "code" and g.score < g.max_score}


def errors(root, name, student):
    """What each cell of a graded notebook raised."""
    cells = nbformat.read(root / "autograded" / student / name / f"{name}.ipynb", 4).cells
    failed = ((c.id, o) for c in cells for o in c.get("outputs", []) if o.output_type == "error")
    return {cell_id: " ".join(output.traceback) for cell_id, output in failed}
