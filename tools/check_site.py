"""Drive every page of the built book in Chromium, with nothing but the book to be reached."""

import argparse
import re
import shutil
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from axe_playwright_python.sync_playwright import Axe
from check_legible import PHONE, blind_spots, cut_off, invisible_text, stuck_drawer, unfold
from check_slides import deck_faults
from offer_pdf import PDF
from playwright.sync_api import Browser, Error, Page, Request, sync_playwright

SITE = Path(__file__).resolve().parents[1] / "book" / "_build" / "html"
SEARCHES = {"search.html?q=hurdle": "02_warm_spells", "search.html?q=Dask": "library/many"}
# The pages of each of these folders share a template, so axe, which is slow, reads only a few.
GENERATED, SAMPLE = ("reference/", "_modules/"), 4
# What a reader should never see: by the selector that finds it, and in the prose.
FAULTS = {
    "erroneous mathematics": "mjx-merror, mjx-mtext[style*='red']",
    "unrendered mathematics": "article .math:not(:has(mjx-container))",
    "a warning or an error as output": ".cell:not(.tag_warns) .output.stderr, .output.traceback",
    "a picture without alt text": "article img:is(:not([alt]), [alt=''], [alt$='.png'])",
    "a blank number": "span.pasted-text:empty",
    "markup that Sphinx could not read": ".problematic, .system-message",
    "no description": "head:not(:has(meta[name=description]:not([content=''])))",
}
RAW = re.compile(
    r"\$[^$\n]*\\[a-z]+[^$\n]*\$|\{(glue|ref|eq|numref|cite|py|term)\b[\w:]*\}|\bnan\b"
)
PROSE = """() => { const copy = document.querySelector('article').cloneNode(true);
  copy.querySelectorAll('pre, code, .math, .cell_output, dt').forEach(part => part.remove());
  return copy.textContent }"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments: Any) -> None:
        pass


def content_faults(page: Page) -> Iterator[str]:
    yield from (fault for fault, selector in FAULTS.items() if page.locator(selector).count())
    if raw := RAW.search(page.evaluate(PROSE)):
        yield f"raw text: {raw[0]}"
    if not page.evaluate("[...document.images].every(i => i.complete && i.naturalWidth)"):
        yield "a picture that did not load"


@cache
def anchors(file: Path) -> set[str]:
    return set(re.findall(r'\bid="([^"]*)"', file.read_text(encoding="utf-8")))


def broken_links(page: Page, site: Path, home: str) -> Iterator[str]:
    for address in set(page.evaluate("[...document.links].map(link => link.href)")):
        if address.startswith(home):
            parts = urlsplit(address)
            file = site / unquote(parts.path).lstrip("/")
            if not file.is_file() or (
                parts.fragment and unquote(parts.fragment) not in anchors(file)
            ):
                yield f"a broken link to {address.removeprefix(home)}"


def stuck_controls(page: Page, is_chapter: bool) -> Iterator[str]:
    solutions, sliders = page.locator(".solution").all(), page.locator(".countlib-slider").all()
    if is_chapter and not (solutions and sliders):
        yield "no solutions, or no slider"
    for solution in solutions:
        text = solution.locator("section, .admonition-title ~ *").first
        before = solution.evaluate("box => box.offsetHeight")
        solution.locator(".admonition-title").dispatch_event("click")
        if not (text.is_visible() and solution.evaluate("box => box.offsetHeight") > before):
            yield "a solution that does not unfold"
    for slider in sliders:
        seen = []
        for key in ("Home", "ArrowRight", "End"):
            slider.locator("input").press(key)
            shown = slider.locator("img:visible")
            seen.append((shown.get_attribute("src"), slider.locator("output").inner_text()))
        if any(len(set(states)) < 3 for states in zip(*seen, strict=True)):
            yield "a slider that does not move its figure"


def barriers(page: Page, theme: str) -> Iterator[str]:
    # axe would fetch the style sheets again, from the wrong folder.
    options: dict[str, Any] = {"preload": False, "resultTypes": ["violations"]}
    if theme == "dark":  # only the colours differ
        options["runOnly"] = ["link-in-text-block"]
    # invisible_text measures contrast far faster, and fails a ratio of 1, which axe lets pass.
    options["rules"] = {"color-contrast": {"enabled": False}}
    if not page.evaluate("'axe' in window"):
        page.add_script_tag(content=Axe().axe_script)
    for found in page.evaluate("async o => (await axe.run('article', o)).violations", options):
        if found["impact"] in {"serious", "critical"}:
            example = found["nodes"][0]["html"][:100]
            yield f"axe: {found['id']} in {len(found['nodes'])} places, as {example}"


def colour_faults(page: Page, themes: list[str], with_axe: bool) -> Iterator[str]:
    for theme in themes:
        page.evaluate(
            "t => { const d = document.documentElement.dataset; d.theme = d.mode = t }", theme
        )
        for fault in [*invisible_text(page), *(barriers(page, theme) if with_axe else [])]:
            yield f"{theme} theme, {fault}"


def page_faults(page: Page, site: Path, home: str, name: str, with_axe: bool) -> Iterator[str]:
    if name.startswith("search.html"):  # it has no article
        if name in SEARCHES:
            page.wait_for_selector(f"ul.search a[href*='{SEARCHES[name]}']")
        return
    page.evaluate("window.MathJax?.startup?.promise")
    yield from content_faults(page)
    yield from broken_links(page, site, home)
    if name.startswith("slides/"):  # a deck has one theme, and is scaled whole to the screen
        yield from deck_faults(page)
        yield from colour_faults(page, ["light"], with_axe)
        return
    if name == "index.html" and (site / PDF).exists() and not page.locator(f"[href='{PDF}']").all():
        yield "no link to the PDF"
    yield from stuck_controls(page, name.startswith("chapters/"))
    unfold(page)
    yield from cut_off(page, 1280)
    yield from colour_faults(page, ["light", "dark"], with_axe)
    yield from cut_off(page, PHONE)
    if name == "primer.html":
        yield from stuck_drawer(page)
        yield from blind_spots(browser().new_page())


@cache
def browser() -> Browser:
    """With no Chromium on the path, this needs `playwright install chromium`."""
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    chromium = sync_playwright().start().chromium
    return chromium.launch(executable_path=shutil.which("chromium"), args=offline)


@cache
def tab() -> tuple[Page, list[str]]:
    """A worker keeps one tab, whose cache saves most of a page's cost, and a list of its faults."""
    page, faults = browser().new_page(), list[str]()
    page.on(
        "console",
        lambda said: faults.extend(
            [f"console: {said.text} {said.location['url']}"] * (said.type == "error")
        ),
    )
    page.on("pageerror", lambda error: faults.append(f"script: {error}"))
    page.on("requestfailed", lambda request: faults.extend(unanswered(request)))
    return page, faults


