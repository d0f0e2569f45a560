"""What the printed book makes from a page, and what stops its build. None of this needs TeX."""

import sys

import pandas as pd
import pytest
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat.v4 import new_output
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
import build_pdf
from print_html import to_latex
from print_pages import Printer, StaleCacheError, executed

PAGE = """---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---

# Title

```{code-cell} ipython3
:tags: [hide-input]

draw()
```

```{exercise} A sum
:label: ex-sum

Add them.
```

```{solution-start} ex-sum
:class: dropdown
```

They make four.

```{solution-end}
```

See {ref}`ex-sum` and [the guide](../docs/claims.md).
"""


def text_of(notebook):
    return "\n".join(cell.source for cell in notebook.cells)


def test_solutions_and_folded_code_move_to_the_appendices(tmp_path):
    printer = Printer()
    page = printer.page("chapters/03_a", read_myst_markdown_notebook(PAGE))
    printer.write(page, tmp_path / "page.ipynb")
    body, solution = text_of(page), text_of(printer.solutions["chapters/03_a_solutions"])
    assert "They make four." in solution and "They make four." not in body
    assert r"\tosolution{ex-sum}" in body and r"\toexercise{ex-sum}" in solution
    assert "{ref}`Exercise 3.1 <ex-sum>` and {doc}`the guide </library/claims>`" in body
    assert "draw()" in printer.folded[-1] and r"\tofolded{1}" in body


def test_a_stale_cache_is_refused(tmp_path):
    (page := tmp_path / "page.md").write_text(PAGE, encoding="utf-8")
    cache = get_cache(tmp_path / "cache")
    with pytest.raises(StaleCacheError, match="has not been executed"):
        executed(page, cache)
    notebook = read_myst_markdown_notebook(PAGE)
    notebook.cells[1].outputs = [new_output("display_data", {"image/png": "AAAA"})]
    cache.cache_notebook_bundle(CacheBundleIn(notebook, str(page)), check_validity=False)
    with pytest.raises(StaleCacheError, match="vector figures"):
        executed(page, cache)


def test_a_table_keeps_its_columns_under_a_label_that_spans_rows():
    index = pd.MultiIndex.from_product([["a_b"], [1, 2]])
    table = to_latex(pd.DataFrame({"5%": [-1, 2]}, index).to_html())
    assert r"\frametable{llr}" in table and r"5\%" in table
    assert "a\\_b & 1 & \N{MINUS SIGN}1" in table and "{} & 2 & 2" in table


def test_unknown_html_is_refused():
    with pytest.raises(ValueError, match="<video>"):
        to_latex("<video></video>")


@pytest.mark.parametrize(
    "line",
    [
        "! Undefined control sequence.",
        "Missing character: There is no ☃ (U+2603) in font [FreeSerif.otf]!",
        "LaTeX Warning: Reference `a' on page 1 undefined on input line 3.",
        "LaTeX Warning: Hyper reference `a' on page 1 undefined on input line 3.",
        "LaTeX Warning: Citation `a' on page 1 undefined on input line 3.",
        r"Overfull \hbox (30.4pt too wide) detected at line 5",
    ],
)
def test_a_fault_in_the_log_is_found(line):
    assert build_pdf.faults(f"Underfull \\hbox (badness 1000)\n{line}\n[1]") == [line]


def test_without_tex_the_packages_are_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "texlive-xetex" in build_pdf.main()
