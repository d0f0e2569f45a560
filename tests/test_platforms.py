"""From Canvas's and Moodle's downloads to their uploads, with simulated students.

The assignment is tiny, and runs in this process. benchmarks/classroom_round_trip.py has kernels.
"""

import os
import shutil
import zipfile
from pathlib import Path

import nbformat
import pytest
from classroom import grade, hand_in, notebook
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from nbgrader.converters import GenerateAssignment
from openpyxl import Workbook
from simulated_class import (
    CLASS,
    canvas_export,
    fill_in,
    moodle_export,
    moodle_worksheet,
    read_csv,
    round_trip,
    write_csv,
    write_zip,
)

from countlib.cli import main
from countlib.course import downloads, folder, gradebook, grading
from countlib.course.converters import convert, open_gradebook
from countlib.course.execution import fail

SAM, OTHER_SAM, ZOE = CLASS[:3]


@pytest.fixture(scope="module")
def tiny_course(tmp_path_factory):
    def cell(make, text, name, **role):
        usual = {"schema_version": 3, "grade": False, "solution": False, "locked": False}
        return make(text, id=name, metadata={"nbgrader": usual | {"grade_id": name} | role})

    root = tmp_path_factory.mktemp("tiny")
    open_gradebook(root).close()
    for name in ("one", "two"):
        test = f"assert seed == STUDENT_ID  # {name}"
        cells = [
            new_code_cell('STUDENT_ID = ""', id="student-id"),
            cell(new_code_cell, "seed = 0", "answer-seed", solution=True),
            cell(new_code_cell, test, "seed", grade=True, locked=True, points=4),
            cell(new_markdown_cell, "Because.", "why", grade=True, solution=True, points=6),
        ]
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        about = {"kernelspec": kernel, "countlib": {"version": 1, "assignment": name}}
        (source := root / "source" / name).mkdir(parents=True)
        nbformat.write(new_notebook(cells=cells, metadata=about), source / f"{name}.ipynb")
        convert(GenerateAssignment, root, name)
    (root / "submitted").mkdir()
    folder.save_state(root, {"version": 1, "runs": {}, "marks": {}, "gradebook": None})
    return root


@pytest.fixture
def root(tiny_course, tmp_path, monkeypatch):
    def execute(book, student, limits):
        names = {}
        for cell in book.cells:
            try:
                exec(cell.source * (cell.cell_type == "code"), names)
            except Exception as error:
                fail(cell, repr(error))
        return book, []

    monkeypatch.setattr(grading, "execute", execute)
    monkeypatch.setattr(gradebook, "write_feedback", lambda *_: None)
    return shutil.copytree(tiny_course, tmp_path / "course")


def work(root, typed, is_right=True, name="one", why="Since λ ≥ 0."):
    answers = {"student-id": f'STUDENT_ID = "{typed}"', "why": why}
    answers["answer-seed"] = f"seed = {typed if is_right else None!r}"
    return nbformat.writes(notebook(root, name, answers=answers))


def run(*arguments):
    assert main(["course", *map(str, arguments)]) == 0


def refusal(capsys, *arguments):
    assert main(["course", *map(str, arguments)]) == 2
    return capsys.readouterr().err


def totals(root):
    run("grade", root)
    rows = read_csv(root / "gradebook.csv")
    return {
        f"{row['student']} {row['assignment']}".removesuffix(" one"): float(row["total"])
        for row in rows
        if row["status"] == "graded"
    }


def listed(root, *rows):
    write_csv(root / "students.csv", [["id", "name"], *rows])


def mark(root, student, encoding="utf-8-sig", separator=",", **cells):
    edit = lambda row: cells if row["student"] == student else {}  # noqa: E731
    fill_in(root / "marks.csv", edit, encoding, separator)


def comments(root):
    return {row["student"]: row["comment"] for row in read_csv(root / "marks.csv")}


@pytest.mark.parametrize("platform", ["canvas", "moodle"])
def test_a_class_of_thirty_goes_from_download_to_upload(root, platform):
    uploaded, right = round_trip(root, platform, "one", lambda *a: work(root, *a), run, 4, 4)
    assert uploaded == right
    assert len(right) == 29


def test_a_number_or_a_word_in_a_name_is_not_an_id(root):
    listed(root, ["1", "Al"], ["2", "Bo"], ["3", "Cy"], ["lee", "Ann Lee"], ["sl", "Lee, Sam"])
    hand_in(root, "cy_48103_9003_Assignment 2.ipynb", work(root, "3"))
    hand_in(root, "Sam Lee_7001_assignsubmission_file/a.ipynb", work(root, "sl"))
    hand_in(root, "Assignment 2.ipynb", work(root, ""))
    assert totals(root) == {"3": 4, "sl": 4}
    assert list(grade(root)) == ["1", "2", "3", "lee", "sl"]
    assert [row["file"] for row in read_csv(root / "matches.csv")] == ["Assignment 2.ipynb"]


