"""Students' Markdown and mathematics, as the marking and feedback pages show them."""

import re

import pytest
from bs4 import BeautifulSoup
from classroom import notebook

from countlib.course import sources
from countlib.course.rendering import to_html

PICTURE = {"image/png": "iVBORw0K\nGgo="}


def rendered(text, attachments=None):
    return BeautifulSoup(to_html(text, attachments), "html.parser")


@pytest.mark.parametrize("name", sources.paths())
def test_every_formula_of_an_assignment_renders(new_course, name):
    cells = notebook(new_course, name, "source").cells
    text = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    page = rendered(text)
    assert len(page.select("math")) == len(re.findall(r"\$+", text)) / 2 > 5
    assert not {"$", "\\"} & set(page.text)


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("$a*b$ and *c*", "a\N{ASTERISK OPERATOR}b"),
        ("So $$a\n- b$$ holds", "a\N{MINUS SIGN}b"),
        ("| p |\n|---|\n| $P(a|b)$ |", "P(a|b)"),
        ("A stray ` tick\n\n$a<b$ `code`", "a<b"),
        (r"\(a\)", "a"),
        (r"\\[a\\]", "a"),
        ("Then\n\\begin{align}a&=b\\\\[1ex]\n&=c\\end{align}", "a=b=c"),
        (r"$$\begin{split}a&=b\end{split}\tag{1}$$", "a=b(1)"),
        (r"$$a \\ \text{if$b$} \mbox{c}$$", "aifbc"),
    ],
)
def test_mathematics_is_read_as_students_write_it(text, symbols):
    (formula,) = rendered(text).select("math")
    assert "".join(formula.text.split()) == symbols


@pytest.mark.parametrize(
    "latex",
    [r"\frac{1", r"\nonesuch x", r"\def\a{{\a}}\a", "{" * 50_000],
    ids=["unclosed", "unknown", "endless", "deep"],
)
def test_a_formula_that_cannot_be_set_is_shown_as_typed(latex):
    page = rendered(f"${latex}$ and $x$")
    assert page.select_one(".unrendered").text == latex
    assert page.math.text == "x"


def test_text_that_looks_like_markup_is_not_lost():
    page = rendered(r"If a<b and c>d,<br>pay \$5 or \$6: `$x$`")
    assert page.text.strip() == "If a<b and c>d,pay $5 or $6: $x$"
    assert page.br


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script><img src=x onerror=alert(1)><style>p{}</style>",
        "![a](https://example.invalid/a.png) ![b](/b.png) ![c](data:image/svg+xml;base64,AA==)",
        "[a](javascript:alert(1)) [b](data:image/png;base64,AA==)",
        r"$\text{<script>alert(1)</script>}$ $\href{javascript:alert(1)}{a}$ $<img src=x>\no$",
        '![$" onerror="alert(1)$](attachment:svg) ![a](attachment:quote)',
    ],
)
def test_nothing_runs_or_is_fetched(text):
    bad = {"svg": {"image/svg+xml": "AA=="}, "quote": {"image/png": '" onerror="alert(1)'}}
    page = rendered(text, bad)
    assert not page.select("script, style, img, [href], [src], [onerror]")


def test_each_pasted_picture_is_shown_once():
    text = "![$x$](attachment:é.png) ![](data:image/png;base64,AA==) ![](attachment:lost.png)"
    page = rendered(text, {"é.png": PICTURE, "never named.png": PICTURE})
    data = [image["src"].removeprefix("data:image/png;base64,") for image in page.select("img")]
    assert data == ["iVBORw0KGgo=", "AA==", "iVBORw0KGgo="]
    assert "cannot be shown here: attachment:lost.png" in page.text
