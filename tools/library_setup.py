"""What runs, unseen, before the examples of a page of docs/."""

import atexit
import os
import shutil
import tempfile
import warnings

import pandas as pd
from IPython.core.getipython import get_ipython
from matplotlib.axes import Axes

import countlib as cl


def begin() -> None:
    os.chdir(folder := tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    cl.plots.use_style()
    pd.set_option("display.max_rows", 20, "display.min_rows", 6, "display.precision", 4)
    # The usual form names a temporary file of the machine that built the page.
    warnings.formatwarning = lambda message, category, *_, **__: f"{category.__name__}: {message}\n"
    if (shell := get_ipython()) and shell.display_formatter:
        # A plot returns its axes, whose name is no result.
        shell.display_formatter.ipython_display_formatter.for_type(Axes, lambda _: None)
