"""A station's files, from the command line."""

import argparse
from pathlib import Path

import pandas as pd

from countlib.cli.analysis import reading_options
from countlib.errors import DataError, listing
from countlib.io.stations.station import UNITS, read_station


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="of one station: from ECA&D, GHCN-Daily, Environment Canada, SMHI, BoM, KNMI, DWD, "
        "Open-Meteo, NASA POWER or ClimPACT, or any table of days",
    )
    parser.add_argument(
        "--columns",
        type=_role,
        nargs="+",
        action="extend",
        metavar="ROLE=NAME",
        help="columns by name, or by position from 1, as in date=Day tmax=High; the other roles "
        "are year, month, day, day_of_year, tmin, tmean, precip and station",
    )
    parser.add_argument("--units", choices=UNITS, help="for a file that does not tell")


def load(options: argparse.Namespace, name: str, trace: float = 0.0) -> tuple[pd.Series, str]:
    """The readings of one variable, and a sentence about them."""
    columns = dict(options.columns or [])
    if len(columns) < len(set(options.columns or [])):
        raise DataError("--columns gives one role to two columns. Give each role once.")
    table = read_station(
        options.files, columns=columns, units=options.units, trace=trace, **reading_options(options)
    )
    if name not in table:
        raise DataError(
            f"This needs {name}, and {options.files[0]} has only {listing(table)}. If another "
            f"column holds it, pass --columns {name}=NAME."
        )
    readings = table[name].loc[table[name].first_valid_index() : table[name].last_valid_index()]
    station = f", station {table.attrs['station']}" if table.attrs["station"] else ""
    return readings, (
        f"The record ({table.attrs['format']}{station}) runs from {readings.index[0]:%Y-%m-%d} to "
        f"{readings.index[-1]:%Y-%m-%d}, with {readings.isna().sum():,} days missing or doubtful."
    )


def _role(text: str) -> tuple[str, str | None]:
    role, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not ROLE=NAME, as tmax=High is. Put the files before --columns"
        )
    return role.strip(), None if name in {"", "None"} else name
