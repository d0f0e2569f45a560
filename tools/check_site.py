"""Drive every page of the built book in Chromium, with nothing but the book to be reached."""

import re
import shutil
import sys
import threading
from collections.abc import Iterator
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import Page, sync_playwright

SITE = Path(__file__).resolve().parents[1] / "book" / "_build" / "html"
# What a reader should never see: by the selector that finds it, and in the prose.
FAULTS = {
    "erroneous mathematics": "mjx-merror, mjx-mtext[style*='red']",
    "unrendered mathematics": "article .math:not(:has(mjx-container))",
    "a warning or an error as output": ".cell:not(.tag_warns) .output.stderr, .output.traceback",
    "a picture without alt text": "article img:is(:not([alt]), [alt=''], [alt$='.png'])",
    "a blank number": "span.pasted-text:empty",
    "markup that Sphinx could not read": ".problematic, .system-message",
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


def broken_links(page: Page, home: str) -> Iterator[str]:
    for address in set(page.evaluate("[...document.links].map(link => link.href)")):
        if address.startswith(home):
            parts = urlsplit(address)
            file = SITE / unquote(parts.path).lstrip("/")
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


def barriers(page: Page) -> Iterator[str]:
    for theme in ("light", "dark"):
        page.evaluate(
            "t => { const d = document.documentElement.dataset; d.theme = d.mode = t }", theme
        )
        page.wait_for_timeout(400)  # for the colours' transitions
        # axe would fetch the style sheets again, from the wrong folder.
        options = {"preload": False, "resultTypes": ["violations"]}
        for found in Axe().run(page, context="article", options=options).response["violations"]:
            if found["impact"] in {"serious", "critical"}:
                example = found["nodes"][0]["html"][:100]
                yield f"axe, {theme}: {found['id']} in {len(found['nodes'])} places, as {example}"


def sideways(page: Page) -> Iterator[str]:
    page.set_viewport_size({"width": 390, "height": 800})
    page.evaluate("document.querySelectorAll('article details').forEach(box => box.open = true)")
    page.wait_for_timeout(300)
    if (width := page.evaluate("document.documentElement.scrollWidth")) > 390:
        yield f"it is {width} px wide on a phone"


def visit(browser: Any, home: str, name: str) -> list[str]:
    page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.route(lambda address: not address.startswith((home, "data:")), lambda route: route.abort())
    page.on(
        "console",
        lambda said: faults.extend(
            [f"console: {said.text} {said.location['url']}"] * (said.type == "error")
        ),
    )
    page.on("pageerror", lambda error: faults.append(f"script: {error}"))
    page.on("requestfailed", lambda request: faults.append(f"no answer from {request.url}"))
    page.goto(home + name, wait_until="networkidle")
    if name.startswith("search"):
        page.wait_for_selector("ul.search li")
        if not page.locator("ul.search a[href*='02_warm_spells']").count():
            faults.append("the search does not find the chapter on hurdles")
    else:
        page.evaluate("window.MathJax?.startup?.promise")
        faults += [*content_faults(page), *broken_links(page, home)]
        faults += [
            *stuck_controls(page, name.startswith("chapters")),
            *barriers(page),
            *sideways(page),
        ]
    page.close()
    return [f"{name}: {fault}" for fault in dict.fromkeys(faults)]


def main() -> int:
    pages = [path.relative_to(SITE).as_posix() for path in sorted(SITE.rglob("*.html"))]
    pages = [name for name in pages if not name.startswith(("_", "search", "genindex"))]
    pages = sys.argv[1:] or pages
    if not pages:
        print("There is no built book. Run make book first.")
        return 2
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=str(SITE)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    home, faults = f"http://127.0.0.1:{server.server_port}/", []
    with sync_playwright() as driver:
        # With none on the path, Playwright's own: `playwright install chromium`.
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for name in [*pages, "search.html?q=hurdle"]:
            faults += visit(browser, home, name)
    print("\n".join(faults) or f"All {len(pages)} pages are sound.")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
