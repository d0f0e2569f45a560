"""Execute the chapters and write book/_build/html. Any warning fails the build."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat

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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--reuse", action="store_true", help="keep the outputs of pages whose code is unchanged"
    )
    reuse = parser.parse_args().reuse
    for old in BUILD.glob("*"):
        if not (reuse and old.name == ".jupyter_cache"):
            shutil.rmtree(old)
    # This environment's kernel must win over any "python3" kernel of the user's. matplotlib
    # builds its font cache first, because it would say so in a chapter's output.
    environment = os.environ | {"JUPYTER_PREFER_ENV_PATH": "1", "PYTHONUTF8": "1"}
    environment["TQDM_DISABLE"] = "1"
    environment.pop("MPLBACKEND", None)
    subprocess.run([sys.executable, "-c", "import matplotlib.font_manager"], check=True)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    options = ["--path-output", str(ROOT / "book"), "--warningiserror", "--keep-going"]
    return subprocess.run([*command, str(stage()), *options], env=environment).returncode


if __name__ == "__main__":
    sys.exit(main())
