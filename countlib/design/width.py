"""How wide a formula will be, found before anything is expanded or built."""

import ast
import math
import re
from typing import Any

import pandas as pd
from formulaic.parser import DefaultFormulaParser

from countlib.design.expressions import compute
from countlib.errors import DataError
from countlib.limits import DESIGN_COLUMNS, require_room

_PRODUCT = re.compile(r"[*^:/]")
_SPLINE = re.compile(r"\b(?:bs|cr|cc|cs|poly)\(.*?,\s*(?:df\s*=\s*|degree\s*=\s*)?(\d+)\s*[,)]")


def require_few_terms(formula: str, columns: int) -> None:
    """A product of 40 factors has 2**40 terms, which could never be listed."""
    if _PRODUCT.search(formula):
        context: dict[str, Any] = {"__formulaic_variables_available__": []}
        tree = DefaultFormulaParser().get_ast(formula, context=context)
        if _terms(tree, columns) > 4 * DESIGN_COLUMNS:  # an upper bound, so with a margin
            raise DataError(
                f"its products expand to over {DESIGN_COLUMNS:,} terms. Keep the low-order "
                "interactions, as in (a + b + c)**2."
            )


def require_few_columns(terms: Any, frame: pd.DataFrame) -> None:
    sizes = {factor.expr: _size(factor.expr, frame) for term in terms for factor in term.factors}
    width = sum(math.prod(sizes[factor.expr] for factor in term.factors) for term in terms)
    if width > DESIGN_COLUMNS:
        widest = max(sizes, key=sizes.__getitem__)
        cause = f", of which {widest!r} alone has {sizes[widest]:,}" * (sizes[widest] > 20)
        raise DataError(
            f"The formula needs {width:,} columns{cause}, and the limit is {DESIGN_COLUMNS:,}. "
            "Merge levels, or leave out an identifier."
        )
    what = f"A design of {len(frame):,} rows by {width:,} columns"
    require_room(len(frame) * width, what, "Use fewer terms or levels")


def _terms(node: Any, columns: int) -> float:
    total = 0.0
    # A long sum is too deep to recurse on.
    while _symbol(node) in {"+", "-"} and len(node.args) == 2:
        total += _terms(node.args[1], columns) * (_symbol(node) == "+")
        node = node.args[0]
    symbol, sizes = _symbol(node), [_terms(part, columns) for part in getattr(node, "args", [])]
    if symbol == "*":
        own = math.prod(size + 1 for size in sizes) - 1
    elif symbol in {"**", "^"} and str(node.args[1]).isdigit():
        power = min(int(str(node.args[1])), 30)
        # formulaic goes through every ordered choice, which takes time even if few are kept.
        own = max(
            sum(math.comb(int(sizes[0]), k) for k in range(power + 1)), sizes[0] ** power / 1e3
        )
    elif symbol in {"~", "|"}:
        own = max(sizes)
    else:
        own = columns if symbol == "." else math.prod(sizes) if symbol == ":" else sum(sizes) or 1
    return min(total + own, 1e9)


def _symbol(node: Any) -> str | None:
    return node.operator.symbol if hasattr(node, "operator") else None


def _size(expression: str, frame: pd.DataFrame) -> int:
    """The columns of one factor, less a reference level."""
    if expression in frame:
        values = frame[expression]
        return max(values.nunique() - 1, 1) if values.dtype.kind == "O" else 1
    if spline := _SPLINE.search(expression):
        return int(spline[1])
    if not re.search(r"^C\(|\bstr\b", expression):
        return 1
    try:
        masked = re.sub(r"`[^`]*`", lambda found: "_" * len(found[0].encode()), expression).encode()
        node: Any = ast.parse(masked, mode="eval").body
        node = node.args[0] if expression.startswith("C(") else node
        source = expression.encode()[node.col_offset : node.end_col_offset].decode()
        values = pd.Series(compute(source, dict(frame.items())))
    except Exception:  # building the term will say what is wrong with it
        return 1
    return (
        max(values.nunique() - 1, 1)
        if expression.startswith("C(") or values.dtype.kind == "O"
        else 1
    )
