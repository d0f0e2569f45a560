"""Run the examples of pages of docs/ as the build does, and print what the site will show."""

import argparse
import base64
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from library import notebook
from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbformat import NotebookNode
from traitlets.config import Config


def run(page: Path) -> list[NotebookNode]:
    cells = read_myst_markdown_notebook(notebook(page.read_text(encoding="utf-8")))
    with tempfile.TemporaryDirectory() as folder:
        private = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        client = NotebookClient(cells, allow_errors=True, config=Config(KernelManager=private))
        client.execute(cwd=str(Path(__file__).parent))
    return [cell for cell in cells.cells if cell.cell_type == "code"]


def faults(cell: NotebookNode) -> Iterator[str]:
    warned = any(output.get("name") == "stderr" for output in cell.outputs)
    if warned != ("warns" in cell.metadata.get("tags", [])):
        yield "a warning, with no <!-- warns -->" if warned else "<!-- warns -->, with no warning"
    for output in cell.outputs:
        if output.output_type == "error":
            yield re.sub(r"\x1b\[[\d;]*m", "", "\n".join(output.traceback))


def shown(output: NotebookNode) -> str:
    if picture := output.get("data", {}).get("image/png"):
        with tempfile.NamedTemporaryFile(suffix=".png", delete=False) as file:
            file.write(base64.b64decode(picture))
        return f"[figure: {file.name}]"
    return output.get("text") or output.get("data", {}).get("text/plain", "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path, help="such as docs/models.md")
    os.environ.update(JUPYTER_PREFER_ENV_PATH="1", PYTHONUTF8="1", TQDM_DISABLE="1")
    os.environ.pop("MPLBACKEND", None)
    found = []
    for page in parser.parse_args().pages:
        if "{code-cell}" not in notebook(page.read_text(encoding="utf-8")):
            continue
        for cell in run(page):
            if "remove-cell" not in cell.metadata["tags"]:
                print(re.sub(r"(?m)^", ">>> ", cell.source), *map(shown, cell.outputs), sep="\n")
            found += [f"{page}: {cell.source.splitlines()[0]}: {fault}" for fault in faults(cell)]
    print("\n".join(found) or "Every example ran.")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
