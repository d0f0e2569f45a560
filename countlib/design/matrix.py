"""One part's design matrix, and how to make it again for new rows."""

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from countlib._types import Array
from countlib.design.columns import as_numbers, refuse_rows
from countlib.design.recipes import FormulaicRecipe, NotPlainError, PlainRecipe
from countlib.design.width import require_few_columns
from countlib.errors import DataError, listing


@dataclass(frozen=True)
class Matrix:
    """The `values` of the columns called `names`, and the recipe for them."""

    values: Array
    names: tuple[str, ...]
    recipe: PlainRecipe | FormulaicRecipe
    kept: Array | slice = field(default_factory=lambda: slice(None))

    @classmethod
    def build(cls, terms: Any, frame: pd.DataFrame) -> "Matrix":
        """From complete, checked columns."""
        require_few_columns(terms, frame)
        recipe: PlainRecipe | FormulaicRecipe
        try:
            recipe = PlainRecipe(terms, frame)
        except NotPlainError:
            recipe = FormulaicRecipe(terms, frame)
        built = vars(recipe).pop("first")
        names = tuple(name.replace("`", "") for name in recipe.names)
        if not names:
            raise DataError("Each part of the formula needs a term. Write 1 for an intercept.")
        matrix = cls(_finite(built, names, frame), names, recipe)
        for factor, levels in recipe.levels.items():
            if len(levels) == 1:
                raise DataError(
                    f"{factor!r} has the single level {levels[0]!r} in the rows used, so it has "
                    "no effect to estimate. Remove it from the formula."
                )
        return matrix

    def levels_of_columns(self, columns: pd.Index) -> dict[str, list[Any]]:
        """The levels of those of `columns` that are factors as they stand, or inside ``C()``."""
        found = {}
        for factor, levels in self.recipe.levels.items():
            name = factor.removeprefix("C(").split(",")[0].removesuffix(")").strip("`")
            name = factor if factor in columns else name
            if name in columns:
                found[name] = levels
        return found

    def rebuild(self, frame: pd.DataFrame) -> "Matrix":
        """The same columns for other rows, with the fitted knots, centres and levels."""
        for name, levels in self.levels_of_columns(frame.columns).items():
            known = f"that level was not in the fitted data, which had {listing(levels)}"
            refuse_rows(frame[name], ~frame[name].isin(levels), name, known)
        if frame.index.empty:
            return replace(self, values=np.empty((0, len(self.names))))
        built = self.recipe(dict(frame.items()), len(frame))[:, self.kept]
        return replace(self, values=_finite(built, self.names, frame))

    def without_redundant(self, candidates: Array) -> "Matrix":
        """Less those `candidates` that are combinations of the columns before them."""
        rest, kept = self.values.T @ self.values, np.ones(len(self.names), dtype=bool)
        floors = 1e-9 * rest.diagonal()
        for j, floor in enumerate(floors):
            if rest[j, j] > floor:
                rest[j:, j:] -= np.outer(rest[j:, j], rest[j, j:] / rest[j, j])
            else:
                kept[j] = not candidates[j]
        names = tuple(compress(self.names, kept))
        return replace(self, values=self.values[:, kept], names=names, kept=kept)


def like_fitted(values: pd.Series, fitted: pd.Series) -> pd.Series:
    """A complete column of new data, as the kind of column that the model was given."""
    if fitted.dtype.kind == "f":
        return as_numbers(values, values.name)
    return values.astype(object) if fitted.dtype.kind == "O" else values.infer_objects()


def _finite(built: Any, names: tuple[str, ...], frame: pd.DataFrame) -> Array:
    values = np.asarray(built, dtype=float)
    bad = ~np.isfinite(values)
    if bad.any():
        j = int(bad.any(axis=0).argmax())
        remedy = "a term must be finite. Look for the log of 0 or of a negative number"
        refuse_rows(pd.Series(values[:, j], index=frame.index), bad[:, j], names[j], remedy)
    return values
