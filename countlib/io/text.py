"""A text file's rows of cells."""

import codecs
import csv
import io
from pathlib import Path

from countlib.errors import DataError


def read_rows(path: Path) -> list[list[str]]:
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        raise DataError(f"{path} is not in UTF-8. Save it as 'CSV UTF-8'.") from None
    separator = max(",;\t", key=text.partition("\n")[0].count)
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
