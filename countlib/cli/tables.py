"""A table and a formula, from the command line."""

import argparse
import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd

from countlib.cli.analysis import reading_options
from countlib.cli.options import positive
from countlib.io.reading import TYPES, Reading
from countlib.io.table import table_by_line

_ROLES = ["exposure", "offset", "weights"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="CSV, TSV, a workbook, Stata or Parquet"
    )
    parser.add_argument(
        "formula",
        type=lambda text: unicodedata.normalize("NFC", text),
        metavar="FORMULA",
        help='such as "y ~ x | z", in quotes. It is run as Python code',
    )
    add = parser.add_argument
    add("--exposure", metavar="COLUMN", help="the size or duration that each count is out of")
    add("--offset", metavar="COLUMN", help="added to the log of the mean")
    add("--weights", metavar="COLUMN", help="how many times each row occurred")
    add("--unit", action="append", metavar="COLUMN", help="tells several series apart; repeatable")
    times = parser.add_mutually_exclusive_group().add_argument
    times("--time", action="append", metavar="COLUMN", help="what lags follow; repeatable")
    times("--consecutive", action="store_true", help="lags follow the order of the rows")
    add = parser.add_argument_group("reading the table, where a guess is wrong").add_argument
    add("--lines", type=positive(int), nargs=2, metavar=("FIRST", "LAST"), help="of the data")
    add(
        "--types",
        type=_column_and_type,
        nargs="+",
        action="extend",
        default=[],
        metavar="COLUMN=TYPE",
        help=f"the types are {', '.join(TYPES)}",
    )


def load(options: argparse.Namespace) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table, labelled so that a message finds the row; and the model's column options."""
    labels = tuple(name.casefold() for name in options.unit or ())
    reading = Reading(
        **reading_options(options),
        lines=options.lines,
        types=dict(options.types),
        labels=labels,
    )
    table = table_by_line(options.file, reading).rename_axis(None)
    roles = {role: getattr(options, role) for role in _ROLES if getattr(options, role)}
    keys = {key: getattr(options, key) for key in ("unit", "time") if getattr(options, key)}
    quoted_or_plain = re.findall(r"`([^`]*)`|([^\W\d]\w*)\b(?!\s*\()", options.formula)
    for name in [
        *map("".join, quoted_or_plain),
        *roles.values(),
        *(name for names in keys.values() for name in names),
        getattr(options, "cluster", None) or "",
    ]:
        alike = [column for column in table if column.casefold() == name.casefold()]
        if len(alike) == 1:
            table = table.rename(columns={alike[0]: name})
    dated = table.select_dtypes("datetime").columns
    if len(dated) == 1 and table[dated[0]].is_unique and not table[dated[0]].hasnans:
        table.index = pd.DatetimeIndex(table[dated[0]])
    roles |= {"time": False} if options.consecutive else {}
    return table, roles | {key: names if names[1:] else names[0] for key, names in keys.items()}


def _column_and_type(text: str) -> tuple[str, str]:
    column, _, kind = text.rpartition("=")
    if not column:
        raise argparse.ArgumentTypeError(f"{text} is not a column and a type, as in code=str")
    return column, kind
