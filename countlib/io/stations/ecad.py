"""The European Climate Assessment & Dataset: one variable a file, in tenths."""

import re

from countlib.errors import DataError
from countlib.io.reading import Reading, Row
from countlib.io.stations.record import Record, Sheet, line_with

_COLUMNS = {"tx": "tmax", "tn": "tmin", "tg": "tmean", "rr": "precip"}


def read(rows: list[Row], reading: Reading, sep: str) -> Record | None:
    line = line_with(rows, {"date"}, {f"q_{name}" for name in _COLUMNS})
    if line is None:
        if line_with(rows, {"date"}, {"souid"}):
            raise DataError("it is ECA&D's, but not of TX, TN, TG or RR.")
        return None
    sheet = Sheet.below(line, rows, reading, sep)
    values = sheet.numbers(_COLUMNS, codes=(-9999,)).set_axis(sheet.days())
    # 0 is valid, 1 suspect and 9 missing.
    quality = sheet.numbers({f"q_{name}": new for name, new in _COLUMNS.items()})
    above = " ".join(cell for row in rows[:200] if row.line < line for cell in row.cells)
    station = sheet.station("staid") or next(iter(re.findall(r"STAID: *(\d+)", above)), None)
    return Record(
        "ECA&D",
        values,
        dict.fromkeys(values, "tenths"),
        station and station.removesuffix(".0"),
        rejected=quality.set_axis(values.index) != 0,
    )
