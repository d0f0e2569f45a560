"""A notebook's Markdown as HTML that runs nothing and fetches nothing, with MathML for formulas."""

import re
import secrets
from collections.abc import Mapping
from functools import cache
from html import escape
from typing import Any

import nh3
from markdown_it import MarkdownIt
from math_core import LatexError, LatexToMathML

STYLE = """
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math",
  "DejaVu Math TeX Gyre", math }
mtd { padding: 0.25ex 0.4em }
.formula { display: block; overflow: auto hidden; margin: 0.6em 0; padding: 0.3em 0 }
menclose[notation*=strike] { background: linear-gradient(to top left,
  transparent 47%, currentColor 49% 51%, transparent 53%) }
code.unrendered { white-space: pre-wrap; color: inherit; background: #fdf0d0 }
img { display: block; max-width: 100%; height: auto }
"""

_PICTURE = re.compile(r"data:image/(png|jpeg|gif|webp);base64,[A-Za-z0-9+/=\s]+")
_HTML_TAGS = """a blockquote br code em h1 h2 h3 h4 h5 h6 hr img li ol p pre s span strong table
tbody td th thead tr ul"""
_MATH_TAGS = """math menclose merror mfrac mi mmultiscripts mn mo mover mpadded mphantom mprescripts
mroot mrow ms mspace msqrt mstyle msub msubsup msup mtable mtd mtext mtr munder munderover"""
_ATTRIBUTES = """accent accentunder alt class columnspan depth display displaystyle form height
largeop linethickness lspace mathvariant maxsize minsize movablelimits notation rspace scriptlevel
start stretchy style symmetric title voffset width"""
_PROPERTIES = """border border-bottom border-left border-right border-top color font-style
font-weight justify-items math-depth math-style padding padding-left padding-right text-align
width"""
_IN_PARAGRAPH = r"(?:(?!\n\s*\n).)+?"
_CODE_OR_FORMULA = re.compile(
    rf"```.+?```|(?P<ticks>`++){_IN_PARAGRAPH}(?P=ticks)"
    rf"|\$\$(?P<display>{_IN_PARAGRAPH})\$\$"
    r"|\$(?P<inline>(?:\\.|(?!\n\s*\n)[^$\\])++)\$"
    r"|(?P<environment>\\begin\{(?P<name>[A-Za-z]+\*?)\}.+?\\end\{(?P=name)\})"
    rf"|\\\\?\((?P<round>{_IN_PARAGRAPH})\\\\?\)|\\\\?\[(?P<square>{_IN_PARAGRAPH})\\\\?\]"
    r"|\\[\\$`]",
    re.DOTALL,
)
_MOST_PARTS = 800
_DEFINITION = re.compile(r"\\([gex]?def|let|(new|renew|provide)command|Declare\w+)(?![A-Za-z])")
# Jupyter's MathJax knows these, and math-core knows them by other names.
_MACROS = {"substack": r"\begin{subarray}{c}#1\end{subarray}", "tag": r"\qquad\text{(#1)}"}
_MACROS |= dict.fromkeys(["mbox", "hbox"], r"\text{#1}")
_ENVIRONMENTS = {"split": "aligned", "eqnarray": "align*", "eqnarray*": "align*"}
# Unnumbered, as in Jupyter.
_ENVIRONMENTS |= {name: f"{name}*" for name in ("align", "equation", "gather", "multline")}


def to_html(markdown: str, attachments: Mapping[str, Any] | None = None) -> str:
    """HTML tags in the text are shown as typed, so that `a<b and c>d` loses nothing."""
    formulas: list[re.Match[str]] = []
    stamp = secrets.token_hex(8)

    def set_aside(found: re.Match[str]) -> str:
        if found.lastgroup in (None, "ticks"):
            return found[0]
        formulas.append(found)
        return f"{stamp}n{len(formulas) - 1}n"

    def put_back(found: re.Match[str]) -> str:
        formula = formulas[int(found[1])]
        kind = str(formula.lastgroup)
        return _formula(formula[kind], is_display=kind not in ("inline", "round"))

    # As in Jupyter, formulas go first: Markdown would take their * and | and - for its own.
    text = _CODE_OR_FORMULA.sub(set_aside, markdown)
    unshown = dict(attachments or {})
    html = _parser().render(text, {"attachments": attachments or {}, "unshown": unshown})
    html += "".join(f"<p>{picture(bundle, name)}</p>" for name, bundle in unshown.items())
    placeholder = re.compile(rf"{stamp}n(\d+)n")
    html = re.sub(  # inside a tag, a formula stays as it was typed
        r"<[^>]*>",
        lambda tag: placeholder.sub(lambda found: escape(formulas[int(found[1])][0]), tag[0]),
        html,
    )
    return _cleaner().clean(placeholder.sub(put_back, html))