def test_moodle_numbers_change_and_answers_are_remembered(root, capsys):
    moodle_export(root, CLASS[:3], "Assignment: One (Real)")
    nickname = "Zozo M_{}_assignsubmission_file_/a.ipynb"
    files = {p.moodle_file(0): work(root, p.id) for p in (SAM, OTHER_SAM)}
    write_zip(root / "submitted" / "a.zip", files | {nickname.format(5): work(root, ZOE.id)})
    assert totals(root) == {SAM.id: 4, OTHER_SAM.id: 4}
    assert grade(root)[ZOE.id]["status"] == "unsettled"
    fill_in(root / "matches.csv", lambda row: {"student": "nobody"})
    assert "'nobody' is not on the roster" in refusal(capsys, "grade", root)
    fill_in(root / "matches.csv", lambda row: {"student": "Zoë Müller"}, "mac_roman")
    run("grade", root)
    (root / "matches.csv").unlink()
    hand_in(root, "b/" + nickname.format(6), work(root, ZOE.id, name="two"))
    for pupil in (SAM, OTHER_SAM):  # one copies the other's ID, and nothing says which
        hand_in(root, "b/" + pupil.moodle_file(1, folders=False), work(root, SAM.id, name="two"))
    assert totals(root) == dict.fromkeys([SAM.id, OTHER_SAM.id, ZOE.id, f"{ZOE.id} two"], 4)
    assert [row["student"] for row in read_csv(root / "matches.csv")] == ["", "", ZOE.id]
    mark(root, ZOE.id, mark="5")
    run("export", root, "--to", "moodle")
    assert read_csv(root / "upload" / "one-moodle.csv") == [
        {"Email address": ZOE.email, "Full name": "Zoë Müller", "Assignment: One (Real)": "9"}
    ]
    assert "written answers are not marked: 00007, 00008" in capsys.readouterr().out


def test_worksheets_alone_are_a_roster_and_a_later_export_changes_no_id(root):
    for round_, name in enumerate(["one", "two"]):
        moodle_worksheet(root, CLASS[:2], round_, 10)
        hand_in(root, SAM.moodle_file(round_), work(root, SAM.id, bool(round_), name))
    assert totals(root) == {SAM.email: 0, f"{SAM.email} two": 4}
    moodle_export(root, CLASS[:2], "x")
    mark(root, SAM.email, mark="1")
    run("export", root, "--to", "moodle")
    rows = [read_csv(root / "upload" / f"{name}-worksheet.csv")[0] for name in ("one", "two")]
    assert [(r["Identifier"][-4:], r["Grade"]) for r in rows] == [("7001", "1"), ("7101", "5")]
    run("rename", root, SAM.email, SAM.id)
    assert totals(root) == {SAM.id: 1, f"{SAM.id} two": 5}


def test_an_unlisted_canvas_user_is_not_taken_for_a_namesake(root):
    canvas_export(root, [SAM], "HW (1)", 10)
    for pupil in (SAM, OTHER_SAM):
        hand_in(root, pupil.canvas_file(9000 + pupil.number), work(root, SAM.id, pupil is SAM))
    assert totals(root) == {SAM.id: 4}
    assert "no Canvas user 48101" in read_csv(root / "matches.csv")[0]["why"]
    fill_in(root / "matches.csv", lambda row: {"student": "ignore"})
    assert list(grade(root)) == [SAM.id]


def test_without_a_roster_a_resubmission_is_the_same_student(root, capsys):
    write_zip(root / "submitted" / "b.zip", {ZOE.canvas_file(9001): work(root, "z1", False)}, 9)
    hand_in(root, "a/" + ZOE.canvas_file(9002), work(root, "z1"))
    assert totals(root) == {"müllerzoë_48102": 4}
    assert "Export its gradebook" in refusal(capsys, "export", root, "--to", "canvas")
    mark(root, "müllerzoë_48102", mark="5")
    canvas_export(root, [ZOE], "HW (1)", 10)
    run("rename", root, "müllerzoë_48102", ZOE.id)
    assert totals(root) == {ZOE.id: 9}


