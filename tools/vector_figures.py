"""Run in each page's kernel: keep a PDF beside each figure's PNG, for the printed book."""

import io
import re
from typing import Any

from IPython.core.getipython import get_ipython
from matplotlib.figure import Figure

from countlib.plots import sliders

frames: list[Figure] = []


def new_frame() -> Figure:
    """The slider's own figures are kept, since to draw one again could use up random numbers."""
    frames.append(Figure())
    return frames[-1]


def still(slider: sliders.Slider) -> bytes:
    """The frame at which the slider starts."""
    ((last, first),) = re.findall(r'max="(\d+)" value="(\d+)"', slider.html)
    frames[int(first) - int(last) - 1].savefig(file := io.BytesIO(), format="pdf")
    return file.getvalue()


shell: Any = get_ipython()
shell.run_line_magic("config", "InlineBackend.figure_formats = {'png', 'pdf'}")
shell.display_formatter.formatters["application/pdf"].for_type(sliders.Slider, still)
vars(sliders)["Figure"] = new_frame
