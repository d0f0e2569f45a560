"""What a command found, as text, as a web page and as JSON."""

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from countlib import __version__
from countlib.inference.summary import Summary

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem;
  color: #222; background: #fff; overflow-wrap: break-word }}
h1 {{ font-size: 1.5rem }} img {{ width: 100% }} figure {{ margin: 1.5rem 0 }}
figcaption, footer {{ color: #555; font-size: 0.9rem }}
table {{ display: block; overflow-x: auto; border-collapse: collapse; white-space: nowrap }}
td, th {{ padding: 0.15rem 0.6rem; text-align: right; border-bottom: 1px solid #ddd }}
tbody th {{ text-align: left; font-weight: normal }}
.note {{ border-left: 4px solid #D55E00; padding-left: 0.7rem }}
</style></head><body><main>
<h1>{title}</h1>
{body}
</main><footer><p>Made by countlib {version}.</p></footer></body></html>
"""


@dataclass
class Figure:
    """`draw` takes matplotlib axes. It is called only for a web page."""

    caption: str
    draw: Callable[[Any], Any]


@dataclass
class Report:
    """`parts` are paragraphs, tables and figures; `facts` are the same for a program."""

    title: str
    parts: list[str | pd.DataFrame | Figure]
    facts: dict[str, Any]
    trusted: bool = True
    notes: list[str] = field(default_factory=list)

    def as_text(self) -> str:
        shown = (_as_text(part) for part in self.parts if not isinstance(part, Figure))
        return "\n\n".join(shown)

    def as_html(self) -> str:
        notes = [f'<p class="note">{escape(note)}</p>' for note in self.notes]
        body = "\n".join([*notes, *map(_as_html, self.parts)])
        return _PAGE.format(title=escape(self.title), body=body, version=__version__)


def percent(chance: float) -> str:
    if chance < 0.001 or chance > 0.999:
        return "under 0.1%" if chance < 0.5 else "over 99.9%"
    return f"{chance:.0%}" if 0.1 <= chance <= 0.9 else f"{chance:.1%}"


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def _as_text(part: str | pd.DataFrame) -> str:
    if isinstance(part, pd.DataFrame):
        return re.sub(r"(?m) +$", "", part.to_string())
    return part if isinstance(part, Summary) else textwrap.fill(part, 88)


def _as_html(part: str | pd.DataFrame | Figure) -> str:
    if isinstance(part, Summary):
        return part.html
    if isinstance(part, pd.DataFrame):
        return str(part.to_html(border=0, escape=True))
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    picture, caption = base64.b64encode(_png(part)).decode(), escape(part.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{picture}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _png(figure: Figure) -> bytes:
    import matplotlib.figure  # noqa: PLC0415 (slow to import)

    from countlib.plots import use_style  # noqa: PLC0415

    # A dollar sign in a column's name is not mathematics, and a missing glyph is no fault.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        use_style()
        canvas, picture = matplotlib.figure.Figure(), io.BytesIO()
        figure.draw(canvas.subplots())
        if legend := canvas.axes[0].get_legend():  # above the axes, where it hides no data
            labels = [text.get_text() for text in legend.get_texts()]
            place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 4}
            canvas.axes[0].legend([*filter(None, legend.legend_handles)], labels, **place)
        canvas.savefig(picture, format="png")
    return picture.getvalue()
