"""Turn each outline in slides/ into a deck: one HTML file that needs no other."""

import re
import sys
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from chapter_parts import QUOTE, Chapter, OutlineError
from jupyter_cache import get_cache
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from myst_nb.core.read import read_myst_markdown_notebook
from myst_to_plain import Converter
from pygments.formatters import HtmlFormatter

ROOT = Path(__file__).resolve().parents[1]
THEME = ROOT / "slides" / "theme"
_PART = re.compile(r"(?m)^([a-z]+): (.*)\n?")
_RESULT = re.compile(r"\{\{(\w+)\}\}")
# A formula stays on one line with its value and punctuation, and so does a range of years.
_UNBROKEN = re.compile(r'\(?<span class="math inline">[^<]*</span>( = )?[^\s<]*|\d+\u2013\d+')
_MARKDOWN = MarkdownIt("js-default", {"typographer": True}).use(
    dollarmath_plugin, renderer=lambda latex, _: rf"\({escape(latex)}\)"
)


def prose(text: str, chapter: Chapter) -> str:
    chapter.check_numerals(_RESULT.sub("", text))
    text = QUOTE.sub(r"{{\1}}", text)
    # A hyphen is too short to read as a minus sign from the back of a room.
    text = _RESULT.sub(lambda name: re.sub("^-", "\N{MINUS SIGN}", chapter.result(name[1])), text)
    return _UNBROKEN.sub(r'<span class="unbroken">\g<0></span>', _MARKDOWN.render(text))


def slide(outline: str, chapter: Chapter) -> tuple[str, list[str]]:
    """The slide's content, and the labels of the figures and equations that it shows."""
    heading, _, body = outline.partition("\n")
    above, beside, answer, labels = "", "", "", []
    for kind, name in _PART.findall(body):
        match kind:
            case "figure":
                beside += f'<div class="figure">{chapter.figure(name)}</div>'
            case "output":
                beside += f'<div class="result">{chapter.output(name)}</div>'
            case "table":
                above += prose(chapter.table(name), chapter)
            case "equation":
                above += chapter.equation(name)
            case "code":
                above += chapter.code(name)
            case "answer":
                answer += f'<div class="answer">{prose(name, chapter)}</div>'
            case _:
                raise OutlineError(f"a slide has no part called {kind!r}")
        labels += [name] * (kind in {"figure", "equation"})
    text = f'<div class="text">{prose(_PART.sub("", body), chapter)}{answer}</div>'
    content = f'{above}<div class="row">{beside}{text}</div>' if beside else above + text
    return f'{prose("## " + heading, chapter)}<div class="body">{content}</div>', labels


def sections(outline: str, chapter: Chapter, stem: str, names: dict[str, str]) -> str:
    """`names` gives each label's number in the book."""
    opening, *outlines = re.split(r"(?m)^## ", outline)
    page, number = f"../chapters/{stem}.html", int(stem[:2])
    cover = f"<p>Counts in Time · Chapter {number}</p><h1>{escape(chapter.title)}</h1>"
    keys = "Arrow keys, a click or a swipe turn the slides. F fills the screen."
    made = [(f'<div class="cover">{cover}{prose(opening, chapter)}</div>', keys)]
    for text in outlines:
        try:
            content, labels = slide(text, chapter)
        except OutlineError as error:
            raise OutlineError(f"under {text.splitlines()[0]!r}, {error}") from None
        links = []
        for label in labels:
            is_figure = names[label].startswith("Figure")
            anchor, word = (label, "") if is_figure else (f"equation-{label}", "Equation ")
            links.append(f'<a href="{page}#{anchor}">{word}{names[label]}</a>')
        made.append((content, " · ".join(links)))
    return "\n".join(
        f'<section aria-label="Slide {place}">{content}<footer>'
        f'<a href="{page}">Counts in Time, chapter {number}</a><span>{note}</span>'
        f"<span>{place} / {len(made)}</span></footer></section>"
        for place, (content, note) in enumerate(made, 1)
    )


def deck(title: str, slides: str) -> str:
    # MathJax's SVG output carries its own letters, so the file needs no fonts beside it.
    mathjax = files("sphinx-mathjax-offline") / "static" / "mathjax" / "tex-svg-full.js"
    colours = HtmlFormatter(style="a11y-high-contrast-light").get_token_style_defs(".highlight")
    return Template((THEME / "deck.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        slides=slides,
        style="\n".join([(THEME / "deck.css").read_text(encoding="utf-8"), *colours]),
        script=(THEME / "deck.js").read_text(encoding="utf-8"),
        mathjax=mathjax.read_text(encoding="utf-8"),
    )


def add_slides(site: Path, cache: Any) -> int:
    """Write the decks into the built site. Returns 1 if any could not be made."""
    (site / "slides").mkdir(parents=True, exist_ok=True)
    names, status = Converter(site.parent / "source").names, 0
    for page in sorted(ROOT.glob("chapters/*.md")):
        written = read_myst_markdown_notebook(page.read_text(encoding="utf-8"))
        outline = (ROOT / "slides" / page.name).read_text(encoding="utf-8")
        executed = cache.get_cache_bundle(cache.match_cache_notebook(written).pk).nb
        chapter = Chapter(written, executed)
        try:
            html = deck(chapter.title, sections(outline, chapter, page.stem, names))
        except OutlineError as error:
            print(f"slides/{page.name}: {error}", file=sys.stderr)
            status = 1
        else:
            (site / "slides" / f"{page.stem}.html").write_text(html, encoding="utf-8")
    return status


if __name__ == "__main__":
    build = ROOT / "book" / "_build"
    sys.exit(add_slides(build / "html", get_cache(build / ".jupyter_cache")))
