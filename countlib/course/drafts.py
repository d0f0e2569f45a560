"""An instructor's edited source: reading it, and trying it before anyone is given it."""

import copy
import math
import re
from difflib import SequenceMatcher
from pathlib import Path

import jupytext
import nbformat
from jupytext.myst import MystMetadataParsingError
from nbformat import NotebookNode
from nbgrader import utils

from countlib.course import notebooks, sources
from countlib.course.execution import Limits, execute
from countlib.course.installing import INSTALL_CELL, repository
from countlib.errors import DataError, listing

_OPTIONS = {
    "code": [set(), {"setup"}, {"private"}, {"answer"}, {"test", "points"}],
    "markdown": [set(), {"written", "points"}],
}
_NUMBERED = re.compile(r"(given|text)-[\d-]+")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_TRIAL_ID = "trial"


def read(path: Path, current: NotebookNode, edition: int) -> NotebookNode:
    """The source notebook that `path` describes, to follow the `current` one."""
    try:
        source = jupytext.reads(path.read_text(encoding="utf-8-sig"), "md:myst")
    except UnicodeDecodeError:
        raise DataError("it is not UTF-8 text. Save it again with that encoding.") from None
    except (MystMetadataParsingError, ValueError, TypeError) as error:
        raise DataError(f"a cell's options cannot be read. {error}") from None
    _check_cells(source, path.stem)
    has_variants = any(cell.id == notebooks.ID_CELL for cell in current.cells)
    try:
        private = sources.defined_by(notebooks.private_code(source))
        variant = private["VARIANT"] if has_variants else None
    except Exception as error:
        line = (
            f", at `{error.text.strip()}`" if isinstance(error, SyntaxError) and error.text else ""
        )
        raise DataError(f"its private cells raise {type(error).__name__}: {error}{line}") from None
    draft = notebooks.from_source(source, path.stem, variant, edition)
    _carry_over(draft, current, edition)
    return draft


def try_out(solved: NotebookNode, handout: NotebookNode, limits: Limits) -> None:
    """The solution must pass every test, and the handout, as it is, none."""
    trial = copy.deepcopy(solved)
    trial.cells.append(nbformat.v4.new_code_cell("work._try_hints()", id="a-hint"))
    for cell in _run(trial, limits):
        if fault := _fault(cell):
            if utils.is_grade(cell):
                raise DataError(
                    f"your solution fails the check of {cell.id!r}: {fault}\n"
                    "Change the question's solution and its private cell together."
                )
            where = "a hint" if cell.id == "a-hint" else f"the cell `{_opening(cell)}`"
            raise DataError(f"{where} fails: {fault}")
    blank, tests = copy.deepcopy(handout), {c.id: c for c in solved.cells if utils.is_grade(c)}
    blank.cells = [tests.get(cell.id, cell) for cell in blank.cells]
    if free := [c.id for c in _run(blank, limits) if c.id in tests and not _fault(c)]:
        raise DataError(
            f"the test of {listing(free)} passes with no answer. Is the whole solution between "
            "BEGIN SOLUTION and END SOLUTION?"
        )


def _run(notebook: NotebookNode, limits: Limits) -> list[NotebookNode]:
    for cell in notebook.cells:
        if cell.id == notebooks.ID_CELL:
            cell.source = f"STUDENT_ID = {_TRIAL_ID!r}"
    notebook.cells = [c for c in notebook.cells if c.cell_type == "code" and c.id != INSTALL_CELL]
    return list(execute(notebook, _TRIAL_ID, limits)[0].cells)


def _fault(cell: NotebookNode) -> str | None:
    for output in cell.outputs:
        if output.output_type == "error":
            return _COLOUR.sub("", output.traceback[-1] if output.traceback else output.ename)
        if output.get("name") == "stderr" and utils.is_grade(cell):  # nbgrader gives it no marks
            return str(output.text)
    return None


def _opening(cell: NotebookNode) -> str:
    lines = (line for line in cell.source.splitlines() if line.strip() and line[0] != "#")
    return str(next(lines, ""))[:70]


def _check_cells(source: NotebookNode, name: str) -> None:
    """A misspelt option would hand out a solution, or leave a question unmarked."""
    for cell in source.cells:
        options, where = cell.metadata, f"the cell `{_opening(cell)}`"
        if set(options) not in _OPTIONS.get(cell.cell_type, []):
            raise DataError(
                f"{where} has the options {listing(options)}. A code cell takes setup, private, "
                "answer, or test and points. A written answer takes written and points."
            )
        if any(options.get(key, True) is not True for key in ("setup", "private")):
            raise DataError(f"in {where}, the option's value must be true.")
        for label in (options[key] for key in ("answer", "test", "written") if key in options):
            if not (isinstance(label, str) and re.fullmatch(r"[A-Za-z]\w{0,49}", label, re.A)):
                raise DataError(f"the name {label!r} must be letters, digits and underscores.")
        points = options.get("points", 1)
        if type(points) not in (int, float) or not 0 < points < math.inf:
            raise DataError(f"in {where}, the points must be a number above 0, not {points!r}.")
        for mark, option in (("SOLUTION", "answer"), ("HIDDEN TESTS", "test")):
            marks = re.findall(f"(BEGIN|END) {mark}", cell.source)
            if marks and option not in options:
                raise DataError(
                    f"{where} has {mark} in it, so must be a code cell with :{option}:."
                )
            if marks != ["BEGIN", "END"] * (len(marks) // 2):
                raise DataError(f"in {where}, BEGIN {mark} and END {mark} do not pair up.")
        if "CHECKS[" in cell.source and "private" not in options:
            raise DataError(f"{where} holds a check, so must be a code cell with :private: true.")
    setups = [cell.source for cell in source.cells if "setup" in cell.metadata]
    if len(setups) != 1 or f'work = Assignment("{name}")' not in setups[0]:
        raise DataError(f'it needs one cell with :setup: true and `work = Assignment("{name}")`.')
    if source.cells[0].cell_type != "markdown":
        raise DataError("it must begin with text, such as its title.")


def _carry_over(draft: NotebookNode, current: NotebookNode, edition: int) -> None:
    """Cells are numbered by their place, but handouts in use know them by their old numbers."""
    new, old = ([c for c in one.cells if _NUMBERED.fullmatch(c.id)] for one in (draft, current))
    likeness = {
        (i, was.id): SequenceMatcher(None, cell.source.split(), was.source.split(), False).ratio()
        for i, cell in enumerate(new)
        for was in old
        if cell.cell_type == was.cell_type
    }
    names: dict[int, str] = {}
    for place, name in sorted(likeness, key=lambda pair: -likeness[pair]):
        if likeness[place, name] > 0.5 and place not in names and name not in names.values():
            names[place] = name
    for place, cell in enumerate(new):
        cell.id = names.get(place, f"{cell.id}-{edition}")
        if "nbgrader" in cell.metadata:
            cell.metadata.nbgrader.grade_id = cell.id
    installs = [cell for one in (draft, current) for cell in one.cells if cell.id == INSTALL_CELL]
    if not repository():
        installs[0].source = installs[-1].source
