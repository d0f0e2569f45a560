"""Each chapter's notebook, and the links to it."""

import re
from pathlib import Path
from typing import Any

import nbformat
from myst_nb.core.read import read_myst_markdown_notebook
from myst_to_plain import Converter

_INSTALL = """import importlib.util

if not importlib.util.find_spec("countlib"):
    %pip install --quiet "git+https://github.com/{repository}\""""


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
        if repository:
            notebook.cells.insert(
                1, nbformat.v4.new_code_cell(_INSTALL.format(repository=repository))
            )
        nbformat.write(notebook, folder / f"{page.stem}.ipynb")
        line = links(page.stem, repository)
        page.write_text(re.sub(r"(?m)^(# .*)$", rf"\1\n\n{line}", text, count=1), encoding="utf-8")
    if repository:
        (folder / "requirements.txt").write_text(
            f"git+https://github.com/{repository}\n", encoding="utf-8"
        )
