"""Install countlib from a wheel and from git, in new environments, and use it as a reader would."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = ["--quiet", "--constraint", str(ROOT / "constraints.txt")]


def try_out(requirement: str, folder: Path, notebooks: list[Path]) -> None:
    venv.create(folder / "env", with_pip=True)
    scripts = folder / "env" / ("Scripts" if os.name == "nt" else "bin")

    def run(program: str, *arguments: str) -> str:
        command = [str(scripts / program), *arguments]
        return subprocess.check_output(command, cwd=folder, text=True, encoding="utf-8")

    # The library first and alone, so that an extra cannot hide a missing dependency.
    run("python", "-m", "pip", "install", *PINS, requirement)
    (folder / "cases.csv").write_text(
        "cases;dose\n0;0,5\n1;1,0\n3;1,5\n2;2,0\n7;2,5\n", encoding="utf-8"
    )
    assert "count:dose" in run("countlib", "fit", "cases.csv", "cases ~ dose", "--report", "a.html")
    assert "as recorded" in run("countlib", "reproduce")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert "converged" in run("python", "-c", re.findall(r"```python\n(.*?)```", readme, re.S)[0])
    if notebooks:
        run("python", "-m", "pip", "install", *PINS, "ipykernel", "nbclient")
        copies = [shutil.copy(one, tempfile.mkdtemp(dir=folder)) for one in notebooks]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda copy: run("jupyter-execute", "--timeout=600", copy), copies))
    run(
        "python", "-m", "pip", "install", *PINS, "countlib[course]"
    )  # extends the one just installed
    run("countlib", "course", "init", "course")
    assert len(list(folder.glob("course/release/*/*.ipynb"))) == 5
    print(f"Works: {requirement}")


def main() -> None:
    os.environ.update(PYTHONUTF8="1", JUPYTER_PREFER_ENV_PATH="1", OMP_NUM_THREADS="1")
    if not (notebooks := sorted(ROOT.glob("book/_build/html/_downloads/*/0*.ipynb"))):
        sys.exit("There is no built book, whose notebooks are tried too. Run make book first.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", name]
        subprocess.run([*build, ROOT], check=True)
        try_out(next(folder.glob("*.whl")).as_uri(), folder / "wheel", notebooks)
        try_out(f"git+{ROOT.as_uri()}", folder / "git", [])


if __name__ == "__main__":
    main()
