"""What check_site.py asks of a deck: that it turns, fits, prints, and needs no other file."""

import re
from collections.abc import Iterator

from playwright.sync_api import Page

# A drawn formula is measured as a whole, since its pieces may be clipped on purpose.
OVERFLOWS = """slide => {
  const body = slide.querySelector('.body, .cover'), box = body.getBoundingClientRect();
  const parts = body.querySelectorAll(':not(mjx-container *), mjx-container > svg');
  return slide.scrollHeight > slide.clientHeight || [...parts].some(part => {
    const r = part.getBoundingClientRect();
    const isTooLong = part.matches('pre, p, li') && part.scrollWidth > part.clientWidth + 1;
    return r.width && (isTooLong || r.left < box.left - 1 || r.right > box.right + 1
      || r.top < box.top - 1 || r.bottom > box.bottom + 1) }) }"""
UNRENDERED = """slide => !!slide.querySelector(
    '.math:not(:has(svg)), [data-mml-node=merror], [data-mml-node=mtext][fill=red]')
  || /\\$|\\\\[a-z]+|\\{\\{/.test(slide.textContent)"""
SQUEEZED = "slide => [...slide.querySelectorAll('.figure')].some(f => f.offsetHeight < 320)"
FAULTS = {
    "overflows": OVERFLOWS,
    "has unrendered mathematics or markup": UNRENDERED,
    "leaves too little room for its figure": SQUEEZED,
}


def stuck_navigation(page: Page, count: int) -> Iterator[str]:
    def shown() -> list[str]:
        return page.locator("section:visible footer > :last-child").all_inner_texts()

    for key, number in [("End", count), ("ArrowLeft", count - 1), ("Home", 1), ("PageDown", 2)]:
        page.keyboard.press(key)
        if shown() != [f"{number} / {count}"]:
            yield f"the key {key} does not lead to slide {number}"
    page.mouse.click(20, 300)
    if shown() != [f"1 / {count}"]:
        yield "a click on the left does not turn back"


def deck_faults(page: Page) -> Iterator[str]:
    """Leaves the deck as it prints, so that later checks see every slide and answer."""
    page.evaluate("window.MathJax?.startup?.promise")
    if page.evaluate("performance.getEntriesByType('resource').length"):
        yield "the deck needs another file"
    slides = page.locator("section")
    yield from stuck_navigation(page, slides.count())
    for fault, test in FAULTS.items():
        found = slides.evaluate_all(f"slides => slides.map({test})")
        yield from (f"slide {number} {fault}" for number, bad in enumerate(found, 1) if bad)
    page.emulate_media(media="print")
    pages = len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True)))
    if pages != slides.count():
        yield f"its {slides.count()} slides print on {pages} pages"
