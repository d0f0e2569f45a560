"""A course's folder: making one, and what it remembers between runs."""

import json
import tempfile
from pathlib import Path
from typing import Any

from nbgrader.converters import GenerateAssignment

from countlib.course import sources
from countlib.course.converters import COURSE_ID, convert, open_gradebook
from countlib.course.notebooks import write_source
from countlib.errors import DataError
from countlib.io.writing import replace_file

FORMAT_VERSION = 1

_CONFIG = f"""# For nbgrader's own commands. `countlib course grade` does not read this file.
c = get_config()
c.CourseDirectory.course_id = "{COURSE_ID}"
c.Execute.timeout = 120
"""
_README = """Counts in Time: a course

release/       Hand out these notebooks.
source/        The same with solutions and hidden tests. Keep them to yourself.
roster/        Put the gradebook that Canvas or Moodle exports here, and Moodle's worksheets.
students.csv   Or list the students' IDs and names yourself.
submitted/     Put the zips from Canvas or Moodle here, or a folder for each student's ID.

`countlib course grade` on this folder then writes:

gradebook.csv  Each student's marks.
marks.csv      The written answers. Fill in `mark` and `comment`, and grade again.
matches.csv    Any file whose owner is unclear. Fill in `student`, and grade again.
feedback/      A page for each student.

`countlib course export` writes the marks to upload/, for Canvas or Moodle to import.

Grading runs the students' code with your rights to files and the network. The book's page
"For instructors" says how to isolate it.
"""


def create(root: Path, variants: bool) -> list[str]:
    """Make a course and release its assignments, whose names are returned."""
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise DataError(f"{root} exists and is not an empty folder. Choose a new name.")
    root.mkdir(parents=True, exist_ok=True)
    # Built aside, so that an interrupted run leaves no half of a course.
    with tempfile.TemporaryDirectory(dir=root, prefix=".") as folder:
        open_gradebook(draft := Path(folder)).close()
        for name in sources.paths():
            write_source(draft, name, variants)
            convert(GenerateAssignment, draft, name)
        (draft / "submitted").mkdir()
        (draft / "roster").mkdir()
        texts = {"nbgrader_config.py": _CONFIG, "README.txt": _README, "students.csv": "id,name\n"}
        for file, text in texts.items():
            (draft / file).write_text(text, encoding="utf-8")
        save_state(draft, {"version": FORMAT_VERSION, "runs": {}, "marks": {}, "gradebook": None})
        for part in list(draft.iterdir()):
            part.rename(root / part.name)
    return list(sources.paths())


def load_state(root: Path) -> dict[str, Any]:
    path = root / "course.json"
    if not (path.is_file() and (root / "gradebook.db").is_file()):
        raise DataError(
            f"{root} is not a course: it needs course.json and gradebook.db. Make one with "
            "`countlib course init`, and put the students' work in its folder `submitted`."
        )
    try:
        state = dict(json.loads(path.read_text(encoding="utf-8")))
    except (ValueError, TypeError) as error:
        raise DataError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    if state.get("version") != FORMAT_VERSION:
        raise DataError(f"{path} has format {state.get('version')}, which needs a newer countlib.")
    return state


def save_state(root: Path, state: dict[str, Any]) -> None:
    replace_file(root / "course.json", json.dumps(state, indent=1) + "\n")
