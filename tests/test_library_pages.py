"""The pages of docs/, and the site's Library part that is made from them."""

import json
import re
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from myst_nb.core.read import read_myst_markdown_notebook
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
import library
from library_install import without_source

PAGES = sorted(ROOT.glob("docs/*.md"))


def read(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def run(text, folder, monkeypatch):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(plt, "show", lambda: None)  # there is no screen
    names = {}
    with plt.rc_context():
        for _, code, notes in library.examples(text):
            with warnings.catch_warnings(record=True) as given:
                warnings.simplefilter("always" if "warns" in notes else "error")
                exec(code, names)
            assert bool(given) == ("warns" in notes), code
            plt.close("all")
    return names


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=lambda page: page.name)
def test_the_examples_run_and_warn_only_where_they_say_so(page, tmp_path, monkeypatch):
    run(text := page.read_text(encoding="utf-8"), tmp_path, monkeypatch)
    for link in re.findall(r"\]\(([\w./-]+)[#)]", text):
        assert (page.parent / link).exists()


def test_every_page_is_in_the_contents():
    contents = (ROOT / "book" / "_toc.yml").read_text(encoding="utf-8")
    assert sorted(re.findall(r"file: library/(\w+)", contents)) == [page.stem for page in PAGES]


def test_the_guide_lists_the_pages_that_stand_under_it():
    contents = (ROOT / "book" / "_toc.yml").read_text(encoding="utf-8")
    under = re.search(r"library/guide\n +sections:\n((?: {10}- .*\n)+)", contents)[1]
    assert re.findall(r"\]\((\w+)\.md\)", read("guide")) == re.findall(r"library/(\w+)", under)


def test_the_quick_start_reads_its_results_correctly(tmp_path, monkeypatch):
    names = run(read("quickstart"), tmp_path, monkeypatch)
    fit, predicted = names["fit"], names["predicted"]
    ratios, mean, none = np.exp(fit.params), predicted.mean(), predicted.pmf(0)
    assert fit.converged and names["negbin"].aic - fit.aic > 10
    for phrase in [
        f"no visit are {ratios['zero:insurance[T.yes]']:.2f} times",
        f"that mean by {ratios['count:chronic']:.2f}.",
        f"{mean[0]:.1f} visits from the person without insurance and {mean[1]:.1f} from",
        f"are {none[0]:.0%} and {none[1]:.0%}.",
    ]:
        assert phrase in " ".join(read("quickstart").split())


def test_the_choice_of_model_reads_its_ranking_correctly(tmp_path, monkeypatch):
    poisson, negbin, inflated, hurdle = run(read("choosing"), tmp_path, monkeypatch)["fits"]
    assert hurdle.aic < negbin.aic < inflated.aic - 50 < poisson.aic - 100
    assert negbin.bic < hurdle.bic
    assert f"{np.mean(poisson.model.observed == 0):.0%} of the students" in read("choosing")


def test_the_numbers_shown_for_r_are_those_that_r_gave():
    stored = json.loads((ROOT / "tests/reference/regression.json").read_text(encoding="utf-8"))
    models = stored["biochemists"]["models"]
    assert f"f <- {models['negbin']['formula']}\n" in read("from_r")
    # The script stores alpha for theta, and has reversed the signs of the hurdle's zero part.
    alpha, hurdle = models["negbin"]["params"][-1], models["hurdle_negbin"]["params"][-2]
    given = [f"{value:.4f}" for value in (1 / alpha, -hurdle, models["zip"]["params"][-1])]
    assert re.findall(r"#> \[1\] (\S+)", read("from_r")) == given


def test_only_the_marked_blocks_become_cells():
    text = """# Title
```python
first = 1
```
<!-- not run -->
```python
skipped = 1
```
````markdown
```python
quoted = 1
```
````
<!-- warns -->
<!-- alt: A line: "rising" -->
```python
second = 2
```
"""
    cells = read_myst_markdown_notebook(library.notebook(text)).cells
    _, first, second = (cell for cell in cells if cell.cell_type == "code")
    assert (first.source, second.source) == ("first = 1", "second = 2")
    assert "output_stderr" not in first.metadata.mystnb
    assert second.metadata.mystnb == {"image": {"alt": 'A line: "rising"'}, "output_stderr": "show"}


@pytest.mark.parametrize(
    ("page", "written", "repository", "published"),
    [
        ("docs", "[a](models.md#formulas)", None, "[a](models.md#formulas)"),
        ("docs", "[`a`](../book/primer.md)", None, "[`a`](../primer.md)"),
        ("book", "[a\nb](../docs/course.md)", None, "[a\nb](library/course.md)"),
        ("docs", "[a](../Makefile)", "o/n", "[a](https://github.com/o/n/blob/HEAD/Makefile)"),
        ("docs", "[a](../Makefile)", None, "[a](/library/files/Makefile)"),
        ("docs", "[a](../tests)", None, "a"),
        ("docs", "`x[a](b)`", None, "`x[a](b)`"),
    ],
)
def test_a_link_for_github_is_moved_for_the_site(page, written, repository, published, tmp_path):
    assert library.relink(written, ROOT / page / "any.md", tmp_path, repository) == published


def test_a_link_to_nothing_stops_the_build(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"any\.md links to gone\.md"):
        library.relink("[a](gone.md)", ROOT / "docs" / "any.md", tmp_path, None)


@pytest.mark.parametrize(
    ("repository", "wanted"),
    [(None, "./w.whl{}"), ("o/n", "countlib{} @ git+https://github.com/o/n")],
)
def test_the_site_installs_without_the_source(repository, wanted):
    text = without_source(read("install"), "w.whl", repository)
    assert re.findall(r'pip install "(.*)"', text) == [
        wanted.format(extras) for extras in ("", "[formats,course]")
    ]
    assert "{download}`w.whl" in text and "clone" not in text
