"""The Python expressions inside a formula: which columns they use, and their values."""

import ast
import re
from collections.abc import Container, Mapping
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.utils.layered_mapping import LayeredMapping
from formulaic.utils.stateful_transforms import stateful_eval

from countlib.design.columns import column
from countlib.errors import DataError

_QUOTED = re.compile(r"`([^`]*)`")
_BUILTINS = {"int", "float", "str", "bool"}
_WHOLE_COLUMN = re.compile(
    r"(?<=\.)(nan)?(a?min|a?max|mean|average|median|std|var|sum|ptp|quantile|percentile|rank|shift"
    r"|diff|cumsum|rolling|arange|argsort)\s*\(|\blen\s*\(|\.iloc\b"
)


def uses_whole_column(expression: str) -> bool:
    """Whether a row's value depends on the other rows, as in ``x - x.mean()``."""
    return bool(_WHOLE_COLUMN.search(expression))


def columns_in(expression: str, known: Container[str]) -> list[str]:
    """The names in `expression` that must be columns of the data."""
    if expression in known:
        return [expression]
    try:
        nodes = list(ast.walk(ast.parse(_QUOTED.sub("None", expression).strip())))
    except SyntaxError:
        raise DataError(
            f"Cannot read {expression!r}. Put a name with spaces or symbols in `backticks`."
        ) from None
    names = _QUOTED.findall(expression)
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    functions = {call.func for call in calls}
    for call in calls:
        if isinstance(call.func, ast.Name) and call.func.id == "offset":
            raise DataError("offset() is not a formula term. Pass offset= or exposure= instead.")
        if isinstance(call.func, ast.Name) and call.func.id == "factor":
            raise DataError("R's factor(x) is written C(x) here.")
        if isinstance(call.func, ast.Name) and call.func.id == "Q":
            names += [str(arg.value) for arg in call.args if isinstance(arg, ast.Constant)]
    for node in nodes:
        if not isinstance(node, ast.Name) or node in functions:
            continue
        if node.id in known or (node.id not in TRANSFORMS and node.id not in _BUILTINS):
            names.append(node.id)
    return names


def evaluate(expression: str, frame: pd.DataFrame) -> pd.Series:
    """One value for each row, missing exactly where one of the columns used is."""
    sources = {name: column(frame, name) for name in columns_in(expression, frame.columns)}
    if expression in sources:
        return sources[expression]
    if expression.strip("`") in sources:
        return sources[expression.strip("`")]
    learnt: dict[str, object] = {}
    try:
        with np.errstate(all="ignore"):
            result = stateful_eval(
                expression, LayeredMapping(sources, TRANSFORMS), {}, learnt, None
            )
        values = pd.Series(result, index=frame.index, name=expression)
    except Exception as error:
        raise DataError(f"Cannot compute {expression!r}: {error}") from error
    if learnt:
        raise DataError(
            f"{expression!r} depends on the whole column, so it would change with new rows. Put "
            "the transform outside the lag, as in center(lag(x, 1)), or make it a column."
        )
    # A comparison would otherwise turn a missing reading into False.
    missing = frame[list(sources)].isna().any(axis=1)
    if (undefined := values.isna() & ~missing).any():
        raise DataError(f"{expression!r} is undefined in row {values.index[undefined][0]}.")
    return (
        values.astype("Int64").mask(missing) if values.dtype.kind == "b" else values.mask(missing)
    )


def compute(expression: str, columns: Mapping[str, Any]) -> Any:
    """`expression` of plain arrays, with none of the checks of `evaluate`."""
    # The name itself comes first: whatever a column is called, it is never run as code.
    for name in (expression, expression.strip("`")):
        if name in columns:
            return columns[name]
    code, quoted = _compiled(expression)
    names = {**columns, **{alias: columns[name] for alias, name in quoted.items()}}
    with np.errstate(all="ignore"):
        return eval(code, dict(TRANSFORMS), names)


@lru_cache(maxsize=512)
def _compiled(expression: str) -> tuple[CodeType, dict[str, str]]:
    aliases = {name: f"_quoted{i}" for i, name in enumerate(_QUOTED.findall(expression))}
    text = _QUOTED.sub(lambda found: aliases[found[1]], expression).strip()
    return compile(text, "<formula>", "eval"), {alias: name for name, alias in aliases.items()}