def unanswered(request: Request) -> list[str]:
    """Leaving a page aborts what it was still fetching, which is no fault of the next."""
    return [f"no answer from {request.url}"] * (request.failure != "net::ERR_ABORTED")


def visit(site: Path, home: str, name: str, with_axe: bool) -> list[str]:
    page, faults = tab()
    faults.clear()
    page.set_viewport_size({"width": 1280, "height": 800})
    page.emulate_media(media="null")  # a deck is left as it prints
    try:
        page.goto(home + name)
        faults.extend(page_faults(page, site, home, name, with_axe))
    except Error as error:
        faults.append(f"the check could not finish: {error.message}")
    return [f"{name}: {fault}" for fault in dict.fromkeys(faults)]


def built_pages(site: Path) -> list[str]:
    """The largest come first, so that the workers finish together."""
    files = sorted(site.rglob("*.html"), key=lambda file: (-file.stat().st_size, file))
    names = [file.relative_to(site).as_posix() for file in files]
    return [name for name in names if not name.startswith(("_static/", "_downloads/"))]


def read_by_axe(pages: list[str]) -> set[str]:
    """Every written page, and generated pages of all sizes."""
    chosen = {name for name in pages if not name.startswith(GENERATED)}
    for folder in GENERATED:
        kind = [name for name in pages if name.startswith(folder)]
        chosen.update(kind[:: len(kind) // SAMPLE + 1])
    return chosen


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", help="such as primer.html; by default, every page")
    parser.add_argument("--site", type=Path, default=SITE, help="the folder of the built site")
    asked = parser.parse_args()
    if not (pages := asked.pages or built_pages(asked.site)):
        print("There is no built book. Run make book first.")
        return 2
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=str(asked.site)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    check = partial(visit, asked.site, f"http://127.0.0.1:{server.server_port}/")
    names, with_axe = [*pages, *SEARCHES], set(asked.pages) or read_by_axe(pages)
    faults = 0
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        for found in pool.map(check, names, [name in with_axe for name in names]):
            print("".join(f"{fault}\n" for fault in found), end="", flush=True)
            faults += len(found)
    print(f"{faults} faults." if faults else f"All {len(pages)} pages are sound.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
