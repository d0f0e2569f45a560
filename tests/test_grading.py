"""`countlib course grade` with awkward students, files and spreadsheets."""

import csv
import json
import shutil

import nbformat
import pytest
from classroom import grade, hand_in, lost, notebook, read_csv, solutions

from countlib.cli import main
from countlib.course.converters import open_gradebook

NAME = "warm_spells"


def solved(root, **changes):
    changes = {f"answer-{question}": code for question, code in changes.items()}
    return notebook(root, NAME, answers=solutions(root, NAME) | changes)


@pytest.fixture(scope="module")
def graded_once(new_course, tmp_path_factory):
    root = shutil.copytree(new_course, tmp_path_factory.mktemp("graded") / "course")
    hand_in(root, "007_warm_spells (1).ipynb", solved(root))
    grade(root)
    return root


@pytest.fixture
def graded(graded_once, tmp_path):
    return shutil.copytree(graded_once, tmp_path / "course")


def edit_marks(root, question, separator=",", **cells):
    rows = read_csv(root / "marks.csv")
    rows = [row | cells if row["question"] == question else row for row in rows]
    if all(row["question"] != question for row in rows):
        rows.append({"student": "007", "assignment": NAME, "question": question} | cells)
    with (root / "marks.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0] | cells), delimiter=separator)
        writer.writeheader()
        writer.writerows(rows)


def mark_in_nbgrader(root, question, mark):
    with open_gradebook(root) as book:
        book.find_grade(question, NAME, NAME, "007").manual_score = mark
        book.db.commit()


def test_a_runaway_cell_costs_only_its_own_marks(course):
    stubborn = "while True:\n  try:\n    while True: print('x' * 99)\n  except BaseException: pass"
    greedy = "hoard = []\nwhile True: hoard.append(np.ones(10**6))"
    changes = {"aic": stubborn, "expected": greedy, "overrun": "import os; os._exit(1)"}
    hand_in(course, "runaway/a.ipynb", solved(course, **changes))
    row = grade(course, "--timeout", "8", "--memory", "0.8")["runaway"]
    assert (row["status"], row["total"]) == ("stopped", "22")
    assert lost(course, NAME, "runaway") == set(changes)
    assert all(reason in row["notes"] for reason in ("than 8 s", "than 0.8 GB", "crashed"))


def test_tests_that_never_ran_earn_nothing(course):
    book = solved(course)
    book.cells[:0] = [nbformat.v4.new_code_cell("import os; os._exit(0)") for _ in range(4)]
    hand_in(course, "crash/a.ipynb", book)
    assert grade(course)["crash"]["total"] == "0"


def test_bad_files_and_odd_names_cost_nobody_else(course, capsys):
    listed = "ID;Name\nzoë [2];Zoë Müller\nabsent;=HYPERLINK(1)\n=1+1\nother\nlist\npdf\n"
    (course / "students.csv").write_text(listed, encoding="utf-8")
    hand_in(course, "Zoe\u0308 [2]/deep/Copy of my work.ipynb", solved(course))
    hand_in(course, "Zoe\u0308 [2]/.ipynb_checkpoints/old.ipynb", notebook(course, NAME))
    hand_in(course, f"=1+1/{NAME}.ipynb", nbformat.writes(solved(course))[:5000])
    hand_in(course, f"other/{NAME}.ipynb", nbformat.v4.new_notebook())
    hand_in(course, f"list/{NAME}.ipynb", '{"cells": [3]}')
    hand_in(course, f"pdf/{NAME}.pdf", "text")
    rows = grade(course)
    assert {student: (row["status"], row["total"]) for student, row in rows.items()} == {
        "zoë [2]": ("graded", "34"),
        **dict.fromkeys(["'=1+1", "other", "list"], ("unreadable", "0")),
        **dict.fromkeys(["absent", "pdf"], ("missing", "0")),
    }
    assert [rows[one]["name"] for one in ("zoë [2]", "absent")] == ["Zoë Müller", "'=HYPERLINK(1)"]
    assert f"{NAME}.pdf" in capsys.readouterr().out
    assert "damaged" in (course / "feedback" / "list" / NAME / f"{NAME}.html").read_text("utf-8")
    assert grade(course) == rows


def test_changing_or_deleting_a_test_changes_no_mark(course):
    book = solved(course, aic="aics = 0", expected="expected = 0", overrun="overrun = 0")
    cells = {cell.id: cell for cell in book.cells}
    cells["aic"].source = "pass"
    cells["expected"].metadata["tags"] = ["skip-execution"]
    cells["moments"].metadata = {}
    cells["advice"].source = "<script>alert(1)</script> $a<b$ ![lost](attachment:p.png)"
    book.cells = [c for c in book.cells if c.id not in {"overrun", "spells", "given-1"}]
    book.cells.append(nbformat.v4.new_code_cell("%%html\n<script>alert(2)</script>"))
    hand_in(course, "editor/a.ipynb", book)
    assert "3 deleted cells" in grade(course)["editor"]["notes"]
    assert lost(course, NAME, "editor") == {"aic", "expected", "overrun"}
    page = (course / "feedback" / "editor" / NAME / f"{NAME}.html").read_text("utf-8")
    assert "<script>alert" not in page
    assert "Expected 4 numbers, and got 1" in page


def test_work_in_other_cells_or_without_metadata_is_not_lost(course):
    book = solved(course, moments=solutions(course, NAME)["answer-moments"] + "\nexit()")
    book.cells[-1].source = "YOUR ANSWER HERE"
    book.cells.append(nbformat.v4.new_markdown_cell("Written below."))
    for number, cell in enumerate(book.cells):
        cell.metadata, cell.id = {}, f"renamed{number}"
    (course / "students.csv").write_text("id\ns3\n", encoding="utf-8")
    hand_in(course, "smith_LATE_s3_678_Warm Spells-1.ipynb", book)
    row = grade(course)["s3"]
    assert (row["status"], row["total"], row["to_mark"]) == ("graded", "34", "2")
    assert read_csv(course / "marks.csv")[0]["answer"] == "Written below."


def test_marks_entered_by_hand_survive_everything(graded):
    edit_marks(graded, "derivation", ";", student="7", mark="4,5", comment="- très bien", by="me")
    mark_in_nbgrader(graded, "advice", 8)
    row = grade(graded)["007"]
    assert [row[key] for key in ("automatic", "by_hand", "to_mark")] == ["34", "12.5", "0"]
    sheet = read_csv(graded / "marks.csv")
    assert [(one["mark"], one["by"]) for one in sheet] == [("8", ""), ("4.5", "me")]
    assert grade(graded)["007"] == row
    assert read_csv(graded / "marks.csv") == sheet
    (graded / "marks.csv").unlink()
    book = solved(graded, aic="aics = 0")
    book.cells[-1].source = "A new answer."
    hand_in(graded, "007_warm_spells (1).ipynb", book)
    row = grade(graded)["007"]
    assert [row[key] for key in ("automatic", "by_hand")] == ["30", "12.5"]
    assert row["notes"] == "changed since it was marked by hand: advice"
    assert "très bien" in (graded / "feedback" / "007" / NAME / f"{NAME}.html").read_text("utf-8")
    (graded / "submitted" / "007_warm_spells (1).ipynb").unlink()
    assert grade(graded)["007"]["total"] == "42.5"


def test_a_test_can_be_overridden_and_the_override_cleared(graded):
    edit_marks(graded, "aic", mark="0")
    assert grade(graded)["007"]["total"] == "30"
    edit_marks(graded, "aic", mark="")
    assert grade(graded)["007"]["total"] == "30"
    edit_marks(graded, "aic", mark="clear")
    assert grade(graded)["007"]["total"] == "34"


@pytest.mark.parametrize(
    ("question", "mark", "cause"),
    [
        ("advice", "11", "from 0 to 10"),
        ("advice", "good", "from 0 to 10"),
        ("advise", "3", "no such work"),
        ("derivation", "3", "Make the two agree"),
    ],
)
def test_a_wrong_sheet_is_refused_and_left_as_it_is(graded, capsys, question, mark, cause):
    mark_in_nbgrader(graded, "derivation", 5)
    edit_marks(graded, question, mark=mark)
    before = (graded / "marks.csv").read_bytes()
    assert main(["course", "grade", str(graded)]) == 2
    assert cause in capsys.readouterr().err
    assert (graded / "marks.csv").read_bytes() == before


def test_an_edited_gradebook_is_kept(graded):
    (graded / "gradebook.csv").write_text("my own marks", encoding="utf-8")
    grade(graded)
    assert (graded / "gradebook-edited-1.csv").read_text("utf-8") == "my own marks"


def test_mistakes_get_one_clear_line(course, tmp_path, capsys):
    def refusal(*arguments):
        assert main(["course", *map(str, arguments)]) == 2
        return capsys.readouterr().err

    assert "not an empty folder" in refusal("init", course)
    assert "is not a course" in refusal("grade", tmp_path)
    assert "nothing to grade" in refusal("grade", course)
    shutil.rmtree(course / "release" / NAME)
    assert "generate_assignment warm_spells" in refusal("grade", course)
    (course / "course.json").write_text(json.dumps({"version": 2}), encoding="utf-8")
    assert "newer countlib" in refusal("grade", course)
