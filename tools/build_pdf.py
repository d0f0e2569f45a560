"""Typeset the book from the outputs that `make book` left, and add the PDF to the site."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from jupyter_cache import get_cache
from offer_pdf import PDF, offer_pdf
from print_pages import Printer, StaleCacheError, executed, latex, make_preface
from site_frame import site_address

import countlib
from countlib.course.installing import repository

ROOT = Path(__file__).resolve().parents[1]
BOOK = ROOT / "book"
SITE, WORK = BOOK / "_build" / "html", BOOK / "_build" / "print"
NAME = Path(PDF).stem
PACKAGES = (
    "texlive-xetex texlive-latex-extra texlive-fonts-recommended latexmk fonts-freefont-otf "
    "xindy tex-gyre fonts-dejavu"
)
_FAULT = re.compile(
    r"^(?:! .*|.*:\d+: .*Error.*|Missing character.*|.*(?:Reference|Citation|Hyper reference) .*"
    r"undefined.*|.*Label .* multiply defined.*|.*Float too large.*)",
    re.M,
)
_OVERFULL = re.compile(r"^Overfull \\[hv]box \(([\d.]+)pt too .*", re.M)
_SLACK = 3  # points, about a millimetre


def faults(log: str) -> list[str]:
    """What a LaTeX log reports that a reader would see, most of which LaTeX lets pass."""
    overfull = [found[0] for found in _OVERFULL.finditer(log) if float(found[1]) > _SLACK]
    return list(dict.fromkeys(_FAULT.findall(log) + overfull))


def toctree(*names: str) -> str:
    return "\n\n```{toctree}\n" + "\n".join(names) + "\n```\n\n"


def stage(source: Path) -> None:
    cache, printer = get_cache(BOOK / "_build" / ".jupyter_cache"), Printer()
    chapters = {f"chapters/{page.stem}": page for page in sorted(ROOT.glob("chapters/*.md"))}
    others = ["own_data", "reproducibility", "notation", "glossary", "data", "references"]
    pages = {"index": BOOK / "index.md", "primer": BOOK / "primer.md", **chapters}
    pages |= {name: BOOK / f"{name}.md" for name in others}
    notebooks = {name: executed(page, cache) for name, page in pages.items()}
    make_preface(notebooks["index"], (BOOK / "print" / "edition.md").read_text(encoding="utf-8"))
    printed = {name: printer.page(name, notebook) for name, notebook in notebooks.items()}
    for name, notebook in (printed | printer.solutions).items():
        printer.write(notebook, source / f"{name}.ipynb")
    written = {
        "contents": "# Counts in Time"
        + (latex(r"\startpreface") + toctree("index"))
        + (latex(r"\startprimer") + toctree("primer"))
        + (latex(r"\startchapters") + toctree(*chapters))
        + (latex(r"\startappendices") + toctree(*others[:2], "solutions", "folded", *others[2:])),
        "solutions": "# Solutions to the exercises"
        + (latex(r"\figuresstay") + toctree(*printer.solutions)),
        "folded": "\n\n".join(["# Folded code", *printer.folded]),
    }
    for name, text in written.items():
        (source / f"{name}.md").write_text(text, encoding="utf-8")
    for file in (BOOK / "references.bib", *BOOK.glob("print/*.sty"), BOOK / "print" / "conf.py"):
        shutil.copy(file, source)


def typeset(source: Path, folder: Path) -> list[str]:
    site = yaml.safe_load((BOOK / "_config.yml").read_text(encoding="utf-8"))
    settings = {
        "copyright": site["copyright"],
        "release": countlib.__version__,
        "site_inventory": SITE / "objects.inv",
        "site_address": site_address(repository()) or "",
    }
    sphinx = [sys.executable, "-m", "sphinx", "-b", "latex", "-q", "-W", "--keep-going"]
    options = [f"-D{key}={value}" for key, value in settings.items()]
    path = os.pathsep.join(filter(None, [str(ROOT / "tools"), os.environ.get("PYTHONPATH")]))
    # TeX breaks its log's lines at 79 characters unless told otherwise.
    env = os.environ | {"PYTHONPATH": path, "max_print_line": "10000"}
    if subprocess.run([*sphinx, *options, source, folder], env=env).returncode:
        return ["Sphinx reported the faults above."]
    env["XINDYOPTS"] = "-L english -C utf8 -M sphinx.xdy -I xelatex"
    latexmk = ["latexmk", "-pdfxe", "-interaction=nonstopmode", "-halt-on-error", f"{NAME}.tex"]
    run = subprocess.run(latexmk, cwd=folder, env=env, capture_output=True)
    log = folder / f"{NAME}.log"
    found = faults(log.read_text(encoding="utf-8", errors="replace")) if log.exists() else []
    if run.returncode and not found:
        found = [(run.stdout + run.stderr).decode(errors="replace")[-2000:]]
    if any("not found" in fault or "cannot be found" in fault for fault in found):
        found.append(f"A TeX package or a font is missing. The book needs: {PACKAGES}")
    return found and [*found, f"The line numbers are those of {log.with_suffix('.tex')}."]


def main() -> int | str:
    if missing := [tool for tool in ("xelatex", "latexmk", "xindy") if not shutil.which(tool)]:
        return (
            f"The PDF needs {', '.join(missing)}. Install TeX Live, or on Debian and Ubuntu run:\n"
            f"  sudo apt-get install --no-install-recommends {PACKAGES}"
        )
    if not (SITE / "objects.inv").exists():
        return "The PDF is made from the built book. Run `make book` first."
    shutil.rmtree(WORK, ignore_errors=True)
    try:
        stage(WORK / "source")
    except StaleCacheError as error:
        return f"{error}. Run `make book` first."
    if found := typeset(WORK / "source", WORK / "latex"):
        return "\n".join(["The PDF is not fit to print:", *found])
    print("Wrote", shutil.copy(WORK / "latex" / PDF, SITE))
    offer_pdf(SITE)
    return 0


if __name__ == "__main__":
    sys.exit(main())
