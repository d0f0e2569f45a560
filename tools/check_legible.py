"""What check_site.py asks of any page: that nothing is invisible, or cut off with no cue."""

from collections.abc import Iterator

from playwright.sync_api import Page

PHONE = 390
FAINTEST = 4.5  # WCAG's contrast for ordinary text
SMALLEST_FORMULA = 13  # px

_FAINT = """faintest => {
  const pen = new OffscreenCanvas(1, 1).getContext('2d', {willReadFrequently: true});
  const painted = new Map(), grounds = new Map();
  const paint = (colour, ground) => {
    const key = colour + ground;
    if (!painted.has(key)) {
      for (pen.fillStyle of [`rgb(${ground})`, colour]) pen.fillRect(0, 0, 1, 1);
      painted.set(key, [...pen.getImageData(0, 0, 1, 1).data].slice(0, 3)) }
    return painted.get(key) };
  const ground = box => {
    if (!box) return [255, 255, 255];
    if (!grounds.has(box))
      grounds.set(box, paint(getComputedStyle(box).backgroundColor, ground(box.parentElement)));
    return grounds.get(box) };
  const linear = c => c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4;
  const light = rgb => rgb.reduce(
    (sum, c, i) => sum + [0.2126, 0.7152, 0.0722][i] * linear(c / 255), 0.05);
  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
  while (texts.nextNode()) {
    const box = texts.currentNode.parentElement, text = texts.currentNode.data.trim();
    if (!text || !box.checkVisibility({visibilityProperty: true, opacityProperty: true})) continue;
    const below = ground(box);
    const ratio = light(paint(getComputedStyle(box).color, below)) / light(below);
    const contrast = Math.max(ratio, 1 / ratio);
    if (contrast < faintest)
      found.push(`"${text.slice(0, 40)}" (contrast ${contrast.toFixed(1)})`) }
  return found }"""
# A phone shows no scroll bar until it is touched, so the cue must be something drawn.
_CUT_OFF = """() => [...document.querySelectorAll('article *:not(mjx-container *)')].filter(box => {
    // A formula's copy for screen readers is wider than the formula, and is meant to be hidden.
    const math = box.matches('span.math') && box.querySelector('mjx-math');
    const width = math ? math.offsetWidth : box.scrollWidth;
    if (box.clientWidth < 3 || width <= box.clientWidth + 2) return false;
    const overflow = getComputedStyle(box).overflowX, cue = getComputedStyle(box, '::after');
    const hasCue = cue.content != 'none' && cue.backgroundImage != 'none' && parseFloat(cue.width);
    return overflow != 'visible' && !(hasCue && /auto|scroll/.test(overflow))
  }).map(box => `<${box.localName}> "${box.textContent.trim().slice(0, 40)}"`)"""
_UNFIT_FORMULAS = """smallest => [...document.querySelectorAll('div.math mjx-math')].filter(math =>
    math.offsetWidth > math.parentElement.clientWidth + 2
    || parseFloat(getComputedStyle(math).fontSize) < smallest
  ).map(math => `"${math.parentElement.textContent.slice(0, 40)}"`)"""
_WRONG_PAGE = """<article><details><summary>Folded</summary>
  <p style="background: #ccc"><code style="color: #ccc">unseen</code></p>
  <pre style="overflow: auto; width: 50px">a line that is too long</pre>
  <div class="math"><mjx-math style="font-size: 9px">x</mjx-math></div></details></article>"""
_TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


def _report(fault: str, places: list[str]) -> Iterator[str]:
    if places:
        yield f"{fault} in {len(places)} places, as {' '.join(places[0].split())}"


def unfold(page: Page) -> None:
    """What is folded away must be legible too. Colours change at once, so nothing need wait."""
    page.add_style_tag(content="*, ::before, ::after { transition: none !important }")
    page.evaluate("document.querySelectorAll('article details').forEach(box => box.open = true)")


def invisible_text(page: Page) -> Iterator[str]:
    yield from _report("text too faint to read", page.evaluate(_FAINT, FAINTEST))


def cut_off(page: Page, width: int) -> Iterator[str]:
    page.set_viewport_size({"width": width, "height": 800})
    page.evaluate("document.fonts.ready.then(() => null)")
    for _ in range(3):  # book.js scales the formulas in one frame, and sets the cues in a later one
        page.evaluate(_TWO_FRAMES)
    if (wide := page.evaluate("document.documentElement.scrollWidth")) > width:
        yield f"at {width} px, the page is {wide} px wide"
    yield from _report(f"at {width} px, content cut off with no cue", page.evaluate(_CUT_OFF))
    unfit = page.evaluate(_UNFIT_FORMULAS, SMALLEST_FORMULA)
    yield from _report(f"at {width} px, a formula that needs breaking into lines", unfit)


def stuck_drawer(page: Page) -> Iterator[str]:
    """On a phone, the page's contents open over the text."""
    if page.locator(".secondary-toggle").is_visible():
        page.locator(".secondary-toggle").click()
        page.locator("dialog[open] a:visible").last.click()
        if page.locator("dialog[open]").count():
            yield "the contents stay open after a tap on a heading"


def blind_spots(page: Page) -> list[str]:
    """Try the checks on a page that is wrong in each way, since a new browser could blind them."""
    page.set_content(_WRONG_PAGE)
    unfold(page)
    found = " ".join([*invisible_text(page), *cut_off(page, PHONE)])
    missed = [fault for fault in ("too faint", "no cue", "needs breaking") if fault not in found]
    return [f"the check for {fault!r} passes a page that is wrong" for fault in missed]