def test_copies_chapters_and_misplaced_work_cost_nothing(root):
    chapter, blank = new_notebook(cells=[new_code_cell("1")]), notebook(root, "one")
    for path, book in {
        "same/one.ipynb": work(root, "same"),
        "same/one (1).ipynb": work(root, "same"),
        "blank/one.ipynb": work(root, "blank"),
        "blank/one (1).ipynb": blank,
        "newer/one (1).ipynb": work(root, "newer"),
        "newer/one.ipynb": work(root, "newer", False),
        "reader/one/work.ipynb": work(root, "reader"),
        "reader/one/02_one.ipynb": chapter,
    }.items():
        hand_in(root, path, book)
    assert totals(root) == dict.fromkeys(["blank", "newer", "reader", "same"], 4)
    os.utime(root / "submitted" / "newer" / "one.ipynb", (2e9, 2e9))  # as a backup's copy might
    rows = grade(root)
    assert rows["newer"]["notes"] == "graded the latest of 2 versions, newer/one (1).ipynb"
    assert rows["same"]["notes"] == ""


def test_an_old_notebook_sent_to_a_new_assignment_replaces_nothing(root):
    canvas_export(root, CLASS[:4], "HW (1)", 10)
    write_zip(root / "submitted" / "a.zip", {SAM.canvas_file(9000): work(root, SAM.id)})
    files = {p.canvas_file(9100): work(root, p.id, name="two") for p in CLASS[1:3]}
    files |= {SAM.canvas_file(9101): work(root, SAM.id, False), CLASS[3].canvas_file(9102): "{"}
    write_zip(root / "submitted" / "b.zip", files, day=8)
    assert totals(root)[SAM.id] == 4
    assert grade(root)[CLASS[3].id]["status"] == "unreadable"


