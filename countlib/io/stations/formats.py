"""The publishers' daily tables. Every text in a `Format` but its name and units is a pattern."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from countlib.io.stations import ghcn


@dataclass(frozen=True)
class Format:
    """Names are matched whole, in lower case and without units. {} stands for a variable's."""

    name: str
    marks: tuple[str, ...] = ()  # the header has a name for each of these
    in_rows: str = ""  # and a cell below it is like this
    variables: dict[str, str] = field(default_factory=dict)
    legend: dict[str, str] = field(default_factory=dict)  # preamble lines, in the columns' order
    date: str = ""  # where there are several date columns
    units: str | None = None
    units_above: str = ""  # in the preamble
    likely_units: Callable[[pd.DataFrame], str | None] | None = None
    missing: tuple[float, ...] = ()
    trace: str = ""  # in place of an amount
    flag: str = ""  # the column that qualifies a variable
    flag_rejects: str = ""
    flag_doubts: str = ""  # kept, with a warning
    flag_trace: str = ""
    station: str = ""
    station_above: str = ""  # in the preamble
    station_digits: int = 0  # spreadsheets drop leading zeros
    has_side_notes: bool = False  # beyond a column with no name


def _named(tmax: str, tmin: str, tmean: str, precip: str) -> dict[str, str]:
    return {"tmax": tmax, "tmin": tmin, "tmean": tmean, "precip": precip}


PLAIN = Format("table", missing=(-99.9, -999, -9999), trace="t|tr|trace")
CLIMPACT = Format("ClimPACT", missing=PLAIN.missing, trace=PLAIN.trace)
CLIMPACT_ORDER = ["year", "month", "day", "precip", "tmax", "tmin"]

# Missing (M, N, Y), a total of several days (A, F), or an amount that is unknown (C, L).
_CANADA_REJECTS = "[mnyafcl]"

FORMATS = [
    Format(
        "ECA&D",
        marks=("date", "q_(tx|tn|tg|rr)"),
        variables=_named("tx", "tn", "tg", "rr"),
        units="tenths",
        missing=(-9999,),
        flag="q_{}",
        flag_rejects=r"(?!0([.,]0+)?$).*",  # 0 is valid, 1 suspect and 9 missing
        station="staid",
        station_above=r"staid: *(\d+)",
    ),
    Format(
        "Environment Canada",
        marks=("date/time", r"total precip \(mm\)|((max|min|mean) temp|total precip) flag"),
        variables=_named("max temp", "min temp", "mean temp", "total precip"),
        units="metric",
        flag="{} flag",
        flag_rejects=_CANADA_REJECTS,
        flag_trace="t",
        station="climate id",
        station_above=r"^climate identifier (\w+)",
    ),
    Format(
        "Environment Canada",  # from GeoMet
        marks=("local_date", r"climate_identifier|(\w+_temperature|total_\w+)_flag"),
        variables=_named(
            "max_temperature", "min_temperature", "mean_temperature", "total_precipitation"
        ),
        date="local_date",
        units="metric",
        flag="{}_flag",
        flag_rejects=_CANADA_REJECTS,
        flag_trace="t",
        station="climate_identifier",
    ),
    Format(
        "GHCN-Daily",  # from Climate Data Online
        marks=("station", "date", "tmax|tmin|tavg|prcp"),
        in_rows=f"(ghcnd:)?{ghcn.STATION}",
        variables=_named("tmax", "tmin", "tavg", "prcp"),
        likely_units=ghcn.evident_units,
        missing=(-9999, 9999),
        flag="{}_attributes",  # the measurement, quality and source flags, with commas between
        flag_rejects=r"[^,]*, *[^, ].*",
        flag_trace="t(,.*)?",
        station="station",
    ),
    Format(
        "SMHI",
        marks=(
            r"representativt dygn|(till datum )?tid \(utc\)",
            r"kvalitet|lufttemperatur|nederb\w+",
        ),
        variables=_named("lufttemperatur", "lufttemperatur", "lufttemperatur", r"nederb\S+ngd"),
        legend=_named(
            r"^lufttemperatur max\w*,? 1 g",
            r"^lufttemperatur min\w*,? 1 g",
            r"^lufttemperatur medel\S* 1 dygn",
            r"^nederb\S+ngd summa,? 1 dygn",
        ),
        date="representativt dygn",
        units="metric",
        flag="kvalitet",
        flag_rejects="r",
        flag_doubts="y",  # suspect or aggregated, but also archive data that had only rough checks
        station_above=r"^stationsnamn .*\n.*? (\d{4,})\b",
        has_side_notes=True,
    ),
    Format(
        "BoM",
        marks=("bureau of meteorology station number|product code", "year", "month", "day"),
        in_rows=r"idcj\w+|\d{4,6}",
        variables={
            "tmax": "maximum temperature",
            "tmin": "minimum temperature",
            "precip": "rainfall amount",
        },
        flag="period over which rainfall was measured|days of accumulation of {}",
        flag_rejects=r"(?![01]?([.,]0+)?$).*",  # more than one day
        station="(bureau of meteorology )?station number",
        station_digits=6,
    ),
    Format(
        "KNMI",
        marks=("stn", "yyyymmdd"),
        variables=_named("tx", "tn", "tg", "rh|rd"),
        units="tenths",
        trace=r"-1([.,]0+)?",
        station="stn",
    ),
    Format(
        "DWD",
        marks=("stations_id", "mess_datum"),
        variables=_named("txk", "tnk", "tmk", "rsk|rs"),
        units="metric",
        missing=(-999,),
        station="stations_id",
    ),
    Format(
        "Open-Meteo",
        marks=("time", r"(temperature_2m_(max|min|mean)|precipitation_sum|rain_sum).*"),
        # A model's name may follow the variable's.
        variables=_named(
            r"temperature_2m_max\w*",
            r"temperature_2m_min\w*",
            r"temperature_2m_mean\w*",
            r"precipitation_sum\w*",
        ),
        date="time",
        station="location_id",
        station_above=r"^latitude longitude .*\n(\S+ \S+)",
    ),
    Format(
        "NASA POWER",
        marks=("year", "dy|doy", "t2m(_max|_min)?|prectot(corr)?"),
        variables=_named("t2m_max", "t2m_min", "t2m", "prectot(corr)?"),
        units="metric",
        units_above=r"^{} .*\((.+)\)",
        missing=(-999,),
        station_above=r"^location: latitude (\S+) longitude (\S+)",
    ),
]

# The same publishers' other tables, by their marks.
OTHER_TABLES = {
    ("date", "souid", r"q_(?!(tx|tn|tg|rr)$)\w+"): "it is ECA&D's, but not of TX, TN, TG or RR.",
    ("datum", r"tid \(utc\)", "kvalitet"): (
        "it has SMHI's readings at set hours, which are not daily values. Fetch a parameter that "
        "is given once a day (1 gång per dygn)."
    ),
    (r"representativ m\S+nad",): "it has SMHI's monthly values. Fetch the daily ones.",
    (r"(max|min), 2 g\S+nger per dygn.*",): (
        "it has SMHI's values for half days. Fetch those given once a day (1 gång per dygn)."
    ),
    ("stn", "yyyymmdd", "hh?"): "it has KNMI's hourly values. Fetch the daily ones.",
    ("year", "mo", "dy", "hr"): "it has NASA POWER's hourly values. Fetch the daily ones.",
}
