"""A simulated class of 30, and the files that Canvas and Moodle would give for it.

Nobody here is real. The layouts follow the platforms' source, as docs/course.md lists it.
"""

import csv
import io
import re
import zipfile
from dataclasses import dataclass

_FIRST = ["Zoë", "José", "Łukasz", "Mary Ann", "Søren", "明", "Siobhán"]
_LAST = ["Müller", "O'Brien", "de la Peña", "Nguyễn"]


@dataclass
class Pupil:
    number: int
    first: str
    last: str

    @property
    def id(self):
        return f"{self.number + 7:05}"

    @property
    def email(self):
        return f"u{self.number}@example.edu"

    @property
    def is_late(self):
        return self.number % 6 == 4

    def participant(self, round_):
        return 7001 + 100 * round_ + self.number

    def canvas_file(self, attachment, name="Assignment 2.ipynb"):
        label = re.sub(r"\W", "", self.last + self.first).lower()
        return f"{label}_{'LATE_' * self.is_late}{48100 + self.number}_{attachment}_{name}"

    def moodle_file(self, round_, name="Assignment 2.ipynb", folders=True):
        label = f"{self.first} {self.last}".replace("'", "")
        joint = "/" if folders else "_"
        return f"{label}_{self.participant(round_)}_assignsubmission_file{joint}{name}"


NAMES = [("Sam", "Lee"), ("Sam", "Lee"), *((first, last) for first in _FIRST for last in _LAST)]
CLASS = [Pupil(number, *name) for number, name in enumerate(NAMES)]


def write_csv(path, rows, encoding="utf-8-sig", separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.getvalue().encode(encoding, "replace"))


def write_zip(path, files, day=1):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name, (2026, 3, day, 9, 0, 0)), text)


def canvas_export(root, pupils, column, out_of):
    rows = [
        ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", column, "Current Score"],
        ["", "", "", "", "", "Manual Posting", ""],
        ["    Points Possible", "", "", "", "", f"{out_of:.2f}", "(read only)"],
        *([f"{p.last}, {p.first}", 48100 + p.number, p.id, p.email, "A", "", ""] for p in pupils),
        ["Student, Test", 48999, "", "0a1b2c3d", "A", "", ""],
    ]
    write_csv(root / "roster" / "2026-03-01T0900_Grades-STATS301.csv", rows)


def moodle_export(root, pupils, column):
    header = ["First name", "Last name", "ID number", "Institution", "Department", "Email address"]
    rows = ([p.first, p.last, p.id, "", "", p.email, "-"] for p in pupils)
    write_csv(root / "roster" / "STATS301 Grades.csv", [[*header, column], *rows], "utf-8")


def moodle_worksheet(root, pupils, round_, out_of):
    header = ["Identifier", "Full name", "Email address", "Status", "Grade", "Maximum Grade"]
    header += ["Grade can be changed", "Last modified (submission)", "Last modified (grade)"]
    rows = [
        [
            f"Participant {p.participant(round_)}",
            f"{p.first} {p.last}",
            p.email,
            "Submitted for grading" + " - 2 days 3 hours late" * p.is_late,
            *("", f"{out_of:.2f}", "Yes", "Sunday, 1 March 2026, 9:00 AM", "-"),
        ]
        for p in pupils
    ]
    write_csv(root / "roster" / f"Grades-STATS301-{round_}.csv", [header, *rows])


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def fill_in(path, cells_of, encoding="utf-8-sig", separator=","):
    """Edit a sheet, and save it as a spreadsheet would."""
    rows = [row | cells_of(row) for row in read_csv(path)]
    write_csv(path, [list(rows[0]), *(row.values() for row in rows)], encoding, separator)


def round_trip(root, platform, assignment, work, run, automatic, slip):
    """Take the class from download to upload. Returns the marks uploaded, and the right ones.

    `work(typed_id, is_right)` is a notebook with numbers pasted in from the data of that ID.
    A right one earns `automatic` marks, and a wrong or copied one `slip` fewer.
    """
    absent, copier, mistyper, by_email = CLASS[29], CLASS[7], CLASS[8], CLASS[9]
    wrong, resubmitting = CLASS[1::5], CLASS[6::10]

    def notebook(pupil, is_right):
        typed = {copier.id: CLASS[2].id, mistyper.id: "1234x", by_email.id: by_email.email}
        return work(typed.get(pupil.id, pupil.id), is_right)

    def name(pupil, again, file="Assignment 2.ipynb"):
        if platform == "canvas":
            return pupil.canvas_file(9000 + 100 * again + pupil.number, file)
        return pupil.moodle_file(0, file, folders=not again)

    first = {name(p, 0): notebook(p, p not in wrong) for p in CLASS if p is not absent}
    second = {name(p, 1, "Assignment 2-1.ipynb"): notebook(p, True) for p in resubmitting}
    write_zip(root / "submitted" / "submissions.zip", first)
    write_zip(root / "submitted" / "submissions (1).zip", second, day=3)
    if platform == "canvas":
        canvas_export(root, CLASS, f"{assignment} (5501)", 100)
    else:
        moodle_export(root, CLASS, f"Assignment: {assignment} (Real)")
        moodle_worksheet(root, CLASS, 0, 100)
    run("grade", root)
    assert [row["file"] for row in read_csv(root / "matches.csv")] == [
        f"submissions.zip/{name(copier, 0)}"
    ]
    fill_in(root / "matches.csv", lambda row: {"student": int(copier.id)})
    run("grade", root)
    # Excel drops the IDs' zeros, and saves in a code page.
    fill_in(
        root / "marks.csv",
        lambda row: {"student": (n := int(row["student"])), "mark": f"{n % 5},5"},
        "cp1252",
        ";",
    )
    run("export", root, "--to", platform)
    book = {row["student"]: row for row in read_csv(root / "gradebook.csv")}
    assert list(book) == [pupil.id for pupil in CLASS]
    for pupil in CLASS[:29]:
        notes = book[pupil.id]["notes"]
        assert bool(re.search(r"\blate\b", notes)) == pupil.is_late
        assert ("the latest of 2" in notes) == (pupil in resubmitting)
    assert f"typed the ID of {CLASS[2].id}" in book[copier.id]["notes"]
    written = len(read_csv(root / "marks.csv")) // 29
    expected = {}
    for pupil in CLASS[:29]:
        slipped = pupil is copier or (pupil in wrong and pupil not in resubmitting)
        total = automatic - slip * slipped + written * (int(pupil.id) % 5 + 0.5)
        key = (
            48100 + pupil.number if platform == "canvas" else f"Participant {pupil.participant(0)}"
        )
        expected[str(key)] = round(100 * total / float(book[pupil.id]["out_of"]), 2)
    (upload,) = (root / "upload").iterdir()
    key, mark = ("ID", f"{assignment} (5501)") if platform == "canvas" else ("Identifier", "Grade")
    return {row[key]: float(row[mark]) for row in read_csv(upload) if row[key]}, expected
