"""``countlib course``: hand out the book's assignments, and grade them."""

import argparse
from collections import Counter
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from countlib.cli import mark
from countlib.cli.course_editing import add_editing
from countlib.cli.options import add_command, positive
from countlib.errors import DataError

_INIT = """examples:
  countlib course init stats301
  countlib course init stats301 --variants"""
_GRADE = """examples:
  countlib course grade stats301
  countlib course grade stats301 --timeout 300

Put the zip from Canvas or Moodle in DIR/submitted, and the platform's gradebook export in
DIR/roster. Without a platform, put each student's notebooks in DIR/submitted/STUDENT_ID.
Settle any questions in DIR/matches.csv, mark the written answers, and grade again.

Grading runs the students' code with your rights to files and the network. Do it under an
account, or in a virtual machine, that holds nothing else."""
_EXPORT = """examples:
  countlib course export stats301 --to canvas
  countlib course export stats301 --to moodle

Writes a file for each assignment in DIR/upload, with the students whose marks are complete.
It needs the platform's gradebook export, or Moodle's grading worksheet, in DIR/roster."""
_RENAME = """examples:
  countlib course rename stats301 s132 s123
  countlib course rename stats301 s132 s123 --assignment wet_days

Marks, comments and files go with the student. If NEW already has work, the two are merged."""


def add_to(commands: Any) -> None:
    parser = add_command(commands, "course", "hand out the book's assignments, and grade them")
    steps = parser.add_subparsers(required=True, metavar="STEP")
    init = add_command(steps, "init", "make an nbgrader course with five assignments", _INIT)
    init.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    init.add_argument(
        "--variants", action="store_true", help="give each student ID its own version of the data"
    )
    init.set_defaults(run=run_init)
    mark.add_to(steps, _needing_nbgrader)
    add_editing(steps, _needing_nbgrader)
    grade = add_command(steps, "grade", "grade what was handed in, and write feedback", _GRADE)
    grade.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
    grade.add_argument(
        "--timeout",
        type=positive(int),
        default=120,
        metavar="SECONDS",
        help="stop a cell after this long (default 120)",
    )
    grade.add_argument(
        "--memory",
        type=positive(float),
        default=2.0,
        metavar="GB",
        help="stop a cell when the notebook uses this much (default 2)",
    )
    grade.add_argument("--force", action="store_true", help="also rerun unchanged notebooks")
    grade.set_defaults(run=run_grade)
    export = add_command(steps, "export", "write the marks for Canvas or Moodle", _EXPORT)
    export.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
    export.add_argument("--to", required=True, choices=["canvas", "moodle"], help="the platform")
    export.set_defaults(run=run_export)
    rename = add_command(steps, "rename", "move or merge a student, with all marks", _RENAME)
    rename.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
    rename.add_argument("old", metavar="OLD", help="the student as gradebook.csv has them")
    rename.add_argument("new", metavar="NEW", help="the right ID")
    rename.add_argument("--assignment", metavar="NAME", help="move only this assignment")
    rename.set_defaults(run=run_rename)


def run_init(options: argparse.Namespace) -> int:
    names = _needing_nbgrader("folder").create(options.folder, options.variants)
    print("Hand out:")
    for name in names:
        print(f"  {options.folder / 'release' / name / name}.ipynb")
    print(f"Put the gradebook that Canvas or Moodle exports in {options.folder / 'roster'}.")
    print(f"Put the zip of submissions in {options.folder / 'submitted'}, and run:")
    print(f"  countlib course grade {options.folder}")
    return 0


def run_export(options: argparse.Namespace) -> int:
    _needing_nbgrader("exports").export(options.folder, options.to)
    return 0


def run_rename(options: argparse.Namespace) -> int:
    rename = _needing_nbgrader("renaming").rename
    rename(options.folder, options.old, options.new, options.assignment)
    return 0


def run_grade(options: argparse.Namespace) -> int:
    limits = _needing_nbgrader("execution").Limits(options.timeout, options.memory)
    rows = _needing_nbgrader("gradebook").grade_course(
        options.folder, limits, options.force, lambda line: print(line, flush=True)
    )
    statuses = Counter(row["status"] for row in rows)
    counts = ", ".join(f"{number} {status}" for status, number in statuses.items())
    print(f"Wrote {options.folder / 'gradebook.csv'} ({counts}) and {options.folder / 'feedback'}.")
    if waiting := sum(row["to_mark"] for row in rows):
        print(f"Written answers to mark in {options.folder / 'marks.csv'}: {waiting}.")
        print(f"To mark them in a browser, run: countlib course mark {options.folder}")
    return 0


def _needing_nbgrader(module: str) -> ModuleType:
    if not all(map(find_spec, ["nbgrader", "jupytext", "math_core", "nh3"])):
        raise DataError(
            "Courses need more packages: run `pip install nbgrader jupytext math-core nh3`, or "
            "install countlib with its `course` extra."
        )
    return import_module(f"countlib.course.{module}")
