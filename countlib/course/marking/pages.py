"""The marking pages: the list of questions, one question, and one student's notebook."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from countlib.course.marking import cells
from countlib.course.marking.markbook import Markbook
from countlib.course.rendering import STYLE
from countlib.errors import DataError

_TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
)
_TEMPLATES.globals.update(shared_style=STYLE, cell_html=cells.cell_html)


def overview(book: Markbook) -> str:
    return _page("overview", book, questions=book.questions())


def question(book: Markbook, assignment: str, name: str) -> str:
    questions = book.questions()
    shown = next((q for q in questions if (q.assignment, q.name) == (assignment, name)), None)
    if shown is None:
        raise DataError(f"Nobody has handed in a written answer {name!r} to {assignment!r}.")
    released = cells.read_cells(book.root / "release", assignment)
    answers, problems = {}, {}
    for student in (entry.student for entry in shown.entries):
        try:
            answers[student] = cells.answer(book.notebook(assignment, student), released, name)
        except DataError as error:
            problems[student] = f"{error} Run `countlib course grade --force`."
    wording, model = cells.rubric(cells.read_cells(book.root / "source", assignment), name)
    place = questions.index(shown)
    return _page(
        "question",
        book,
        question=shown,
        following=next((q for q in questions[place + 1 :] + questions[:place] if q.left), None),
        wording=wording,
        model=model,
        answers=answers,
        problems=problems,
        names=book.names(),
    )


def notebook(book: Markbook, assignment: str, student: str) -> str:
    handed_in = {(q.assignment, entry.student) for q in book.questions() for entry in q.entries}
    if (assignment, student) not in handed_in:
        raise DataError(f"{student!r} has no graded notebook for {assignment!r}.")
    shown = book.notebook(assignment, student)
    return _page("notebook", book, assignment=assignment, student=student, cells=shown)


def refusal(book: Markbook, reason: str) -> str:
    return _page("refusal", book, reason=reason)


def _page(template: str, book: Markbook, **values: Any) -> str:
    return _TEMPLATES.get_template(f"{template}.html").render(values, folder=book.root.resolve())
