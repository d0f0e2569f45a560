"""`read_station`."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from countlib.errors import DataError, DataWarning, require_choice, warn
from countlib.io.accounting import announce
from countlib.io.reading import Reading
from countlib.io.stations import daily_table, ghcn
from countlib.io.stations.identity import require_one_station
from countlib.io.stations.record import POSSIBLE, VARIABLES, Record
from countlib.io.stations.roles import Columns, Roles, as_roles
from countlib.io.table import as_rows, naming, read_content

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

UNITS = ["metric", "us", "tenths"]


def read_station(
    path: Paths,
    *,
    columns: Columns | None = None,
    units: str | None = None,
    trace: float = 0.0,
    sheet: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    header: int | None = None,
    missing: Iterable[str | float] | str | float = (),
    zero: Iterable[str | float] | str | float = (),
) -> pd.DataFrame:
    r"""Read a weather station's daily record.

    It recognises the files of ECA&D, GHCN-Daily, Environment Canada, SMHI, the Australian Bureau of
    Meteorology, KNMI, DWD, Open-Meteo, NASA POWER and ClimPACT or RClimDex, and tables with dates
    and columns such as `tmax` and `precip`. With `columns`, it reads any table of days.

    Parameters
    ----------
    path : str, Path or list
        One file or several, or a pattern such as "calgary_*.csv". They may hold different years
        or different variables, of one station.
    columns : dict, optional
        The column of each role, by name or by position from 1, as in
        ``{"date": "Day", "tmax": "High"}``. The roles are `tmax`, `tmin`, `tmean`, `precip`,
        `station`, and either `date`, or `year`, `month` and `day`, or `year` and `day_of_year`.
        Roles that are not given are recognised. None leaves a variable out.
    units : {"metric", "us", "tenths"}, optional
        For a file that does not tell: °C and mm, °F and inches, or tenths of °C and of mm.
    trace : float
        The millimetres to record for a trace of precipitation. At 0, such a day is dry.
    sheet, encoding, sep, decimal, dates, header, missing, zero : optional
        As for `read_table`.

    Returns
    -------
    DataFrame
        For every day from the first to the last: whichever of `tmax`, `tmin` and `tmean` (in °C)
        and `precip` (in mm) the files have. A reading that its publisher doubts is NaN.
        ``.attrs`` has the `format` and the `station`, and counts the `traces` and the `rejected`.
        Its `left_out` has, by file, the lines that are neither the header nor a row.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> import countlib as cl
    >>> with TemporaryDirectory() as folder:
    ...     file = Path(folder, "garden.csv")
    ...     _ = file.write_text("Date,Rain (in)\n2020-02-28,0.5\n2020-03-01,T\n")
    ...     record = cl.read_station(file)
    >>> record["precip"].tolist()
    [12.7, nan, 0.0]
    """
    if units is not None:
        require_choice("units", units, UNITS)
    if not 0 <= trace <= 1:
        raise ValueError(f"trace must be from 0 to 1 mm, not {trace!r}.")
    reading = Reading(sheet, encoding, sep, decimal, dates, header, missing, zero)
    roles = as_roles(columns)
    left_out: dict[str, dict[int, str]] = {}
    joined, records = pd.DataFrame(), []
    for file in _files(path):
        with naming(file):
            records.append(record := _read(file, reading, roles, units))
            require_one_station(records)
            joined = _join(joined, _in_metric(record, units, trace))
        for message in record.warnings:
            warn(f"{file.name}: {message}", DataWarning)
        announce({n: text for n, text in record.left_out.items() if n >= record.preamble_end})
        if record.left_out:
            left_out[str(file) if file.name in left_out else file.name] = record.left_out
    for name in VARIABLES:
        if roles.get(name) is not None and (name not in joined or joined[name].isna().all()):
            raise DataError(f"{file}: every reading is missing in {roles[name]!r}.")
    joined = joined[[name for name in VARIABLES if name in joined]].dropna(axis=1, how="all")
    if joined.empty:
        raise DataError(f"{file}: every reading is missing.")
    days = pd.date_range(joined.index.min(), joined.index.max(), name="date", unit="us")
    table = joined.reindex(days)
    table.attrs = {
        "format": ", ".join(dict.fromkeys(record.format for record in records)),
        "station": next((record.station for record in records if record.station), None),
        "traces": sum(int(record.traces.sum()) for record in records if record.traces is not None),
        "rejected": sum(int((_rejected(r) & r.values.notna()).sum().sum()) for r in records),
        "left_out": left_out,
    }
    return table


def _files(paths: Paths) -> list[Path]:
    found = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        name = os.path.expanduser(path)
        # Windows' shells leave patterns to the program.
        found += [name] if os.path.exists(name) else sorted(glob.glob(name)) or [name]
    if not found:
        raise DataError("read_station needs at least one file.")
    return list(map(Path, dict.fromkeys(found)))


def _read(path: Path, reading: Reading, roles: Roles, units: str | None) -> Record:
    # Only numbers and flags are kept, so a guess at the encoding can do no harm.
    content = read_content(path, reading, guess_aloud=False)
    if isinstance(content, str) and (record := ghcn.read_dly(content, roles)):
        return record
    rows, sep = as_rows(content, reading)
    listed = ghcn.read_long(rows, reading, sep, roles)
    return listed or daily_table.read(rows, reading, sep, roles, units)


def _rejected(record: Record) -> pd.DataFrame:
    flags = {name: np.asarray(record.rejected.get(name, False)) for name in record.values}
    return pd.DataFrame(flags, record.values.index).astype(bool)


def _in_metric(record: Record, units: str | None, trace: float) -> pd.DataFrame:
    values = record.values.mask(_rejected(record).to_numpy()).astype(float)
    for name in values.columns[values.notna().any()]:
        given = record.units.get(name) or units or record.likely_units
        if given is None:
            raise DataError(
                f"it does not say what units {name} is in. Pass units='metric' for °C and mm, "
                "units='us' for °F and inches, or units='tenths' for tenths of °C and mm."
            )
        if units not in (None, given) and set(record.units) >= set(values):
            raise DataError(f"its units are {given}, and not units={units!r}. Leave that out.")
        values[name] = _converted(values[name], name, given)
        _require_possible(values[name], record.values[name], name)
    if record.traces is not None and "precip" in values:
        is_trace = record.traces.to_numpy() & ~_rejected(record)["precip"].to_numpy()
        values["precip"] = values["precip"].mask(is_trace & ~(values["precip"] > 0), trace)
    values = values[~values.reset_index().duplicated().to_numpy()]
    _require_daily(values := values.set_axis(values.index.normalize()))
    return values


def _converted(values: pd.Series, name: str, units: str) -> pd.Series:
    if units == "us":
        return (values * 25.4 if name == "precip" else (values - 32) / 1.8).round(6)
    return values / 10 if units == "tenths" else values


def _require_possible(values: pd.Series, written: pd.Series, name: str) -> None:
    bad = (values.notna() & ~values.between(*POSSIBLE[name])).to_numpy()
    bad = bad | values.isin([999, 999.9]).to_numpy()
    if bad.any():
        value = f"{written[bad].iloc[0]:g}"
        raise DataError(
            f"{name} cannot be {value}, as it is on {values.index[bad][0]:%Y-%m-%d}. Check the "
            f"units or, if that stands for no reading, pass missing={value}."
        )


def _require_daily(values: pd.DataFrame) -> None:
    if values.index.has_duplicates:
        day = values.index[values.index.duplicated()][0]
        raise DataError(f"it has several readings for {day:%Y-%m-%d}. One a day is needed.")
    if len(values) > 3 and np.diff(values.index.sort_values()).min() > np.timedelta64(6, "D"):
        raise DataError("its readings are not daily. Check the order of day and month, too.")
    if {"tmax", "tmin"} <= set(values):
        spread = (values["tmax"] - values["tmin"]).dropna()
        if (spread < 0).sum() > len(spread) / 2:
            raise DataError("tmax is below tmin on most days. Their columns may be swapped.")


def _join(earlier: pd.DataFrame, values: pd.DataFrame) -> pd.DataFrame:
    if earlier.empty:
        return values
    old, new = earlier.align(values, join="inner")
    if (clash := ((old - new).abs() > 1e-9).any(axis=1)).any():
        raise DataError(
            f"it disagrees with an earlier file on {clash.idxmax():%Y-%m-%d}. Keep one."
        )
    return earlier.combine_first(values)
