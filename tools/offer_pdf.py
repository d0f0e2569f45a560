"""Add the PDF to the front page's ways in. `make book` makes no PDF, so it writes no link."""

import re
import sys
from pathlib import Path

SITE = Path(__file__).resolve().parents[1] / "book" / "_build" / "html"
PDF = "counts-in-time.pdf"


def offer_pdf(site: Path) -> None:
    if not (site / PDF).is_file():
        sys.exit(f"There is no {PDF} to link to. Run make pdf.")
    text = (page := site / "index.html").read_text(encoding="utf-8")
    if f'href="{PDF}"' not in text:
        link = f'<a href="{PDF}"><strong>PDF</strong> to print</a>'
        text, found = re.subn(r'(?s)(<div class="ways\b.*?)</p>', rf"\1\n{link}</p>", text)
        if not found:
            sys.exit("The front page has no row of links to add the PDF to.")
        page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    offer_pdf(SITE)
