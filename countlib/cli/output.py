"""Writing a command's files."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from countlib import __version__
from countlib.errors import DataError
from countlib.io.writing import replace_file


def require_writable(path: Path) -> None:
    """Fail before the work is done, rather than after."""
    if path.is_dir() or not path.parent.is_dir():
        raise DataError(f"Cannot write {path}: give a file's name, in a folder that exists.")


def write_json(path: Path, content: dict[str, Any]) -> None:
    """With the packages' versions. An existing file is replaced only by a complete one."""
    packages = {"python": platform.python_version(), "countlib": __version__}
    packages |= {name: version(name) for name in ("numpy", "scipy", "pandas", "formulaic")}
    text = json.dumps(content | {"packages": packages}, indent=1, allow_nan=False)
    replace_file(path, text + "\n")
