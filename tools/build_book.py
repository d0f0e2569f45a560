"""Execute the chapters and write book/_build/html. Any warning fails the build."""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from build_slides import add_slides
from downloads import add_downloads
from jupyter_cache import get_cache
from jupyter_cache.base import CacheBundleIn
from library import add_library
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbformat import NotebookNode
from reference.pages import add_reference
from traitlets.config import Config

from countlib.course import notebooks, sources

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "book" / "_build"


def stage() -> Path:
    """Copy the pages into one tree, as Sphinx needs. Links would not work on Windows."""
    source, skip = (
        BUILD / "source",
        shutil.ignore_patterns("_build", ".*", "__pycache__", "*.ipynb"),
    )
    shutil.copytree(ROOT / "book", source, ignore=skip)
    shutil.copytree(ROOT / "chapters", source / "chapters", ignore=skip)
    (source / "handouts").mkdir()
    for name in sources.paths():
        nbformat.write(notebooks.student_notebook(name), source / "handouts" / f"{name}.ipynb")
    return source


def execute(page: Path) -> NotebookNode | None:
    notebook = read_myst_markdown_notebook(page.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder:
        # A socket in a private folder, where the system has them, in place of an open port.
        private = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        config = Config(KernelManager=private)
        client = NotebookClient(notebook, timeout=600, record_timing=False, config=config)
        run = f"__import__('runpy').run_path({str(ROOT / 'tools' / 'vector_figures.py')!r});"
        client.extra_arguments = [f"--IPKernelApp.exec_lines={run}"]
        try:
            client.execute(cwd=str(page.parent))
        except CellExecutionError:
            return None  # Sphinx will run it again, and report the cell
    return notebook


def fill_cache(source: Path, cache: Any) -> None:
    """Run the pages side by side, which Sphinx would run in turn."""
    pages = []
    for page in sorted(source.rglob("*.md"), key=lambda page: -page.stat().st_size):
        if "{code-cell}" in (text := page.read_text(encoding="utf-8")):
            try:
                cache.match_cache_notebook(read_myst_markdown_notebook(text))
            except KeyError:
                pages.append(page)
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 5)) as pool:
        for page, notebook in zip(pages, pool.map(execute, pages), strict=True):
            if notebook is not None:
                cache.cache_notebook_bundle(
                    CacheBundleIn(notebook, str(page)), check_validity=False
                )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--reuse", action="store_true", help="keep the outputs of pages whose code is unchanged"
    )
    reuse, repository = parser.parse_args().reuse, os.environ.get("COUNTLIB_REPOSITORY")
    if repository and not re.fullmatch(r"[\w.-]+/[\w.-]+", repository):
        parser.error("COUNTLIB_REPOSITORY must be GitHub's owner/name")
    for old in BUILD.glob("*"):
        if not (reuse and old.name == ".jupyter_cache"):
            shutil.rmtree(old)
    # This environment's kernel must win over any "python3" kernel of the user's. matplotlib
    # builds its font cache first, because it would say so in a chapter's output.
    os.environ.update(JUPYTER_PREFER_ENV_PATH="1", PYTHONUTF8="1", TQDM_DISABLE="1")
    os.environ["OMP_NUM_THREADS"] = "1"  # the pages use the cores
    # matplotlib gives this warning by the clock, so a busy machine would fail the build.
    os.environ["PYTHONWARNINGS"] = "ignore:Creating legend with"
    os.environ.pop("MPLBACKEND", None)
    subprocess.run([sys.executable, "-c", "import matplotlib.font_manager"], check=True)
    source, cache = stage(), get_cache(BUILD / ".jupyter_cache")
    add_library(source, repository)
    fill_cache(source, cache)
    add_downloads(source, cache, repository)
    add_reference(source)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    options = ["--path-output", str(ROOT / "book"), "--warningiserror", "--keep-going"]
    status = subprocess.run([*command, str(source), *options]).returncode
    # docutils gives the entries a role that screen readers no longer take as a list's item.
    for page in BUILD.glob("html/references.html"):
        text = page.read_text(encoding="utf-8").replace('"doc-biblioentry"', '"listitem"')
        page.write_text(text, encoding="utf-8")
    return status or add_slides(BUILD / "html", cache)


if __name__ == "__main__":
    sys.exit(main())
