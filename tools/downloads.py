"""Each chapter's notebook, and the links to it."""

import re
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from myst_to_plain import Converter
from nbformat import NotebookNode

from countlib import __version__

_INSTALL = """import importlib.util

if not importlib.util.find_spec("countlib"):
    %pip install --quiet "git+https://github.com/{repository}\""""
_FROM_WHEEL = f"""The library is not on PyPI, so download its `.whl` file from the page
"Installing countlib" on the book's site. Put that file beside this notebook, and run these commands
in their folder:

```sh
python -m pip install countlib-{__version__}-py3-none-any.whl jupyterlab
jupyter lab
```

In Colab, upload the file and run the first command in a cell, with `%pip` for `python -m pip`."""


def installing(repository: str | None) -> list[NotebookNode]:
    """The cells that open a download. pip never gets the bare name, which is not ours on PyPI."""
    needs = "This notebook needs Python 3.11 or later and the `countlib` library."
    if repository:
        how = f"The next cell installs it from <https://github.com/{repository}> if it is missing."
        code = [nbformat.v4.new_code_cell(_INSTALL.format(repository=repository))]
    else:
        how, code = _FROM_WHEEL, []
    return [nbformat.v4.new_markdown_cell(f"**Before you start.** {needs} {how}"), *code]


def binder_files(repository: str) -> dict[str, str]:
    """Binder's default Python is older than the library allows."""
    return {
        "requirements.txt": f"git+https://github.com/{repository}\n",
        "runtime.txt": "python-3.11\n",
    }


def links(stem: str, repository: str | None) -> str:
    """Colab and Binder open the branch `notebooks`, which the Pages workflow writes."""
    found = [f"{{download}}`Download this chapter as a notebook <../notebooks/{stem}.ipynb>`"]
    if repository:
        colab = f"https://colab.research.google.com/github/{repository}/blob/notebooks/{stem}.ipynb"
        binder = f"https://mybinder.org/v2/gh/{repository}/notebooks?labpath={stem}.ipynb"
        found += [f"[Open in Colab]({colab})", f"[Open in Binder]({binder})"]
    return " · ".join(found)


def add_downloads(source: Path, cache: Any, repository: str | None) -> None:
    (folder := source / "notebooks").mkdir()
    converter = Converter(source)
    for page in sorted(source.glob("chapters/*.md")):
        written = read_myst_markdown_notebook(text := page.read_text(encoding="utf-8"))
        try:
            executed = cache.get_cache_bundle(cache.match_cache_notebook(written).pk).nb
        except KeyError:
            continue  # a cell failed, which Sphinx will report
        notebook = converter.convert(written, executed)
        notebook.cells[1:1] = installing(repository)
        nbformat.write(notebook, folder / f"{page.stem}.ipynb")
        line = links(page.stem, repository) + "\n"  # a paragraph of its own
        page.write_text(re.sub(r"(?m)^(# .*)$", rf"\1\n\n{line}", text, count=1), encoding="utf-8")
    if repository:
        for name, text in binder_files(repository).items():
            (folder / name).write_text(text, encoding="utf-8")
