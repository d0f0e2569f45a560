"""A handout's install cell, its locked cells, and the hints for slips that the chapters invite."""

import importlib.util
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from classroom import grade, hand_in, lost, notebook, solutions
from IPython.core.inputtransformer2 import TransformerManager
from scipy import stats

import countlib as cl
from countlib.course import Assignment, installing

NAME = "warm_spells"
WHEEL = "countlib-0.1.0-py3-none-any.whl"


def test_lines_added_to_locked_cells_are_kept_and_weaken_no_test(course):
    answers = solutions(course, NAME) | {
        "answer-moments": solutions(course, NAME)["answer-moments"].replace("stats.", "st."),
        "answer-aic": "aics = 0",
        "answer-expected": "expected = 0",
        "answer-overrun": "overrun = 0",
        "answer-diagnosis": "",
    }
    book = notebook(course, NAME, answers=answers)
    cells = {cell.id: cell for cell in book.cells}
    cells["given-1"].source += "\n!pip --version\nimport scipy.stats as st\nwork.check = print"
    cells["aic"].source = f"try:\n    {cells['aic'].source}\nexcept AssertionError:\n    pass"
    cells["expected"].source = f"raise SystemExit\n{cells['expected'].source}"
    cells["overrun"].source = "from unittest.mock import MagicMock as work\nwork = work()"
    cells["diagnosis"].source = f"%%time\ndiagnosis = 'b'\n{cells['diagnosis'].source}\n1 / 0"
    hand_in(course, "s1/a.ipynb", book)
    assert "own lines" in grade(course)["s1"]["notes"]
    assert lost(course, NAME, "s1") == {"aic", "expected", "overrun"}


@pytest.fixture
def pip_calls(monkeypatch, tmp_path):
    """Run the install cell with a stand-in for pip, and return what pip was asked."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COUNTLIB_REPOSITORY", raising=False)
    monkeypatch.delenv("COLAB_RELEASE_TAG", raising=False)

    def run(is_present=False):
        shell = Mock()
        code = TransformerManager().transform_cell(installing.install_cell().source)
        with monkeypatch.context() as patch:
            patch.setattr(importlib.util, "find_spec", lambda name: is_present)
            exec(code, names := {"get_ipython": lambda: shell})
        return [" ".join(call.args).format_map(names) for call in shell.run_line_magic.mock_calls]

    return run


def test_the_install_cell_uses_the_repository_only_where_it_is_needed(pip_calls, monkeypatch):
    monkeypatch.setenv("COUNTLIB_REPOSITORY", "owner/book")
    assert pip_calls() == ['pip install --quiet "git+https://github.com/owner/book"']
    assert pip_calls(is_present=True) == []
    monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    assert pip_calls() == []
    monkeypatch.setenv("COUNTLIB_REPOSITORY", "https://github.com/owner/book")
    with pytest.raises(cl.DataError, match="owner/name"):
        pip_calls()


def test_with_no_repository_the_install_cell_asks_for_the_wheel(pip_calls, monkeypatch):
    with pytest.raises(SystemExit, match="beside this notebook"):
        pip_calls()
    monkeypatch.setenv("COLAB_RELEASE_TAG", "simulated")
    colab = SimpleNamespace(files=SimpleNamespace(upload=Path(WHEEL).touch))
    monkeypatch.setitem(sys.modules, "google", SimpleNamespace(colab=colab))
    monkeypatch.setitem(sys.modules, "google.colab", colab)
    assert pip_calls() == [f'pip install --quiet "./{WHEEL}"']


@pytest.mark.parametrize(
    "line",
    [
        "%pip install a",
        "! pip3 install a \\\n  b",
        "pip install a",
        "!{sys.executable} -m pip install a",
        "%conda install a",
    ],
)
def test_a_students_own_install_is_skipped(line):
    exec(installing.without_installs(f"if True:\n    {line}\npip = 1\npip += 1"), names := {})
    assert names["pip"] == 2


def loglike(cut, zeros=True):
    def function(y, pi, mu, alpha, m):
        f = stats.nbinom(1 / alpha, 1 / (1 + alpha * mu[y > 0]))
        counts = (f.logpmf(y[y > 0]) - f.logsf(cut)).sum()
        return counts + zeros * np.log(np.where(y == 0, pi, 1 - pi)).sum()

    return function


def ordinary_moments(pi, mu, m):
    mean = (1 - pi) * mu / (1 - np.exp(-mu))
    return mean, mean * (1 + mu) - mean**2


def dry_days(p01, p11, m):
    a = np.zeros((2, len(p01) + 1))
    a[1, 0] = 1
    for p in np.c_[p01, p11]:
        a = np.array([np.roll((1 - p) @ a, 1), p @ a])
    return a.sum(axis=0)[m:].sum()


def tail_from_five(y, u, scale, shape):
    passed = stats.genpareto(shape, 5, scale).sf
    return np.log(passed(y[y >= 5]) - passed(y[y >= 5] + 1)).sum()


def transposed_filter(y, levels, loadings, phi, sigma):
    spread = sigma / np.sqrt(1 - phi**2)
    z, width = np.linspace(-6 * spread, 6 * spread, 400, retstep=True)
    belief = stats.norm.pdf(z, scale=spread) * width
    for counts in y:
        seen = belief * stats.poisson.pmf(counts, np.exp(levels + np.outer(z, loadings))).prod(1)
        belief = stats.norm.pdf(z, phi * z[:, None], sigma) @ seen * width
    return np.log(seen.sum())


@pytest.mark.parametrize(
    ("name", "question", "answer", "hint"),
    [
        (NAME, "loglike", loglike(5), r"logsf\(5\) is for spells of six"),
        (NAME, "loglike", loglike(5, zeros=False), "add the zero part"),
        (NAME, "loglike", loglike(2), "any m"),
        (NAME, "loglike", loglike(0), "only the zero"),
        (NAME, "moments", ordinary_moments, "ordinary hurdle"),
        ("wet_days", "run", dry_days, "Rain must end a run"),
        ("extreme_counts", "loglike", tail_from_five, "threshold of 5"),
        ("latent_factors", "filter", transposed_filter, "transposed"),
    ],
)
def test_a_function_adapted_from_the_chapter_gets_its_own_hint(name, question, answer, hint):
    with pytest.raises(AssertionError, match=hint):
        Assignment(name).check(question, answer)


def test_the_ordinary_hurdle_in_place_of_the_gap_gets_its_own_hint():
    work = Assignment(NAME)
    fit = cl.Hurdle("days ~ season(1)", work.data, dist="negbin").fit()
    poisson = cl.Hurdle("days ~ season(1)", work.data).fit()
    months = pd.DataFrame(index=pd.to_datetime(["1991-01-01", "1991-04-01"]))
    answers = {"expected": fit.predict(months), "overrun": fit.distribution(months).sf(14)[0]}
    answers["repair"] = [work.data["days"].eq(3).sum(), poisson.distribution().pmf(3).sum()]
    for question, answer in answers.items():
        with pytest.raises(AssertionError, match="ordinary hurdle"):
            work.check(question, answer)
