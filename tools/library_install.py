"""The site's install commands, and the wheel that it offers so that they work with no source."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCE = re.compile(r"<!-- source -->.*?<!-- end -->", re.S)
COMMAND = re.compile(r'(?<=pip install )"\.(\[[\w,]+\])?"')


def build_wheel(folder: Path) -> Path:
    """pip would fetch hatchling first, and the build has no network."""
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    return next(folder.glob("countlib-*.whl"))


def without_source(text: str, wheel: str, repository: str | None) -> str:
    """docs/install.md installs from the folder that it is in, which a visitor does not have."""
    link = f"{{download}}`{wheel} <{wheel}>`"
    if repository:
        wanted = rf'"countlib\1 @ git+https://github.com/{repository}"'
        lead = (
            "The following command installs the library from its repository. It needs git. If you "
            f"do not have git, download {link} and give that file's path to pip instead."
        )
    else:
        wanted = rf'"./{wheel}\1"'
        lead = (
            f"Download {link}, which holds the whole library, and keep its name as it is. Move it "
            "to the folder that your terminal is in, and run the following command."
        )
    return COMMAND.sub(wanted, SOURCE.sub(lead, text))


def add_installer(page: Path, repository: str | None) -> None:
    text = without_source(
        page.read_text(encoding="utf-8"), build_wheel(page.parent).name, repository
    )
    page.write_text(text, encoding="utf-8")
