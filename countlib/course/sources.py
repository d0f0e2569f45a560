"""The assignments' sources: one MyST notebook each, with questions, solutions and checks."""

import re
from functools import cache
from pathlib import Path
from typing import Any

from countlib.errors import DataError, suggestion

# A pattern and not jupytext, so that a student needs nothing but countlib.
_PRIVATE_CELL = re.compile(r"^```\{code-cell\}[^\n]*\n:private: true\n(.*?)^```$", re.M | re.S)


def paths() -> dict[str, Path]:
    """Each source by its assignment's name, in the order of the chapters."""
    package = Path(__file__).parent
    in_wheel, in_checkout = package / "assignments", package.parents[1] / "assignments"
    folder = in_wheel if in_wheel.is_dir() else in_checkout
    return {path.stem.partition("_")[2]: path for path in sorted(folder.glob("0*.md"))}


@cache
def private_names(name: str) -> dict[str, Any]:
    """What the cells that students never see define: `prepare`, `VARIANT` and `CHECKS`."""
    if name not in paths():
        raise DataError(f"There is no assignment {name!r}. {suggestion(name, paths())}")
    names: dict[str, Any] = {}
    for code in _PRIVATE_CELL.findall(paths()[name].read_text(encoding="utf-8")):
        exec(compile(code, f"<checks of {name}>", "exec"), names)
    return names