def test_zips_are_unpacked_safely(root, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(downloads, "_MOST_BYTES", 10_000)
    moodle_export(root, CLASS[2:5], "x")
    write_zip(inner := tmp_path / "inner.zip", {"../../../../out.ipynb": work(root, ZOE.id)})
    files = {ZOE.moodle_file(0, "mine.zip"): inner.read_bytes(), "big.ipynb": " " * 20_000}
    write_zip(path := root / "submitted" / "all.zip", files)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(f"{tmp_path.as_posix()}/out.ipynb", "{}")
    (root / "submitted" / "half.zip").write_bytes(path.read_bytes()[:200])
    assert totals(root) == {ZOE.id: 4}
    said = capsys.readouterr().out
    assert "larger than" in said
    assert "cannot be unpacked" in said
    assert not list(tmp_path.rglob("out.ipynb"))
    monkeypatch.setattr(downloads, "_MOST_FILES", 2)
    assert grade(root)[ZOE.id]["total"] == "4"
    assert "over 2 files" in capsys.readouterr().out


def test_renaming_and_merging_keep_marks_comments_and_columns(root, capsys):
    hand_in(root, "s132/a.ipynb", work(root, "s132"))
    hand_in(root, "s132/b.ipynb", work(root, "s132", name="two"))
    hand_in(root, "s9/a.ipynb", work(root, "s9", False))
    os.utime(root / "submitted" / "s9" / "a.ipynb", (1e9, 1e9))
    run("grade", root)
    fill_in(root / "marks.csv", lambda row: {"by": row["student"]})
    mark(root, "s132", mark="5", comment="Très bien")
    run("rename", root, "s132", "s123")  # the marks were typed, and not yet taken in
    assert totals(root) == {"s123": 9, "s123 two": 9, "s9": 0}
    mark(root, "s9", mark="2", comment="Short")
    assert "s123 has the mark 5 and s9 has 2" in refusal(capsys, "rename", root, "s123", "s9")
    mark(root, "s9", mark="clear")
    run("rename", root, "s123", "s9")
    assert totals(root) == {"s9": 9, "s9 two": 9}
    first = read_csv(root / "marks.csv")[0]
    assert (first["comment"], first["by"]) == ("Très bien\n\nShort", "s9; s132")
    assert "Did you mean 's9'" in refusal(capsys, "rename", root, "s99", "s1")
    assert "cannot be a folder" in refusal(capsys, "rename", root, "s9", "..")


def test_one_assignment_can_move_between_listed_students(root, capsys):
    listed(root, ["a", "Al"], ["b", "Bo"])
    hand_in(root, "a/1.ipynb", work(root, "b"))
    hand_in(root, "a/2.ipynb", work(root, "a", name="two"))
    assert totals(root) == {"a": 0, "a two": 4}
    mark(root, "a", mark="3")
    assert "not on the roster" in refusal(capsys, "rename", root, "a", "c")
    run("rename", root, "a", "b", "--assignment", "one")
    assert totals(root) == {"b": 7, "a two": 7}


def test_work_that_is_not_graded_yet_is_not_exported(root, capsys):
    canvas_export(root, [SAM], "HW (1)", 10)
    hand_in(root, SAM.canvas_file(9000), work(root, SAM.id, False, why=""))
    run("grade", root)
    run("export", root, "--to", "canvas")
    assert read_csv(root / "upload" / "one-canvas.csv")[1]["one"] == "0"
    hand_in(root, SAM.canvas_file(9001), work(root, SAM.id))
    run("export", root, "--to", "canvas")
    assert "new work has not been graded" in capsys.readouterr().out
    assert not list((root / "upload").iterdir())


@pytest.fixture
def marked(root):
    for student in ("a", "b"):
        hand_in(root, f"{student}/a.ipynb", work(root, student))
    run("grade", root)
    mark(root, "a", mark="1", comment="Très bien: λ is the rate. Why? 明")
    run("grade", root)
    return root


@pytest.mark.parametrize(
    ("encoding", "comment"),
    [
        ("cp1252", "It\u2019s naïve \u2013 ±2°"),
        ("mac_roman", "It\u2019s naïve \u2013 ±2°"),
        ("cp850", "Größe"),
        ("cp1250", "Dobře"),
        ("cp1251", "Хорошо"),
        ("utf-16", "λ²"),
    ],
)
def test_plain_csv_garbles_no_comment(marked, encoding, comment):
    before = comments(marked)
    mark(marked, "b", encoding, ";", mark="2,5", comment=comment)
    assert totals(marked) == {"a": 5, "b": 6.5}
    assert comments(marked) == before | {"b": comment}


def test_lost_characters_are_put_back_or_refused(marked, capsys):
    mark(marked, "a", "cp1252", comment="Très bien: λ is the mean. Why? 明")
    run("grade", marked)
    assert comments(marked)["a"] == "Très bien: λ is the mean. Why? 明"
    mark(marked, "a", "cp1252", comment="Use μ here.")
    said = refusal(capsys, "grade", marked)
    assert "CSV UTF-8" in said
    assert "--" not in said.replace(str(marked), "")


def test_a_list_in_a_doubtful_encoding_is_refused(marked, capsys):
    for encoding in ("cp1252", "mac_roman"):
        write_csv(marked / "students.csv", [["id", "name"], ["a", "Zoë Müller"]], encoding)
        assert grade(marked)["a"]["name"] == "Zoë Müller"
    write_csv(marked / "students.csv", [["id", "name"], ["a", "Жанна"]], "cp1251")
    assert "CSV UTF-8" in refusal(capsys, "grade", marked)


def test_a_sheet_that_is_open_gets_clear_advice(marked, capsys, monkeypatch):
    mark(marked, "b", mark="2")
    (lock := marked / ".~lock.marks.csv#").touch()
    assert "close it and run again" in refusal(capsys, "grade", marked)
    lock.unlink()
    real_open = Path.open

    def as_on_windows(path, mode="r", *others, **options):
        if path.name == "gradebook.csv" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return real_open(path, mode, *others, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", as_on_windows)
        for step in (["grade"], ["export", "--to=canvas"], ["rename", "a", "c"]):
            assert "close it and run again" in refusal(capsys, step[0], marked, *step[1:])
    assert totals(marked) == {"a": 5, "b": 6}


def test_a_corrected_answer_leaves_no_mark_with_the_wrong_student(root, capsys):
    canvas_export(root, CLASS[:2], "One (1)", 10)
    hand_in(root, "mine.ipynb", work(root, "x"))
    assert "matches.csv" in refusal(capsys, "grade", root)
    fill_in(root / "matches.csv", lambda row: {"student": SAM.id})
    run("grade", root)
    mark(root, SAM.id, mark="5")
    fill_in(root / "matches.csv", lambda row: {"student": OTHER_SAM.id})
    assert grade(root)[SAM.id]["status"] == "reassigned"
    run("rename", root, SAM.id, OTHER_SAM.id, "--assignment", "one")
    run("export", root, "--to", "canvas")
    rows = read_csv(root / "upload" / "one-canvas.csv")[1:]
    assert [(row["ID"], row["One (1)"]) for row in rows] == [("48101", "9")]


def test_anonymous_files_are_matched_by_the_typed_id(root):
    book = Workbook()  # as Moodle also exports it
    book.active.append(["First name", "Surname", "ID number", "Email address"])
    for pupil in (SAM, ZOE):
        book.active.append([pupil.first, pupil.last, pupil.id, pupil.email])
    (root / "roster").mkdir()
    book.save(root / "roster" / "grades.xlsx")
    hand_in(root, "Participant_7001_assignsubmission_file/a.ipynb", work(root, SAM.id))
    hand_in(root, "LATE_anon_a1B2c_9001_a.ipynb", work(root, ZOE.id))
    assert totals(root) == {SAM.id: 4, ZOE.id: 4}
    assert grade(root)[ZOE.id]["notes"].startswith("late; matched only by the ID")
