"""What the book's build makes from a chapter."""

import re
import sys

import nbformat
import pytest
from myst_nb.core.read import read_myst_markdown_notebook
from support import ROOT

import countlib as cl

sys.path.insert(0, str(ROOT / "tools"))
from downloads import links
from myst_to_plain import Converter

PAGE = """---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---

(here)=
# Title

{cite:t}`ryden2017` got {glue:text}`share:.0%` by {eq}`eq-a`; see {ref}`ex-a` and {ref}`it <here>`.

$$
x = 1
$$ (eq-a)

```{code-cell}
:tags: [remove-cell]
quote(share=0.25)
```

````{exercise} Try (pencil)
:label: ex-a

Show it.
````

```{solution-start} ex-a
```

So.

```{solution-end}
```
"""


def test_a_download_has_plain_prose_and_no_hidden_cell(tmp_path):
    (tmp_path / "references.bib").write_bytes((ROOT / "book" / "references.bib").read_bytes())
    (tmp_path / "03_page.md").write_text(PAGE, encoding="utf-8")
    data, name = (
        {"application/papermill.record/text/plain": "0.25"},
        {"scrapbook": {"name": "share"}},
    )
    output = nbformat.v4.new_output("display_data", data, metadata=name)
    executed = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(outputs=[output])])
    written = read_myst_markdown_notebook(PAGE)
    *cells, references = Converter(tmp_path).convert(written, executed).cells
    assert [cell.source for cell in cells] == [
        "# Title\n\nRydén (2017) got 25% by (3.1); see Exercise 3.1 and it.\n\n"
        "$$\nx = 1\n\\tag{3.1}\n$$",
        "### Exercise 3.1: Try (pencil)\n\nShow it.",
        "#### Solution",
        "So.",
    ]
    assert cells[2].metadata["jp-MarkdownHeadingCollapsed"]
    assert references.source.startswith("## References\n\n- J") and "Rydén" in references.source


def test_code_that_looks_like_a_label_takes_no_figures_number(tmp_path):
    (tmp_path / "references.bib").write_text("", encoding="utf-8")
    (tmp_path / "03_page.md").write_text(
        "{\n    name: fit\n}\n  figure:\n    name: fig-a\n", encoding="utf-8"
    )
    assert Converter(tmp_path).names == {"fig-a": "Figure 3.1"}


def test_colab_and_binder_wait_for_a_repository():
    assert "http" not in links("01_a", None)
    assert len(re.findall(r"https://\S+/own/book/\S+01_a.ipynb", links("01_a", "own/book"))) == 2


def test_a_slider_escapes_its_text_and_starts_where_asked():
    html = cl.plots.slider(lambda value, ax: f"<{value}>", "abc", "A & B", start="b").html
    assert 'value="1"' in html and ">&lt;b&gt;</output>" in html and "A &amp; B" in html
    with pytest.raises(TypeError, match="a sentence"):
        cl.plots.slider(lambda value, ax: None, "abc", "A")
