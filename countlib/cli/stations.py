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
        help="of one station: ECA&D, GHCN-Daily, Environment Canada, ClimPACT, or a plain table",
    )
    parser.add_argument("--units", choices=UNITS, help="for a file that does not tell")


def load(options: argparse.Namespace, name: str, trace: float = 0.0) -> tuple[pd.Series, str]:
    """The readings of one variable, and a sentence about them."""
    table = read_station(
        options.files, units=options.units, trace=trace, **reading_options(options)
    )
    if name not in table:
        raise DataError(f"This needs {name}, and {options.files[0]} has only {listing(table)}.")
    readings = table[name].loc[table[name].first_valid_index() : table[name].last_valid_index()]
    station = f", station {table.attrs['station']}" if table.attrs["station"] else ""
    return readings, (
        f"The record ({table.attrs['format']}{station}) runs from {readings.index[0]:%Y-%m-%d} to "
        f"{readings.index[-1]:%Y-%m-%d}, with {readings.isna().sum():,} days missing or doubtful."
    )
