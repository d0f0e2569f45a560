"""Changing an assignment in a course, by the manual's own example."""

import re
import shlex
import shutil

import nbformat
import pytest
from classroom import grade, hand_in, lost, notebook, read_csv, solutions
from released.course import unpack
from support import ROOT

import countlib as cl
from countlib.cli import main
from countlib.course import Assignment, drafts, notebooks, sources

NAME = "warm_spells"
MANUAL = (ROOT / "docs" / "assignments.md").read_text(encoding="utf-8")


def change(root, old, new):
    path = root / "assignments" / f"{NAME}.md"
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8-sig", newline="\r\n")  # as Notepad may


def files(root):
    kept = (path for path in root.rglob("*") if path.is_file() and path.suffix != ".md")
    return {path: path.read_bytes() for path in kept}


@pytest.fixture(scope="module")
def edited_once(tmp_path_factory):
    """The first release's graded course, which has variants, after the manual's steps."""
    root = tmp_path_factory.mktemp("edited") / "stats301"
    unpack(ROOT / "tests" / "released" / "0.1.0" / "course.tar.xz", root)
    commands = re.findall(r"```sh\ncountlib (.*)\n```", MANUAL)
    edit, release = ([str(root) if w == root.name else w for w in shlex.split(c)] for c in commands)
    assert main(edit) == 0
    for old, new in re.findall(r"^\| The \w+ \| `(.*)` \| `(.*)` \|$", MANUAL, re.M):
        change(root, old, new)
    heading, added = re.search(
        r"heading `(.*?)`:\n\n````markdown\n(.*?)````", MANUAL, re.S
    ).groups()
    change(root, heading, f"{added}\n{heading}")
    assert main(release) == 0
    return root


@pytest.fixture
def edited(edited_once, tmp_path):
    return shutil.copytree(edited_once, tmp_path / "stats301")


def test_the_students_own_check_follows_the_edit(edited):
    cells = {cell.id: cell.source for cell in notebook(edited, NAME).cells}
    assert not any(word in "".join(cells.values()) for word in ("COVER", "SOLUTION", "== 0).mean"))
    names = {"STUDENT_ID": "s9"}
    for code in (
        cells["course-checks"],
        cells["given-1"],
        solutions(edited, NAME)["answer-overrun"],
    ):
        exec(code, names)
    work, january = names["work"], names["fit"].distribution(names["january"])
    assert work.data.equals(Assignment(NAME, student="s9").data)
    work.check("overrun", january.sf(16))
    with pytest.raises(AssertionError, match="none of the usual"):
        work.check("overrun", january.sf(14))
    with pytest.raises(AssertionError, match="includes 16 days"):
        work.check("overrun", january.sf(15))
    with pytest.raises(AssertionError, match="Give a share"):
        work.check("quiet", (work.data["days"] == 0).sum())


def test_grading_follows_the_edit_and_keeps_the_marks_given(edited):
    before = {row["student"]: row for row in read_csv(edited / "gradebook.csv")}
    with (edited / "students.csv").open("a", encoding="utf-8") as roster:
        roster.write("s9,Student s9\n")
    answers = solutions(edited, NAME) | {"student-id": 'STUDENT_ID = "s9"'}
    answers["answer-overrun"] = answers["answer-overrun"].replace("16", "14")
    hand_in(edited, "s9/a.ipynb", notebook(edited, NAME, answers=answers))
    rows = grade(edited)
    assert (rows["s9"]["total"], rows["s9"]["out_of"]) == ("33", "53")
    assert lost(edited, NAME, "s9") == {"overrun"}
    assert [rows["007"][key] for key in ("automatic", "by_hand")] == ["30", "11.5"]
    assert "earlier edition: overrun" in rows["007"]["notes"]
    assert "locked" not in rows["007"]["notes"]
    assert (rows["s2"]["automatic"], rows["s2"]["to_mark"]) == (before["s2"]["automatic"], "0")
    assert "A second answer." in [row["answer"] for row in read_csv(edited / "marks.csv")]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("COVER = 16", "COVER = 17", "fails the check of 'overrun': Not yet. This includes 17"),
        ("COVER = 16", "COVER = (", "SyntaxError"),
        (":answer: quiet", ":anwser: quiet", "has the options anwser"),
        (":answer: quiet\n", "", "has SOLUTION in it"),
        (":answer: quiet", ":answer: [quiet", "options cannot be read"),
        (":test: quiet", ":test: overrun", "two cells have the name overrun"),
        (":test: quiet", ":test: silent", "'quiet' cannot be removed"),
        (":points: 3", ":points: 2", "cannot be worth less than 3"),
        (":points: 3", ":points: three", "a number above 0"),
        (':private: true\n\nCHECKS["quiet"]', 'CHECKS["quiet"]', "holds a check"),
    ],
)
def test_a_faulty_edit_is_refused_and_changes_nothing(edited, capsys, old, new, cause):
    change(edited, old, new)
    before = files(edited)
    assert main(["course", "release", str(edited)]) == 2
    assert cause in capsys.readouterr().err
    assert files(edited) == before


def test_repeating_a_step_changes_nothing(edited, course, capsys):
    assert main(["course", "release", str(course)]) == 2
    assert main(["course", "edit", str(course), "warm_spell"]) == 2
    assert "Did you mean" in capsys.readouterr().err
    for root in (edited, course):
        before = files(root)
        assert main(["course", "edit", str(root), NAME]) == 0
        assert main(["course", "release", str(root)]) == 0
        said = capsys.readouterr().out
        assert "has not changed" in said and "differ" not in said
        assert files(root) == before


def test_a_test_that_cannot_fail_is_refused():
    role = {"nbgrader": {"grade": True}}
    cells = [nbformat.v4.new_code_cell("from unittest.mock import Mock\nwork = Mock()")]
    cells.append(nbformat.v4.new_code_cell("assert True", id="free", metadata=role))
    book = nbformat.v4.new_notebook(cells=cells)
    with pytest.raises(cl.DataError, match="free passes with no answer"):
        drafts.try_out(book, book, drafts.Limits(60, 2))


def test_a_broken_hint_and_damaged_checks_are_named():
    code = "from countlib.course.checks import Numbers\nprepare = lambda student: [1]\n"
    packed = sources.pack(code + "CHECKS = {'q': Numbers(len, {'Oops': lambda data: data[5]})}")
    with pytest.raises(cl.DataError, match="'Oops': IndexError"):
        Assignment(NAME, checks=packed)._try_hints()
    with pytest.raises(cl.DataError, match="damaged"):
        Assignment(NAME, checks=packed[:-20])
    with pytest.raises(cl.DataError, match="newer countlib"):
        Assignment(NAME, checks=packed.replace("format 1", "format 2"))


@pytest.mark.parametrize("name", sources.paths())
def test_a_new_cell_leaves_the_others_their_names(name, tmp_path):
    text = notebooks.whole_source(name).replace("## 1.", "```{code-cell}\nprint(1)\n```\n\n## 1.")
    (path := tmp_path / f"{name}.md").write_text(text, encoding="utf-8")
    old = notebooks.instructor_notebook(name)
    new = {cell.id: cell.source for cell in drafts.read(path, old, 1).cells}
    assert [cell.id for cell in old.cells if new[cell.id] != cell.source] == ["given-1"]
