"""The cell that installs countlib for a student, and keeping installers out of grading."""

import os
import re

import nbformat
from nbformat import NotebookNode

from countlib.errors import DataError

INSTALL_CELL = "install"

# countlib is not on PyPI, where anyone could publish under its name. So pip never gets that name.
_OPENING = """# This installs countlib where it is missing, as in Colab. Elsewhere it does nothing.
import importlib.util
import os

if not importlib.util.find_spec("countlib") and "NBGRADER_EXECUTION" not in os.environ:
"""
_FROM_GITHUB = '    %pip install --quiet "git+https://github.com/{repository}"'
_FROM_WHEEL = """    from glob import glob

    if not glob("countlib-*.whl") and "COLAB_RELEASE_TAG" in os.environ:
        from google.colab import files

        print("Choose the file from your instructor whose name ends in .whl.")
        files.upload()
    if not glob("countlib-*.whl"):
        raise SystemExit("Put countlib's .whl file beside this notebook, and run this cell again.")
    wheel = max(glob("countlib-*-any.whl") or glob("countlib-*.whl"))
    %pip install --quiet "./{wheel}\""""
_INSTALLER = re.compile(
    r"^([ \t]*)(?:[%!][ \t]*(?:\S+ -m |uv )?|(?=\w+ install ))(?:pip3?|conda|mamba) (?:.*\\\n)*.*",
    re.M,
)


def repository() -> str | None:
    found = os.environ.get("COUNTLIB_REPOSITORY")
    if found and not re.fullmatch(r"[\w.-]+/[\w.-]+", found):
        raise DataError(f"COUNTLIB_REPOSITORY must be GitHub's owner/name, and is {found!r}.")
    return found


def install_cell() -> NotebookNode:
    """From GitHub if the repository is known, and otherwise from the instructor's wheel."""
    how = _FROM_GITHUB.format(repository=found) if (found := repository()) else _FROM_WHEEL
    return nbformat.v4.new_code_cell(_OPENING + how, id=INSTALL_CELL)


def without_installs(code: str) -> str:
    """A student's `%pip install` would change the grader's Python, for everyone after them."""
    return _INSTALLER.sub(r"\1pass  # nothing is installed during grading", code)
