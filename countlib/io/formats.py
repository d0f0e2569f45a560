"""A file's format, from its first bytes and never from its name."""

import contextlib
import importlib.util
import io
import re
import zipfile
from collections.abc import Iterator

from countlib.errors import DataError
from countlib.io.files import require_size

_READ = {
    rb"PAR1.*\x00": "Parquet",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]": "Stata",
    rb"\xd0\xcf\x11\xe0": "xls",
}
_SAVE = "Save the table as CSV or xlsx."
_REFUSED = {
    rb"\$FL[23]": "an SPSS file. Save it as CSV in SPSS or PSPP, or install pyreadstat and read "
    "it with pandas.read_spss.",
    rb"RD[ABX][23]\n": "an R workspace. In R, load() it, and save the table with write.csv().",
    rb"[XB]\n\x00\x00\x00[\x02\x03]|A\n[23]\n\d+\n\d+\n": "an R object. In R, convert it with "
    "write.csv(readRDS(file), 'table.csv').",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file. Read it with pandas.read_sas.",
    rb"ARROW1\x00|FEA1\x00": "a Feather file. Read it with pandas.read_feather.",
    rb"SQLite format 3\x00": "an SQLite database. Read it with pandas.read_sql.",
    rb"\x89HDF|CDF[\x01\x02\x05]": f"an HDF or NetCDF file. {_SAVE}",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never opened. {_SAVE}",
    rb"%PDF": f"a PDF. {_SAVE}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture.",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\x00 ]": "an archive. Unpack it first.",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table)": f"a web page. {_SAVE}",
    rb"(\xef\xbb\xbf)?\s*<\?xml": f"XML. {_SAVE}",
    rb"(\xef\xbb\xbf)?\s*(\{\s*\"|\[\s*\{)": f"JSON. {_SAVE}",
}
# The package to install, and the modules of which any will do.
_PACKAGES = {
    "Parquet": ("pyarrow", ["pyarrow"]),
    "ods": ("python-calamine", ["python_calamine", "odf"]),
    "xls": ("python-calamine", ["python_calamine", "xlrd"]),
}


def identify(content: bytes) -> str:
    """One of text, zip, xlsx, ods, xls, Stata and Parquet."""
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _kind_of_zip(content)
    start = content[:1000]
    for signature, name in _READ.items():
        if re.match(signature, start, re.S):
            return name
    for signature, what in _REFUSED.items():
        if re.match(signature, start, re.S):
            raise DataError(f"it is {what}")
    return "text"


@contextlib.contextmanager
def opening(kind: str) -> Iterator[None]:
    """Name a package that the format needs, and any damage that its reader finds."""
    what = {"xlsx": "workbook", "xls": "Excel (xls) workbook"}.get(kind, f"{kind} file")
    if kind in _PACKAGES and not any(map(importlib.util.find_spec, _PACKAGES[kind][1])):
        package = _PACKAGES[kind][0]
        raise DataError(
            f"reading this {what} needs the package {package}. Run `pip install {package}`, or "
            "save the table as CSV or xlsx."
        )
    try:
        yield
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail in any way
        locked = ", or one with a password" * (kind == "xls")
        raise DataError(f"it is a damaged {what}{locked} ({error}). Save it again.") from None


def _kind_of_zip(content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names, size = archive.namelist(), sum(part.file_size for part in archive.infolist())
    except zipfile.BadZipFile:
        raise DataError("it is a damaged workbook or archive. Fetch or save it again.") from None
    if "xl/workbook.xml" in names or {"content.xml", "mimetype"} <= set(names):
        require_size(size)
        return "xlsx" if "xl/workbook.xml" in names else "ods"
    if "[Content_Types].xml" in names or any(name.endswith(".iwa") for name in names):
        raise DataError(f"it is an office document, but not xlsx. {_SAVE}")
    return "zip"
