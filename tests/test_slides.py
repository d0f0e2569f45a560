"""A slide takes its parts from the chapter, and cannot name one that is not there."""

import copy
import sys

import pytest
from myst_nb.core.read import read_myst_markdown_notebook
from nbformat.v4 import new_output
from support import ROOT

sys.path.insert(0, str(ROOT / "tools"))
from build_slides import sections
from chapter_parts import Chapter, OutlineError

PAGE = r"""---
file_format: mystnb
kernelspec: {name: python3, display_name: Python 3}
---

# Title

Since 1961 the share was {glue:text}`share:.0%`.

$$
unlabelled = 0
$$

$$
\begin{aligned}
x &= a \\
&\quad + b
\end{aligned}
$$ (eq-long)

$$
\begin{aligned}
x &< a \\
y &= b
\end{aligned}
$$ (eq-pair)

| Model | Share |
|---|---|
| Ours | {glue:text}`share:.0%` |

```{code-cell} ipython3
---
mystnb:
  figure: {name: fig-a, caption: A caption.}
  image: {alt: A "rising" line.}
---
draw(rain)
```

```{code-cell} ipython3
print(rain)
```

```{code-cell} ipython3
:tags: [remove-cell]
quote(share=0.347)
```
"""
NAMES = {"fig-a": "Figure 1.1", "eq-long": "(1.1)", "eq-pair": "(1.2)"}


def made(outline):
    written = read_myst_markdown_notebook(PAGE)
    executed = copy.deepcopy(written)
    figure, printed, quoted = (cell for cell in executed.cells if cell.cell_type == "code")
    figure.outputs = [new_output("display_data", {"image/png": "AAAA"})]
    printed.outputs = [new_output("stream", text="wet < dry")]
    glued = {"application/papermill.record/text/plain": "0.347"}
    quoted.outputs = [new_output("display_data", glued, metadata={"scrapbook": {"name": "share"}})]
    return sections(f"Cover.\n\n## A point\n{outline}\n", Chapter(written, executed), "01_a", NAMES)


@pytest.mark.parametrize(
    ("outline", "expected"),
    [
        ("Since 1961, {{share}}.", "Since 1961, 35%."),
        ("figure: fig-a", 'alt="A &quot;rising&quot; line." src="data:image/png;base64,AAAA"'),
        ("figure: fig-a", '01_a.html#fig-a">Figure 1.1'),
        ("equation: eq-long", r"\[ x = a + b \]"),
        ("equation: eq-pair", r"x &amp;&lt; a \\ y &amp;= b"),
        ("code: draw(", ">draw<"),
        ("output: print(", "<pre>wet &lt; dry</pre>"),
        ("table: Ours", "<td>35%</td>"),
        ("answer: It is $a_i * b_i$.", r"\(a_i * b_i\)"),
    ],
)
def test_a_slide_shows_the_chapters_own_parts(outline, expected):
    assert expected in " ".join(made(outline).split())


@pytest.mark.parametrize(
    ("outline", "message"),
    [
        ("figure: fig-b", "no figure named 'fig-b'"),
        ("equation: eq-b", "no equation named 'eq-b'"),
        ("It was {{shares}}.", "no quoted result named 'shares'"),
        ("It was 35%.", "does not type 35%"),
        ("code: rain", "2 of the chapter's cells"),
        ("code: quote(", "0 of the chapter's cells"),
        ("output: draw(", "shows no text"),
        ("table: Theirs", "0 of the chapter's tables"),
        ("picture: fig-a", "no part called 'picture'"),
    ],
)
def test_an_outline_that_has_drifted_is_refused(outline, message):
    with pytest.raises(OutlineError, match=f"under 'A point', .*{message}"):
        made(outline)
