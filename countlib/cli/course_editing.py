"""``countlib course edit`` and ``countlib course release``: a course's own questions."""

import argparse
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from countlib.cli.options import add_command, positive

_EXAMPLES = """examples:
  countlib course edit stats301 warm_spells
  countlib course release stats301

Between the two, change stats301/assignments/warm_spells.md in a text editor. An edit whose
solution fails its check is refused. Marks that have been given are kept."""


def add_editing(steps: Any, load: Callable[[str], ModuleType]) -> None:
    """`load` imports a module of `countlib.course`, or says what to install."""

    def run_edit(options: argparse.Namespace) -> int:
        path = load("editing").start(options.folder, options.assignment, print)
        print(f"Change {path} in a text editor, and then run:")
        print(f"  countlib course release {options.folder}")
        return 0

    def run_release(options: argparse.Namespace) -> int:
        load("editing").release(options.folder, options.timeout, print)
        return 0

    edit = add_command(steps, "edit", "put an assignment in the course, to change it", _EXAMPLES)
    release = add_command(steps, "release", "test your changes, and make new handouts", _EXAMPLES)
    for step, run in ((edit, run_edit), (release, run_release)):
        step.add_argument("folder", type=Path, metavar="DIR", help="the course's folder")
        step.set_defaults(run=run)
    edit.add_argument("assignment", metavar="NAME", help="an assignment, such as warm_spells")
    release.add_argument(
        "--timeout",
        type=positive(int),
        default=120,
        metavar="SECONDS",
        help="stop a cell of your solution after this long (default 120)",
    )
