"""A file's bytes, and its text."""

import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path

from countlib.errors import DataError, DataWarning, suggestion, warn
from countlib.limits import FILE_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"<!doctype": "a web page",
    b"<html": "a web page",
    b"<?xml": "XML",
    b'{"': "JSON",
    b"[{": "JSON",
}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufeff\u200b]")


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise DataError("this is a folder. Name a file in it.")
    if not path.exists():
        beside = [one.name for one in path.parent.glob("*") if one.is_file()]
        hint = suggestion(path.name, beside)
        raise DataError("there is no such file." + f" {hint}" * hint.startswith("Did"))
    too_large = f"it is over the limit of {FILE_BYTES // 10**6} MB. Read it with pandas or polars."
    if path.stat().st_size > FILE_BYTES:
        raise DataError(too_large)
    try:
        with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
            content = bytes(file.read(FILE_BYTES + 1))
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise DataError("it is damaged, or is not a gzip file. Fetch it again.") from None
    if len(content) > FILE_BYTES:
        raise DataError(too_large)
    for start, kind in _FOREIGN.items():
        if content[:200].lstrip().lower().startswith(start.lower()):
            raise DataError(f"it is {kind}. Save the table as CSV or xlsx.")
    return content


def decode(content: bytes, encoding: str | None, guess_aloud: bool = True) -> str:
    """The text, with plain line ends, whole accented letters, and no invisible characters."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not (encoding or marked) and (start := content[:1000]).count(0) > len(start) / 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(marked or encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if encoding or marked or _is_mostly_utf8(content):
            raise DataError(
                f"line {line} is not in {marked or encoding or 'UTF-8'}. Retype its accented "
                "letters, or pass the right encoding=."
            ) from None
        text = _guess(content, guess_aloud)
    return clean(re.sub(r"\r+\n|\r", "\n", text))


def clean(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _is_mostly_utf8(content: bytes) -> bool:
    text = content[:1_000_000].decode("utf-8", errors="replace")
    bad = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - bad > 3 * bad


def _guess(content: bytes, aloud: bool) -> str:
    import chardet  # noqa: PLC0415 (slow to import)

    accented = (line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(dict.fromkeys(accented))[:50_000]
    if sum(byte < 9 for byte in sample) > len(sample) / 100:
        raise DataError("it is not text. Save the table as CSV or xlsx.")
    # A detector needs some text to go on. A few lone accents are most often Western European.
    few = len(re.findall(rb"[\x80-\xff]", sample)) < 4
    for encoding in ["cp1252"] * few + [chardet.detect(sample)["encoding"] or "cp1252"]:
        try:
            text = content.decode(encoding)
        except (UnicodeDecodeError, LookupError):
            continue
        if sample.decode(encoding, "replace") == sample.decode("cp1252", "replace"):
            encoding = "cp1252"  # of several that agree, the familiar name
        example = re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", text)
        if aloud and example:
            warn(
                f"The file is not in UTF-8, and was read as {encoding}. If {example[0]!r} is "
                "garbled, pass the right encoding=.",
                DataWarning,
            )
        return text
    raise DataError("its encoding is unknown. Save it as UTF-8, or pass encoding=.")
