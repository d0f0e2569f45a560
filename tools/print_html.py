"""The HTML that cells show, such as a DataFrame or the audit's lists, as LaTeX."""

import re

from bs4 import BeautifulSoup, Comment, Tag
from bs4.element import PageElement
from sphinx.util import texescape

texescape.init()

_AROUND = {
    "[document]": ("", ""),
    "div": ("", ""),
    "p": ("\n\n", "\n\n"),
    "br": ("\\newline\n", ""),
    "b": (r"\textbf{", "}"),
    "strong": (r"\textbf{", "}"),
    "i": (r"\emph{", "}"),
    "code": (r"\texttt{", "}"),
    "small": (r"{\footnotesize ", r"\par}"),
    "ul": ("\\begin{itemize}\n", "\\end{itemize}\n"),
    "li": (r"\item{} ", "\n"),
    "details": (r"\begin{unfolded}", "\\end{unfolded}\n"),
    "summary": (r"\unfoldedtitle{", "}"),
}


def to_latex(html: str) -> str:
    return _convert(BeautifulSoup(html, "html.parser"))


def _convert(element: PageElement) -> str:
    if isinstance(element, Comment):
        return ""
    if not isinstance(element, Tag):
        text = texescape.escape(re.sub(r"\s+", " ", str(element)), "xelatex")
        return re.sub(r"(?<![\w)}])(?:\\sphinxhyphen\{\}|-)(?=\d)", "\N{MINUS SIGN}", text)
    if element.name == "style":
        return ""
    if element.name == "table":
        return _table(element)
    if element.name not in _AROUND:
        raise ValueError(f"A cell shows <{element.name}>, which has no printed form.")
    before, after = _AROUND[element.name]
    if "countlib-summary" in element.get_attribute_list("class"):
        before, after = r"\begin{fitsummary}", r"\end{fitsummary}"
    return before + "".join(map(_convert, element.children)) + after


def _table(table: Tag) -> str:
    """Labels are set to the left and values to the right, as pandas sets them."""
    lines, width, labels = [], 0, 0
    spanned: dict[int, int] = {}  # for each column, the last row that a cell above covers
    heads = len(table.select("thead tr"))
    for place, row in enumerate(table.select("tr")):
        cells, column = [], 0
        for cell in row.select("th, td"):
            while spanned.get(column, -1) >= place:
                cells.append("")
                column += 1
            text = "".join(map(_convert, cell.children)).strip()
            across = int(str(cell.get("colspan", "1")))
            spanned[column] = place + int(str(cell.get("rowspan", "1"))) - 1
            cells.append(rf"\multicolumn{{{across}}}{{c}}{{{text}}}" if across > 1 else text)
            column += across
            if cell.name == "th" and place >= heads:
                labels = max(labels, column)
        width = max(width, column)
        lines.append("{}" * (not cells[0].startswith(r"\multi")) + " & ".join(cells) + r" \\")
        if place == heads - 1:
            lines.append(r"\midrule")
    columns = "l" * labels + "r" * (width - labels)
    return "\n".join([rf"\frametable{{{columns}}}{{%", *lines, "}\n"])
