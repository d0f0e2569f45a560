"""What a student wrote in a locked cell, as cells of their own. Colab and VS Code have no locks."""

import ast
import re
import warnings

import nbformat
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

from countlib.course.installing import without_installs

_CHECKING = re.compile(r"work|Assignment|EDITION_\d+|countlib\.course.*")


def added_code(
    edited: str, original: NotebookNode
) -> tuple[list[NotebookNode], list[NotebookNode]]:
    """The cells to run before the original cell, and after it.

    The original runs whole and by itself, so nothing can skip a test or catch its failure.
    """
    given = {ast.dump(statement) for statement in _statements(original.source)}
    written = _statements(edited)
    is_new = [ast.dump(one) not in given and not _touches_checks(one) for one in written]
    if not any(is_new):
        return [], []
    if not original.metadata.nbgrader.get("grade"):
        # The given statements that follow a new one run again, since they may depend on it.
        return [], _cells(
            [one for one in written[is_new.index(True) :] if not _touches_checks(one)]
        )
    test = next((i for i, one in enumerate(written) if _touches_checks(one)), len(written))
    before = [one for i, one in enumerate(written) if is_new[i] and i < test]
    after = [one for i, one in enumerate(written) if is_new[i] and i > test]
    return _cells(before), _cells(after)


def _statements(code: str) -> list[ast.stmt]:
    # A cell magic such as %%time would turn the rest into one string.
    code = re.sub(r"\A\s*%%.*", "", without_installs(code))
    try:
        with warnings.catch_warnings(action="ignore"):
            statements = ast.parse(TransformerManager().transform_cell(code)).body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return []  # the cell did nothing for the student either
    return [one for one in statements if not isinstance(one, ast.Pass)]


def _touches_checks(statement: ast.stmt) -> bool:
    """Whether it names the checker, other than to read `work.data`."""
    nodes = list(ast.walk(statement))
    reads = [
        node.value
        for node in nodes
        if isinstance(node, ast.Attribute) and node.attr == "data" and type(node.ctx) is ast.Load
    ]
    names = (
        getattr(node, field, None)
        for node in nodes
        if node not in reads
        for field in ("id", "name", "asname", "module")
    )
    return any(isinstance(name, str) and _CHECKING.fullmatch(name) for name in names)


def _cells(statements: list[ast.stmt]) -> list[NotebookNode]:
    try:
        lines = ["# Moved here from a locked cell.", *map(ast.unparse, statements)]
    except RecursionError:
        return []
    return [nbformat.v4.new_code_cell("\n".join(lines))] if statements else []
