"""The files in `submitted`, with those in zips, and what each says about itself."""

import hashlib
import io
import json
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

_MOST_BYTES = 100 * 2**20  # of one file in a zip
_MOST_BYTES_IN_ALL = 2 * 2**30  # of one zip
_MOST_FILES = 20_000
_MOST_DEPTH = 2  # a student's zip inside the platform's
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)
_TYPED_ID = re.compile(r"""^STUDENT_ID\s*=\s*["']?([^"'\n#]*)""", re.M)


@dataclass(eq=False)
class File:
    parts: tuple[str, ...]  # its path from `submitted`, in which a zip counts as a folder
    time: float
    path: Path | None = None  # where a notebook can be read
    fault: str = ""
    digest: str = ""
    assignment: str = ""
    is_damaged: bool = False
    is_recognised: bool = False  # by its content, and not only by its name
    answered: int = 0
    typed_id: str = ""

    def __str__(self) -> str:
        return "/".join(self.parts)


def collect(root: Path, assignments: list[str], scratch: Path) -> list[File]:
    """Notebooks in zips are copied to `scratch`, and nothing else is unpacked."""
    files: list[File] = []
    for path in sorted((root / "submitted").rglob("*")):
        parts = _normal(path.relative_to(root / "submitted").parts)
        if not path.is_file() or any(map(is_clutter, parts)):
            continue
        file = File(parts, path.stat().st_mtime)
        if path.suffix.lower() == ".zip":
            files += _Unpacking(scratch / str(len(files))).files(path, file)
        else:
            file.path = path if path.suffix.lower() == ".ipynb" else None
            files.append(file)
    released = {
        name: _cells(json.loads((root / "release" / name / f"{name}.ipynb").read_bytes()))
        for name in assignments
    }
    for file in files:
        if file.path:
            _describe(file, file.path.read_bytes(), released)
    return files


def is_clutter(name: str) -> bool:
    is_hidden = name.startswith(".") and name != ".."
    return is_hidden or name in {"__MACOSX", "__pycache__", "timestamp.txt"}


class _Unpacking:
    def __init__(self, scratch: Path) -> None:
        self.scratch, self.bytes, self.count = scratch, 0, 0

    def files(self, source: Path | IO[bytes], whole: File, depth: int = 1) -> list[File]:
        try:
            with zipfile.ZipFile(source) as archive:
                return list(self._members(archive, whole, depth))
        except (*_ZIP_FAULTS, ValueError) as error:
            whole.fault = f"the zip cannot be unpacked ({error})"
            return [whole]

    def _members(self, archive: zipfile.ZipFile, whole: File, depth: int) -> Iterator[File]:
        for member in archive.infolist():
            self.count += 1
            if self.count > _MOST_FILES:
                raise ValueError(f"it holds over {_MOST_FILES:,} files")
            parts = _normal(re.split(r"[/\\]", _name(member)))
            if member.is_dir() or not parts or any(map(is_clutter, parts)):
                continue
            file = File(whole.parts + parts, whole.time)
            with suppress(ValueError, OverflowError, OSError):
                file.time = datetime(*member.date_time).timestamp() if depth == 1 else whole.time
            is_zip = parts[-1].lower().endswith(".zip") and depth < _MOST_DEPTH
            is_wanted = is_zip or parts[-1].lower().endswith(".ipynb")
            content = self._read(archive, member, file) if is_wanted else None
            if content is not None and is_zip:
                yield from self.files(io.BytesIO(content), file, depth + 1)
                continue
            if content is not None:
                # The zip's own paths are never used, so it cannot choose where a file lands.
                name = re.sub(r"[^\w ().-]", "_", parts[-1])[-60:]
                file.path = self.scratch / str(self.count) / name
                file.path.parent.mkdir(parents=True)
                file.path.write_bytes(content)
            yield file

    def _read(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo, file: File) -> bytes | None:
        if member.file_size > _MOST_BYTES:
            file.fault = f"it is larger than {_MOST_BYTES / 2**20:g} MB"
            return None
        if self.bytes + member.file_size > _MOST_BYTES_IN_ALL:
            raise ValueError(f"it holds over {_MOST_BYTES_IN_ALL / 2**30:g} GB")
        self.bytes += member.file_size
        try:
            with archive.open(member) as stream:
                return stream.read(member.file_size + 1)
        except _ZIP_FAULTS:
            file.fault = "it is damaged, or needs a password"
            return None


def _name(member: zipfile.ZipInfo) -> str:
    """Many programs write names in UTF-8 without the flag that says so."""
    if not member.flag_bits & 0x800:
        with suppress(UnicodeError):
            return member.filename.encode("cp437").decode()
    return member.filename


def _normal(parts: tuple[str, ...] | list[str]) -> tuple[str, ...]:
    return tuple(unicodedata.normalize("NFC", part) for part in parts if part not in ("", "."))


def _cells(notebook: Any) -> list[tuple[dict[str, Any], str]]:
    return [
        (dict((cell.get("metadata") or {}).get("nbgrader") or {}), "".join(cell["source"]))
        for cell in notebook["cells"]
    ]


def _describe(
    file: File, content: bytes, released: dict[str, list[tuple[dict[str, Any], str]]]
) -> None:
    """Its assignment is the one that it names, or shares tests with, or has in its path."""
    file.digest = hashlib.sha256(content).hexdigest()[:16]
    claimed, cells = "", []
    try:
        cells = _cells(notebook := json.loads(content))
        claimed = str(((notebook.get("metadata") or {}).get("countlib") or {}).get("assignment"))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        file.is_damaged = True
    texts = {text for _, text in cells}
    shared = {
        name: sum(text in texts for role, text in given if role.get("grade") and role["locked"])
        for name, given in released.items()
    }
    if claimed not in released and any(shared.values()):
        claimed = max(shared, key=shared.__getitem__)
    file.is_recognised = claimed in released
    if file.is_recognised:
        file.assignment = claimed
        blanks = [text for role, text in released[claimed] if role.get("solution")]
        left = sum(min(blanks.count(b), [t for _, t in cells].count(b)) for b in set(blanks))
        file.answered = len(blanks) - left
        typed = [found for _, text in cells for found in _TYPED_ID.findall(text)]
        file.typed_id = "".join(typed[-1:]).strip()
    else:
        path = re.sub("[- ]", "_", str(file).lower())
        file.assignment = next((name for name in released if name in path), "")
