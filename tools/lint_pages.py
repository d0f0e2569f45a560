"""Run ruff on the code cells of the book and its assignments. With --format, rewrite them."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import jupytext
import nbformat

ROOT = Path(__file__).resolve().parents[1]
PAGE_WIDTH, CODE_WIDTH = 82, 100  # the first fits a page without scrolling


def lint(pages: list[Path], private: bool, rewrite: bool) -> int:
    """An assignment's private cells are a program of their own, which no page shows."""
    settings = ["--config", str(ROOT / "pyproject.toml"), "--no-cache", "--quiet"]
    settings += ["--line-length", str(CODE_WIDTH if private else PAGE_WIDTH)]
    with tempfile.TemporaryDirectory() as folder:

        def ruff(*arguments: str) -> int:
            command = [sys.executable, "-m", "ruff", *arguments, ".", *settings]
            return subprocess.run(command, cwd=folder).returncode

        copies = {page: Path(folder, f"{page.parent.name}_{page.stem}.ipynb") for page in pages}
        for page, copy in copies.items():
            cells = [nbformat.v4.new_code_cell(code) for code in code_cells(page, private)]
            nbformat.write(nbformat.v4.new_notebook(cells=cells), copy)
        status = ruff("format") if rewrite else ruff("format", "--check")
        if rewrite:
            for page, copy in copies.items():
                copy_cells_back(copy, page, private)
        return ruff("check") or status


def code_cells(page: Path, private: bool) -> list[str]:
    cells = (cell for cell in jupytext.read(page).cells if cell.cell_type == "code")
    return [cell.source for cell in cells if bool(cell.metadata.get("private")) == private]


def copy_cells_back(notebook: Path, page: Path, private: bool) -> None:
    """Replace only the code, so that the prose and the cells' options keep their layout."""
    text = page.read_text(encoding="utf-8")
    for old, new in zip(code_cells(page, private), nbformat.read(notebook, 4).cells, strict=True):
        text = text.replace(f"\n{old}\n```", f"\n{new.source}\n```")
    page.write_text(text, encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--format", action="store_true")
    rewrite = parser.parse_args().format
    folders = ("chapters", "book", "assignments")
    pages = [page for folder in folders for page in ROOT.glob(f"{folder}/*.md")]
    pages = [page for page in pages if "{code-cell}" in page.read_text(encoding="utf-8")]
    status = max(lint(pages, private, rewrite) for private in (False, True))
    if status and not rewrite:
        print("python tools/lint_pages.py --format mends the layout.")
    return status


if __name__ == "__main__":
    sys.exit(main())
