"""A simulated class of 30 through Canvas's and Moodle's files, on `warm_spells` with variants.

Every notebook is really run. Name one platform as an argument to try only that one.
"""

import contextlib
import io
import sys
import tempfile
import time
from functools import partial
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np

from countlib import cli
from countlib.course import Assignment, sources

NAME = "warm_spells"


def run(*arguments: object) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        if cli.main(["course", *map(str, arguments)]):
            raise SystemExit(f"countlib course {arguments[0]} failed.")


def work(root: Path, typed_id: str, is_right: bool) -> str:
    """The model answers, except that one has pasted numbers, which only its variant accepts."""
    solved, book = (
        nbformat.read(root / stage / NAME / f"{NAME}.ipynb", 4) for stage in ("source", "release")
    )
    texts = {c.id: c.source for c in solved.cells if c.metadata.get("nbgrader", {}).get("solution")}
    right = sources.private_names(NAME)["CHECKS"]["aic"].right
    numbers = np.ravel(right(Assignment(NAME, student=typed_id).data)).tolist()
    texts["answer-aic"] = f"aics = {numbers if is_right else 0}"
    texts["student-id"] = f'STUDENT_ID = "{typed_id}"'
    for cell in book.cells:
        cell.source = texts.get(cell.id, cell.source)
    return str(nbformat.writes(book))


def main() -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    round_trip = import_module("simulated_class").round_trip
    for platform in sys.argv[1:] or ["canvas", "moodle"]:
        with tempfile.TemporaryDirectory() as folder:
            run("init", root := Path(folder), "--variants")
            start = time.perf_counter()
            uploaded, right = round_trip(root, platform, NAME, partial(work, root), run, 34, 4)
        agree = sum(uploaded.get(student) == mark for student, mark in right.items())
        seconds = time.perf_counter() - start
        print(f"{platform}: {agree} of {len(right)} marks right, in {seconds:.0f} s", flush=True)
        if uploaded != right:
            raise SystemExit(f"Uploaded {uploaded}, and expected {right}.")


if __name__ == "__main__":
    main()
