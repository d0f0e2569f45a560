"""The five assignments, graded by nbgrader."""

import os
import subprocess
import sys

import classroom
import jupytext
import numpy as np
import pytest
from classroom import errors, grade, hand_in, lost, notebook, solutions

import countlib as cl
from countlib.cli import main
from countlib.course import Assignment, notebooks, sources

every_assignment = pytest.mark.parametrize("name", sources.paths())

# Notebooks that have been handed out call these, so they can never be renamed.
QUESTIONS = {
    "wet_days": "wait loglike run bic odds weeks diagnosis repair",
    "warm_spells": "moments spells loglike aic expected overrun diagnosis repair",
    "extreme_counts": "bill loglike hpd aic shape posterior diagnosis repair",
    "mixtures_in_time": "moments em inar aic scores risks diagnosis repair",
    "latent_factors": "moments path filter aic factor overload diagnosis repair",
}


@every_assignment
def test_right_answers_earn_their_marks_and_wrong_ones_lose_only_theirs(course, name):
    questions = QUESTIONS[name].split()
    wrong, right = classroom.stored_answers(name)
    # Each of these two is wrong on half of the questions, and right in its own way on the rest.
    slips = {"odd": questions[::2], "even": questions[1::2]}
    hand_in(course, "solved/a.ipynb", notebook(course, name, answers=solutions(course, name)))
    hand_in(course, "untouched/a.ipynb", notebook(course, name))
    for student, slipped in slips.items():
        answers = {f"answer-{q}": wrong[q][1] if q in slipped else right[q] for q in questions}
        hand_in(course, f"{student}/a.ipynb", notebook(course, name, answers=answers))
    rows = grade(course)
    assert errors(course, name, "solved") == {}
    assert [rows["solved"][key] for key in ("total", "out_of", "to_mark")] == ["34", "50", "2"]
    assert [rows["untouched"][key] for key in ("total", "to_mark")] == ["0", "0"]
    for student, slipped in slips.items():
        raised = errors(course, name, student)
        assert lost(course, name, student) == set(slipped) == set(raised), raised
        assert all(wrong[question][0] in raised[question] for question in slipped), raised


@every_assignment
def test_the_released_notebook_holds_no_solution_check_or_hidden_test(new_course, name):
    released = notebook(new_course, name)
    text = "\n".join(cell.source for cell in released.cells)
    assert not any(word in text for word in ("SOLUTION", "HIDDEN", "CHECKS", "further =", "assert"))
    for cell in released.cells:
        if cell.metadata.get("nbgrader", {}).get("solution"):
            lines = [line for line in cell.source.splitlines() if not line.startswith("def ")]
            assert not any("=" in line or "return" in line for line in lines)
            assert cell.cell_type == "code" or cell.source == "YOUR ANSWER HERE"
    assert notebooks.student_notebook(name) == released


@every_assignment
def test_every_private_cell_is_read_without_jupytext(name):
    path = sources.paths()[name]
    private = [cell.source for cell in jupytext.read(path).cells if cell.metadata.get("private")]
    assert [
        code.strip() for code in sources._PRIVATE_CELL.findall(path.read_text("utf-8"))
    ] == private
    assert list(sources.private_names(name)["CHECKS"]) == QUESTIONS[name].split()


def test_nbgraders_own_commands_work_on_a_course_with_variants(tmp_path):
    main(["course", "init", str(root := tmp_path / "course"), "--variants"])
    name, answers = "warm_spells", solutions(root, "warm_spells")
    answers["student-id"] = 'STUDENT_ID = "ann"'
    theirs = Assignment(name, student="ann").data
    fit = cl.Hurdle("days ~ season(1)", theirs, min_count=3).fit()
    numbers = [int(theirs["days"].eq(3).sum()), float(fit.distribution().pmf(3).sum())]
    answers["answer-repair"] = f"threes = {numbers}"
    for student in ("Ann", "bob"):  # Bob has copied the whole notebook, ID and all
        hand_in(root, f"{student}/{name}/{name}.ipynb", notebook(root, name, answers=answers))
    command = [sys.executable, "-m", "nbgrader", "autograde", name, "--student", "bob"]
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1"}
    subprocess.run(command, cwd=root, env=environment, check=True, capture_output=True)
    assert lost(root, name, "bob") == {"repair"}
    rows = grade(root)
    assert (rows["Ann"]["total"], rows["Ann"]["notes"]) == ("34", "")
    assert (rows["bob"]["total"], rows["bob"]["notes"]) == ("30", "the ID in the notebook is 'ann'")


@every_assignment
def test_a_variant_depends_on_the_id_and_not_on_its_spelling(name):
    one = Assignment(name, student="Zoë").data
    assert one.equals(Assignment(name, student=" zoe\u0308").data)
    assert not one.equals(Assignment(name, student="Zoe").data)
    with pytest.raises(cl.DataError, match="student ID"):
        Assignment(name, student="")


def test_variants_never_change():
    totals = [Assignment(name, student="s1").data.to_numpy()[:, 0].sum() for name in QUESTIONS]
    assert totals == [442, 388, 2937, 1898, 617]


def test_the_grid_filters_check_agrees_with_importance_sampling():
    data = cl.datasets.load("meningococcus")[["youths", "adults"]]
    model = cl.DynamicFactor(["youths ~ 1", "adults ~ 1"], data)
    exact = sources.private_names("latent_factors")["backwards"]
    found = exact(data.to_numpy(), np.array([2.3, 1.8]), np.array([1, 0.8]), 0.7, 0.25)
    sampled = model.loglike([2.3, 1.8, 0.8, 0.7, 0.25], importance=20_000, seed=1)
    assert found == pytest.approx(sampled, abs=0.02)


@pytest.mark.parametrize(
    ("question", "answer", "hint"),
    [
        ("odds", None, "Expected 3 numbers, and got None"),
        ("odds", [1, 2], "Expected 3 numbers, and got 2"),
        ("odds", [2.4238, 3.354, 4.641], "another order"),
        ("odds", [3.354, 2.4238, 9], "number 3"),
        ("odds", [3.4, 2.4, 4.6], "rounded too far"),
        ("weeks", [51.44, 14.77], "percentage"),
        ("weeks", [0.4856, 0.8523], "opposite event"),
        ("repair", -1.13, "sign"),
        ("diagnosis", "abcd", "one of the letters"),
        ("diagnosis", "", "one of the letters"),
        ("wait", 3.0, "Expected a function"),
        ("wait", lambda a, b, m: None, "returns nothing"),
        ("wait", lambda a, b, m: 1 / 0, "raised ZeroDivisionError"),
        ("wait", lambda a, b, m: cl.distributions.Poisson(a).mean(), "from scratch"),
    ],
)
def test_a_failed_check_says_what_kind_of_slip_it_is(question, answer, hint):
    with pytest.raises(AssertionError, match=hint):
        Assignment("wet_days").check(question, answer)


def test_the_self_check_does_not_give_away_the_diagnosis(capsys):
    for letter in "abcd":
        Assignment("wet_days").check("diagnosis", letter)
    assert len(set(capsys.readouterr().out.splitlines())) == 1
