"""Run ruff on the code cells of the book's pages. With --format, rewrite them in its style."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext

ROOT = Path(__file__).resolve().parents[1]


def ruff(*arguments: str) -> int:
    settings = ["--config", str(ROOT / "pyproject.toml"), "--no-cache"]
    settings += ["--line-length", "82"]  # what fits the page without scrolling
    return subprocess.run([sys.executable, "-m", "ruff", *arguments, *settings]).returncode


def copy_cells_back(notebook: Path, page: Path) -> None:
    """Replace only the code, so that the prose and the cells' options keep their layout."""
    text = page.read_text(encoding="utf-8")
    for old, new in zip(jupytext.read(page).cells, jupytext.read(notebook).cells, strict=True):
        if old.cell_type == "code":
            text = text.replace(f"\n{old.source}\n```", f"\n{new.source}\n```")
    page.write_text(text, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", action="store_true")
    rewrite = parser.parse_args().format
    pages = [*ROOT.glob("chapters/*.md"), *ROOT.glob("book/*.md"), *ROOT.glob("assignments/*.md")]
    pages = [page for page in pages if "{code-cell}" in page.read_text(encoding="utf-8")]
    with tempfile.TemporaryDirectory() as folder:
        notebooks = {page: Path(folder, f"{page.stem}.ipynb") for page in pages}
        for page, notebook in notebooks.items():
            jupytext.write(jupytext.read(page), notebook)
        status = ruff("format", folder) if rewrite else ruff("format", "--diff", folder)
        if rewrite:
            for page, notebook in notebooks.items():
                copy_cells_back(notebook, page)
        return ruff("check", folder) or status


if __name__ == "__main__":
    sys.exit(main())
