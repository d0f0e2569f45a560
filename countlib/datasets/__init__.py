"""Small real data sets, each with its source and licence."""

import tomllib
from importlib.resources import files
from typing import Any

import pandas as pd

from countlib.errors import DataError, suggestion

__all__ = ["describe", "load", "names"]


def names() -> list[str]:
    """The names that `load` accepts.

    Returns
    -------
    list of str
        The name of every bundled data set.
    """
    return list(_catalogue())


def load(name: str) -> pd.DataFrame:
    """A data set, indexed by date if it is a series in time.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    DataFrame
        A fresh copy of the table. `describe` explains its columns.

    Examples
    --------
    >>> import countlib as cl
    >>> cl.datasets.load("clemson").loc["1930-01-01", "tmax"].item()
    19.4
    """
    entry = _entry(name)
    with (
        files(__name__)
        .joinpath(f"{entry.get('view_of', name)}.csv")
        .open(encoding="utf-8") as source
    ):
        table = pd.read_csv(source)
    for column, levels in entry.get("levels", {}).items():
        table[column] = pd.Categorical(table[column], categories=levels)
    if "date" in table:
        table = table.set_index(pd.DatetimeIndex(table.pop("date")))
    if "missing_year" in entry:
        first = pd.Timestamp(entry["missing_year"], 1, 1)
        length = first + pd.DateOffset(years=1) - first
        table.index = table.index.where(table.index < first, table.index + length)
        table = table.asfreq("D")
    return table


def describe(name: str) -> str:
    """What a data set holds, where it comes from, its licence, and how it was checked.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    str
        Its title, and then its columns, source, licence, citation and check, each on a new line.
    """
    entry = _entry(name)
    fields = ("columns", "source", "licence", "citation", "checked")
    return "\n".join([entry["title"], *(f"{key.capitalize()}: {entry[key]}" for key in fields)])


def _catalogue() -> dict[str, Any]:
    return tomllib.loads(files(__name__).joinpath("catalogue.toml").read_text(encoding="utf-8"))


def _entry(name: str) -> dict[str, Any]:
    catalogue = _catalogue()
    if name not in catalogue:
        raise DataError(f"There is no data set {name!r}. {suggestion(name, catalogue)}")
    return dict(catalogue[name])
