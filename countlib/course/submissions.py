"""Finding the students, and the notebooks that they handed in."""

import json
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from countlib.course.sheets import read_sheet
from countlib.course.variants import folded
from countlib.errors import DataError


@dataclass
class Student:
    id: str
    name: str = ""
    notes: list[str] = field(default_factory=list)
    notebooks: dict[str, list[Path]] = field(default_factory=lambda: defaultdict(list))


def find(
    root: Path, assignments: list[str], known: Iterable[str]
) -> tuple[list[Student], list[Path]]:
    """Everyone in the gradebook, the roster or `submitted`; and the files that are not used."""
    students = {folded(student): Student(student) for student in known}

    def student(name: str) -> Student:
        return students.setdefault(
            folded(name), Student(unicodedata.normalize("NFC", name).strip())
        )

    roster = {folded(row["id"]): row for row in _roster(root / "students.csv")}
    for row in roster.values():
        student(row["id"]).name = row.get("name", "")
    unused = []
    for entry in sorted((root / "submitted").glob("*")):
        if _is_clutter(entry.name):
            continue
        owner = entry.name if entry.is_dir() else _owner(entry.stem, assignments)
        owner = _on_roster(owner, roster)
        if entry.is_dir():
            student(owner)
        for path in sorted(entry.rglob("*")) if entry.is_dir() else [entry]:
            parts = path.relative_to(root / "submitted").parts
            if not path.is_file() or any(map(_is_clutter, parts)):
                continue
            if owner.strip() and (assignment := _assignment(path, parts, assignments)):
                student(owner).notebooks[assignment].append(path)
            else:
                unused.append(path)
                if folded(owner) in students:
                    student(owner).notes.append(f"passed over {path.name}")
    for key in students.keys() - roster.keys() if roster else ():
        students[key].notes.append("not in students.csv")
    return [students[key] for key in sorted(students)], unused


def _roster(path: Path) -> list[dict[str, str]]:
    rows = read_sheet(path, ["id"]) if path.exists() else []
    for row in rows:
        if not row["id"] or re.search(r"[/\\]", row["id"]):
            raise DataError(f"{path}: the ID {row['id']!r} cannot be a folder's name.")
    return rows


def _on_roster(owner: str, roster: dict[str, dict[str, str]]) -> str:
    """A learning platform puts the ID among other words, as in smith_LATE_s123_4567."""
    listed = set(re.split(r"[_ ]+", folded(owner))) & roster.keys()
    return listed.pop() if len(listed) == 1 and folded(owner) not in roster else owner


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name in {"__MACOSX", "__pycache__", "timestamp.txt"}


def _owner(stem: str, assignments: list[str]) -> str:
    """The student of a loose file such as s123.ipynb or s123_wet_days.ipynb."""
    names = "|".join(re.escape(name).replace("_", "[-_ ]") for name in assignments)
    return re.sub(rf"[-_ ]*({names})( ?\(\d+\)|-\d+$)?[-_ ]*", "", stem, flags=re.I).strip(".")


def _assignment(path: Path, parts: tuple[str, ...], assignments: list[str]) -> str | None:
    """What the notebook says that it is or, if it does not say, what its path does."""
    if path.suffix.lower() != ".ipynb":
        return None
    try:
        claimed = json.loads(path.read_bytes())["metadata"]["countlib"]["assignment"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        claimed = None
    if claimed in assignments:
        return str(claimed)
    return next((name for name in assignments if name in "/".join(parts).lower()), None)
