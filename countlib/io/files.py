"""A file's bytes, taken out of any archive."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from countlib.errors import DataError, DataWarning, listing, suggestion, warn
from countlib.limits import FILE_BYTES

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.|Thumbs\.db$)|/$")
_NO_TABLE = re.compile(
    r"(^|/)(read_?me|licen[cs]e|meta_?dat|codebook|notes?\.|elements\.|sources\.|stations\.txt)"
    r"[^/]*$|\.(pdf|html?|xml|json|md|docx?|png|jpe?g|rtf)$|_note\.txt$",
    re.I,
)


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise DataError("this is a folder. Name a file in it.")
    if not path.exists():
        beside = [one.name for one in path.parent.glob("*") if one.is_file()]
        hint = suggestion(path.name, beside)
        raise DataError("there is no such file." + f" {hint}" * hint.startswith("Did"))
    require_size(path.stat().st_size)
    with path.open("rb") as file:
        content = file.read() if path.is_file() else _limited(file)  # a pipe states no size
    for start, unpack in _COMPRESSED.items():
        if re.match(start, content):
            try:
                return _limited(unpack(io.BytesIO(content)))
            except _DAMAGE:
                raise DataError("it is a damaged archive. Fetch it again.") from None
    return content


def from_zip(content: bytes, wanted: str | None, aloud: bool) -> tuple[bytes, str | None]:
    """The archive's one table, or the one that is wanted; and the sheet that is still to find."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [name for name in archive.namelist() if not _LITTER.search(name)]
            chosen = [name for name in names if wanted in (name, name.rpartition("/")[2])]
            name = chosen[0] if len(chosen) == 1 else _only_table(names, aloud)
            if archive.getinfo(name).flag_bits & 1:
                raise DataError("it is protected by a password. Unzip it first.")
            with archive.open(name) as file:
                return _limited(file), None if chosen else wanted
    except (*_DAMAGE, NotImplementedError) as error:
        raise DataError(f"it cannot be unzipped ({error}). Fetch it again.") from None


def require_size(size: int) -> None:
    if size > FILE_BYTES:
        raise DataError(
            f"it is over the limit of {FILE_BYTES // 10**6} MB, unpacked. Read it with pandas or "
            "polars."
        )


def _only_table(names: list[str], aloud: bool) -> str:
    tables = [name for name in names if not _NO_TABLE.search(name)]
    if not tables:
        raise DataError(f"it is an archive with no table in it ({listing(names) or 'empty'}).")
    if len(tables) > 1:
        raise DataError(f"it holds several files ({listing(tables)}). Pass sheet={tables[0]!r}.")
    if len(names) > 1 and aloud:
        warn(
            f"Of the archive's {len(names)} files, {tables[0]!r} was read. sheet= names another.",
            DataWarning,
        )
    return tables[0]


def _limited(file: Any) -> bytes:
    parts, size = [], 0
    while part := file.read(1 << 26):
        require_size(size := size + len(part))
        parts.append(part)
    return b"".join(parts)
