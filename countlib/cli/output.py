"""Writing a command's files."""

import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from countlib import __version__
from countlib.errors import DataError


def require_writable(path: Path) -> None:
    """Fail before the work is done, rather than after."""
    if path.is_dir() or not path.parent.is_dir():
        raise DataError(f"Cannot write {path}: give a file's name, in a folder that exists.")


def as_json(content: dict[str, Any]) -> str:
    """With the packages' versions, and null for a number that is not finite."""
    packages = {"python": platform.python_version(), "countlib": __version__}
    packages |= {name: version(name) for name in ("numpy", "scipy", "pandas", "formulaic")}
    return json.dumps(_plain(content | {"packages": packages}), indent=1, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value
