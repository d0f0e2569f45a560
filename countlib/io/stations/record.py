"""What every format is read into."""

from dataclasses import dataclass, field

import pandas as pd

VARIABLES = ["tmax", "tmin", "tmean", "precip"]
# In °C and mm, a little beyond the world's records.
POSSIBLE = dict.fromkeys(VARIABLES, (-95, 62)) | {"precip": (0, 2000)}


@dataclass
class Record:
    """Readings by date. `traces` and `rejected` are true where a flag says so."""

    format: str
    values: pd.DataFrame
    units: dict[str, str]  # as the file or its publisher states them
    station: str | None = None
    traces: pd.Series | None = None
    rejected: pd.DataFrame = field(default_factory=pd.DataFrame)
    likely_units: str | None = None  # of the other variables, unless the user says otherwise
    labels: dict[str, str] = field(default_factory=dict)  # columns that may name the station
    left_out: dict[int, str] = field(default_factory=dict)  # by line
    preamble_end: int = 0  # lines before this one are the publisher's own
    warnings: list[str] = field(default_factory=list)  # held back until the file is accepted
