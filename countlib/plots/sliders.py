"""A figure with a slider, which needs no kernel once it is made."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

_MOST_FRAMES = 100
_MOVE = (
    "const box = this.closest('.countlib-slider'), frames = box.querySelectorAll('img');"
    "frames.forEach((frame, i) => frame.style.display = i == this.value ? '' : 'none');"
    "box.querySelector('output').textContent = frames[this.value].alt;"
    "this.setAttribute('aria-valuetext', frames[this.value].alt)"
)


@dataclass(frozen=True, repr=False)
class Slider:
    """A figure with a slider, as returned by `plots.slider`. It shows itself in a notebook.

    Attributes
    ----------
    html : str
        The frames and the slider, which can go in any web page.
    """

    html: str

    def _repr_html_(self) -> str:
        return self.html

    def __repr__(self) -> str:
        return "<A figure with a slider. It shows in a notebook.>"


def slider(
    draw: Callable[[Any, Axes], str], values: Sequence[Any], label: str, start: Any = None
) -> Slider:
    """Draw a figure for each of `values` in advance, and let a slider choose among them.

    Parameters
    ----------
    draw : callable
        Takes a value and axes. It returns a sentence on what the figure then shows, which appears
        under the slider and is read out by screen readers.
    values : sequence
        From 2 to 100 values, one for each position of the slider.
    label : str
        What the slider changes.
    start : object, optional
        The value to show first; by default the first.

    Returns
    -------
    Slider
        An object that shows itself in a notebook, and needs no kernel once it is made.

    Examples
    --------
    >>> import countlib as cl
    >>> def draw(mu, ax):
    ...     ax.bar(["mean"], [mu])
    ...     return f"The mean is {mu}."
    >>> cl.plots.slider(draw, [1, 2, 3], "Mean").html.count("<img")
    3
    """
    values = list(values)
    if not 2 <= len(values) <= _MOST_FRAMES:
        raise ValueError(f"A slider takes from 2 to {_MOST_FRAMES} values, not {len(values)}.")
    if start is not None and start not in values:
        raise ValueError(f"start={start!r} is not one of the values.")
    first, frames, sentences = 0 if start is None else values.index(start), [], []
    for place, value in enumerate(values):
        figure, picture = Figure(), io.BytesIO()
        sentence = draw(value, figure.subplots())
        if not isinstance(sentence, str):
            raise TypeError("draw must return a sentence that describes its figure.")
        figure.savefig(picture, format="png", dpi=120)
        sentences.append(escape(sentence))
        hidden = "" if place == first else ";display:none"
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        frames.append(f'<img alt="{sentences[-1]}" style="width:100%{hidden}" src="{source}">')
    return Slider(
        f'<div class="countlib-slider">{"".join(frames)}'
        f'<label style="display:block">{escape(label)}<input type="range" autocomplete="off" '
        f'min="0" max="{len(values) - 1}" value="{first}" aria-valuetext="{sentences[first]}" '
        f'style="display:block;width:98%" oninput="{escape(_MOVE)}"></label>'
        f'<output style="display:block;min-height:3em">{sentences[first]}</output></div>'
    )
