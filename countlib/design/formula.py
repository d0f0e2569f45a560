"""Reading a formula into its response and its parts."""

import re
from collections.abc import Container
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import pandas as pd
from formulaic import Formula, StructuredFormula
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Token

from countlib.design.expressions import columns_in, uses_whole_column
from countlib.design.time_terms import Harmonic, Lookback, extract_time_terms
from countlib.design.width import require_few_terms
from countlib.errors import DataError


@dataclass(frozen=True)
class ParsedFormula:
    """A formula taken apart.

    `columns` maps each column on the right-hand side to whether it stands only in ``C()``.
    """

    text: str
    response: str | None
    parts: dict[str, Any]
    lookbacks: dict[str, Lookback]
    harmonics: dict[str, Harmonic]
    columns: dict[str, bool]

    @property
    def lags_of_response(self) -> list[Lookback]:
        """The time terms that are computed from a column of the response."""
        own = set(columns_in(self.response, ())) if self.response and self.lookbacks else set()
        return [term for term in self.lookbacks.values() if own & set(columns_in(term.source, own))]

    def require_row_by_row(self) -> None:
        """Refuse to go to other rows if a term would silently change its meaning there."""
        factors = (f for terms in self.parts.values() for term in terms for f in term.factors)
        for factor in factors:
            if uses_whole_column(factor.expr):
                raise DataError(
                    f"{factor.expr!r} depends on the whole column, so it would mean something else "
                    "in new rows. Use center() or scale(), write the number, or make it a column."
                )


def parse(
    text: str,
    frame: pd.DataFrame,
    part_names: tuple[str, ...] | None,
    reserved: Container[str] = (),
) -> ParsedFormula:
    """Read `text`, in which ``.`` stands for the columns that are not `reserved`.

    With no ``|``, every part gets the same terms. With no `part_names`, any number will do.
    """
    if not isinstance(text, str) or "~" not in text:
        raise DataError(f"The formula must be a string such as 'y ~ x', not {text!r:.60}.")
    quoted, time_terms = extract_time_terms(text)
    available = [name for name in frame.columns if isinstance(name, str) and name not in reserved]
    try:
        formula = _read(quoted, tuple(available))
    except Exception as error:
        cause = str(error).splitlines()[0]
        hint = " Put a name with spaces in `backticks`." * ("Missing operator" in cause)
        raise DataError(f"Cannot read the formula {text!r:.200}: {cause}{hint}") from error

    for base, operator in pairwise(tokenize(quoted)):
        if base.kind == Token.Kind.NAME and operator.token in {"**", "^"}:
            raise DataError(
                f"In a formula, {base.token}{operator.token}2 is just {base.token}. For a power, "
                f"write I({base.token}**2)."
            )

    right = getattr(formula, "rhs", formula)
    if isinstance(right, StructuredFormula):
        right = right.root
    if part_names is None:
        part_names = tuple(map(str, range(len(right) if isinstance(right, tuple) else 1)))
    sides = right if isinstance(right, tuple) else (right,) * len(part_names)
    if len(sides) != len(part_names):
        raise DataError(
            f"The formula {text!r} has {len(sides)} parts, but this model takes "
            f"{len(part_names)}: {' | '.join(part_names)}."
        )

    columns: dict[str, bool] = {}
    for factor in (factor for side in sides for term in side for factor in term.factors):
        if factor.eval_method.value == "lookup":
            columns[factor.expr] = False
        elif factor.eval_method.value == "python":
            declared = bool(re.match(r"C\(", factor.expr))
            for name in columns_in(factor.expr, frame.columns):
                columns[name] = declared and columns.get(name, True)

    response = _response(formula, text)
    if response is not None and response.strip("`") in columns:
        raise DataError(f"{response} is on both sides of the formula. Did you mean a lag of it?")
    used = [term for term in time_terms if term.name in columns]
    return ParsedFormula(
        text,
        response,
        dict(zip(part_names, sides, strict=True)),
        {term.name: term for term in used if isinstance(term, Lookback)},
        {term.name: term for term in used if isinstance(term, Harmonic)},
        columns,
    )


def split_parts(text: str) -> list[str]:
    """`text` cut at each ``|`` that stands outside brackets and quotes."""
    cuts, depth = [-1], 0
    for mark in re.finditer(r"""`[^`]*`|"[^"]*"|'[^']*'|[][(){}|]""", text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] == "|" and not depth:
            cuts.append(mark.start())
    return [text[a + 1 : b].strip() for a, b in pairwise([*cuts, len(text)])]


@lru_cache(maxsize=512)
def _read(text: str, available: tuple[str, ...]) -> Any:
    require_few_terms(text, len(available))
    return Formula.from_spec(text, context={"__formulaic_variables_available__": list(available)})


def _response(formula: Any, text: str) -> str | None:
    if not hasattr(formula, "lhs"):
        return None
    terms = () if isinstance(formula.lhs, tuple) else formula.lhs
    factors = [factor for term in terms for factor in term.factors]
    if len(factors) != 1:
        raise DataError(f"The formula {text!r} must have one response, left of the '~'.")
    return f"`{factors[0].expr}`" if factors[0].eval_method.value == "lookup" else factors[0].expr
