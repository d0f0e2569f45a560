"""Finding the papers' series among a reader's files, by what each file holds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd

from countlib.errors import DataError, suggestion
from countlib.io.stations.station import read_station

_SWEDISH, _CANADIAN = ("falun", "stockholm", "uppsala"), ("calgary", "medicine_hat")
_DISTRICTS = ("aveiro", "coimbra")
_DEATHS = ["deaths", "infants", "wind", "humidity"]


@dataclass(frozen=True)
class Download:
    """A source's table by date, and the files that it came from."""

    table: pd.DataFrame
    files: list[str]


def find(folder: Path) -> dict[str, Download]:
    """The sources in `folder` and below it. Files of other kinds or places are passed over."""
    if not folder.is_dir():
        raise DataError(f"{folder} is not a folder.")
    found: dict[str, Download] = {}
    for path in sorted(
        p for p in folder.rglob("*") if p.suffix.lower() in {".txt", ".csv"} and p.is_file()
    ):
        name = path.relative_to(folder).as_posix()
        try:
            for source, table in _read(path):
                if table.index.has_duplicates:
                    raise ValueError(
                        f"{table.index[table.index.duplicated()][0]:%Y-%m-%d} is repeated"
                    )
                found[source] = _joined(found.get(source), table.astype(float), name)
        except (ValueError, KeyError) as error:
            raise DataError(f"Cannot read {name}: {str(error).splitlines()[0]}") from error
    if not found:
        raise DataError(f"{folder} has none of the papers' series. docs/claims.md lists the files.")
    return found


def unused(folder: Path, found: dict[str, Download]) -> list[str]:
    """The files that `find` passed over."""
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    return sorted(names.difference(*(download.files for download in found.values())))


def _joined(earlier: Download | None, table: pd.DataFrame, name: str) -> Download:
    if earlier is None:
        return Download(table.sort_index(), [name])
    old, new = earlier.table.align(table, join="inner")
    if (clash := ((old - new).abs() > 1e-9).any(axis=1)).any():
        raise ValueError(
            f"it disagrees with an earlier file on {clash.idxmax():%Y-%m-%d}. Keep one."
        )
    return Download(earlier.table.combine_first(table), [*earlier.files, name])


def _read(path: Path) -> Iterator[tuple[str, pd.DataFrame]]:
    raw = path.read_bytes()
    try:
        text = raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    top = text[:4000].lower().replace("medicine hat", "medicine_hat")
    if "eca&d" in top and "q_tx" in top:
        places = [place for place in _SWEDISH if re.search(f"station.*{place}", top)]
        yield from ((place, _station(path, ["tmax"])) for place in places)
    elif "total precip (mm)" in top:
        yield from ((p, _station(path, ["precip", "tmax", "tmin"])) for p in _CANADIAN if p in top)
    elif path.name.startswith("stockholm_daily_temp_obs"):
        table = pd.read_csv(StringIO(text), sep=r"\s+", header=None)
        days = pd.to_datetime(table[[0, 1, 2]].set_axis(["year", "month", "day"], axis=1))
        yield "stockholm", table[6].mask(table[6] < -99).set_axis(days).to_frame("tmax")
    elif re.search(
        "calgary|medicine_hat|aveiro|deaths", header := top.partition("\n")[0]
    ) and re.search("[,;]", header):
        marks: dict[str, Any] = {"sep": ";", "decimal": ","} if ";" in header else {}
        table = pd.read_csv(StringIO(text), **marks).rename(
            columns=lambda n: n.strip().lower().replace(" ", "_")
        )
        yield from _by_columns(table, "temp" in path.name.lower() and "aveiro_temp" not in table)


def _by_columns(table: pd.DataFrame, only_temperatures: bool) -> Iterator[tuple[str, pd.DataFrame]]:
    def first(*patterns: str) -> str | None:
        return next((n for p in patterns for n in table.columns if re.fullmatch(p, n)), None)

    for place in _CANADIAN:
        if name := first(f".*precip.*{place}"):
            yield (
                place,
                table[name]
                .astype(object)
                .mask(table[name] == "T", 0)
                .set_axis(_dates(table))
                .to_frame("precip"),
            )
    if {"deaths", "humidity"} <= set(table):
        if absent := [name for name in _DEATHS if name not in table]:
            raise ValueError(f"it has no column {absent[0]!r}. {suggestion(absent[0], table)}")
        yield "deaths", table[_DEATHS].set_axis(_dates(table))
    wanted = {
        f"{d}_temp": first(f"{d}.*" if only_temperatures else f"{d}_temp") for d in _DISTRICTS
    }
    if not only_temperatures:
        wanted |= {d: first(d, f"{d}_fire_days", f"{d}_fires") for d in _DISTRICTS}
    if columns := {new: table[old] for new, old in wanted.items() if old}:
        yield "fires", pd.DataFrame(columns).set_axis(_dates(table))


def _station(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        return read_station(path).reindex(columns=columns)
    except DataError as error:
        if "every reading is missing" not in str(error):  # as in a year when a station was shut
            raise DataError(str(error).removeprefix(f"{path}: ")) from None
        return pd.DataFrame(columns=columns, index=pd.DatetimeIndex([], name="date"))


def _dates(table: pd.DataFrame) -> pd.Series:
    if {"year", "month"} <= set(table):
        return pd.to_datetime(table[["year", "month"]].assign(day=table.get("day", 1)))
    if (dated := table.filter(like="date")).empty:
        raise ValueError("it needs a date column, or year and month")
    readings = [
        pd.to_datetime(dated.iloc[:, 0], format=f, errors="coerce")
        for f in ("ISO8601", "%m/%d/%Y", "%d/%m/%Y")
    ]
    if len(whole := [dates for dates in readings if not dates.hasnans]) != 1:
        raise ValueError("its dates are unreadable or ambiguous. Write them as 2001-12-31")
    return whole[0]
