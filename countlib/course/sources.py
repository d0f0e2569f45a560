"""The assignments' sources: one MyST notebook each, with questions, solutions and checks."""

import base64
import re
import zlib
from functools import cache
from pathlib import Path
from typing import Any

from countlib.errors import DataError, suggestion

# A pattern and not jupytext, so that a student needs nothing but countlib.
_PRIVATE_CELL = re.compile(r"^```\{code-cell\}[^\n]*\n:private: true\n(.*?)^```$", re.M | re.S)
_PACKING = "format 1"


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
    return defined_by("\n".join(_PRIVATE_CELL.findall(paths()[name].read_text(encoding="utf-8"))))


def defined_by(code: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    exec(compile(code, "<checks>", "exec"), names)
    return names


def pack(code: str) -> str:
    """Private cells as text for a handout, where they are not read by accident. It is no secret."""
    return f"{_PACKING}\n{base64.encodebytes(zlib.compress(code.encode())).decode()}"


def unpack(text: str) -> str:
    version, _, body = text.strip().partition("\n")
    if version.startswith("format ") and version.strip() != _PACKING:
        raise DataError("This notebook's checks need a newer countlib. Ask your instructor for it.")
    try:
        return zlib.decompress(base64.b64decode(body)).decode()
    except (ValueError, zlib.error):
        raise DataError(
            "The cell that holds the checks is damaged. Copy it from a fresh handout."
        ) from None
