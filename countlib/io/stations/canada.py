"""Environment and Climate Change Canada's daily CSV files, with or without a preamble."""

import re

import pandas as pd

from countlib.io.reading import Reading, Row
from countlib.io.stations.record import Record, Sheet, line_with

_COLUMNS = {"max temp": "tmax", "min temp": "tmin", "mean temp": "tmean", "total precip": "precip"}
# Missing (M, N, Y), a total of several days (A, F), or an amount that is unknown (C, L).
_UNUSABLE = set("MNYAFCL")


def read(rows: list[Row], reading: Reading, sep: str) -> Record | None:
    line = line_with(rows, {"date/time"}, {"total precip (mm)", *(f"{n} flag" for n in _COLUMNS)})
    if line is None:
        return None
    sheet = Sheet.below(line, rows, reading, sep)
    # The degree sign depends on the encoding, and the units are always the same.
    sheet.cells = sheet.cells.rename(columns=lambda name: re.sub(r" \(.*(c|mm)\)$", "", name))
    values = sheet.numbers(_COLUMNS).set_axis(sheet.days())
    flags = pd.DataFrame({new: sheet.text(f"{name} flag") for name, new in _COLUMNS.items()})
    flags = flags.map(str.upper).set_axis(values.index)
    stated = (row.cells[1] for row in rows[:30] if row.cells[:1] == ["Climate Identifier"])
    return Record(
        "Environment Canada",
        values,
        dict.fromkeys(values, "metric"),
        sheet.station("climate id") or next(stated, None),
        traces=flags["precip"] == "T",
        rejected=flags.isin(_UNUSABLE),
    )