def picture(bundle: Mapping[str, Any], name: str) -> str:
    """An attachment's or an output's picture. Not SVG, which can hold a program."""
    addresses = (f"data:{kind};base64,{''.join(data)}" for kind, data in bundle.items())
    return _image(next(filter(_PICTURE.fullmatch, addresses), ""), name)


def _image(address: str, name: str) -> str:
    if _PICTURE.fullmatch(address):
        return f'<img src="{"".join(address.split())}" alt="{escape(name)}">'
    return f"<em>[A picture that cannot be shown here: {escape((address or name)[:200])}]</em>"


def _formula(latex: str, is_display: bool) -> str:
    converter = LatexToMathML(macros=_MACROS, allow_unreliable_rendering=True, fancy_error=False)
    try:
        # math-core recurses, and a formula nested thousands deep would crash Python.
        if len(re.findall(r"[{\\^_]", latex)) > _MOST_PARTS or _DEFINITION.search(latex):
            raise LatexError("This formula is too long, or defines a command.")
        html = converter.convert_with_local_state(_respelled(latex), displaystyle=is_display)
    except LatexError as error:
        html = f'<code class="unrendered" title="{escape(str(error))}">{escape(latex)}</code>'
    return f'<span class="formula">{html}</span>' if is_display else html


def _respelled(latex: str) -> str:
    latex = re.sub(
        r"(\\begin|\\end)\{([a-z*]+)\}",
        lambda found: f"{found[1]}{{{_ENVIRONMENTS.get(found[2], found[2])}}}",
        latex,
    )
    latex = re.sub(  # \text{if $x$} becomes \text{if }x\text{}
        r"\\text\{[^{}]*\}", lambda text: re.sub(r"\$(.+?)\$", r"}\1\\text{", text[0]), latex
    )
    latex = re.sub(r"(\\\\)\[-?[\d.]+[a-z]{2}\]", r"\1", latex)  # extra space between lines
    if "\\\\" in latex and "\\begin" not in latex and "\\substack" not in latex:
        lines = "aligned" if "&" in latex else "gather*"
        return f"\\begin{{{lines}}}{latex}\\end{{{lines}}}"
    return latex


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("js-default")

    def text(renderer: Any, tokens: Any, place: int, options: Any, env: Any) -> str:
        return re.sub(r"&lt;br ?/?&gt;", "<br>", escape(tokens[place].content))

    def image(renderer: Any, tokens: Any, place: int, options: Any, env: Any) -> str:
        address = tokens[place].attrs["src"]
        for name, bundle in env["attachments"].items():
            if address == parser.normalizeLink(f"attachment:{name}"):
                env["unshown"].pop(name, None)
                return picture(bundle, name)
        return _image(address, tokens[place].content)

    parser.add_render_rule("text", text)
    parser.add_render_rule("image", image)
    return parser


@cache
def _cleaner() -> nh3.Cleaner:
    """A second guard, in case either converter lets something through."""

    def embedded_only(tag: str, attribute: str, value: str) -> str | None:
        is_picture = _PICTURE.fullmatch(value)
        if attribute == "src":
            return value if is_picture else None
        return None if attribute == "href" and value.lower().startswith("data:") else value

    return nh3.Cleaner(
        tags={*_HTML_TAGS.split(), *_MATH_TAGS.split()},
        attributes={"*": set(_ATTRIBUTES.split()), "a": {"href"}, "img": {"src"}},
        attribute_filter=embedded_only,
        filter_style_properties=set(_PROPERTIES.split()),
        url_schemes={"data", "http", "https"},
    )
