// For narrow screens: formulas that fit, a cue where something scrolls, and a drawer that closes.
(() => {
  const SMALLEST_FORMULA = 0.8; // of its usual size; a wider one must be broken into lines
  const SCROLLERS = "pre, table, mjx-container, .text_html, .pst-scrollable-table-container";

  function fitFormula(box) {
    const formula = box.querySelector("mjx-math");
    if (!formula || !box.clientWidth) return;
    const width = formula.offsetWidth / (box.dataset.scale ?? 1);
    const scale = Math.max(SMALLEST_FORMULA, Math.min(1, (box.clientWidth - 4) / width));
    box.dataset.scale = scale;
    formula.style.fontSize = `${scale}em`;
  }

  function markCutOff(box) {
    const wide =
      box.scrollWidth > box.clientWidth + 2 && /auto|scroll/.test(getComputedStyle(box).overflowX);
    box.toggleAttribute("data-cut-off", wide && box.scrollLeft < 2);
    if (wide) box.tabIndex = 0; // so that the arrow keys can scroll it
  }

  // A box is also resized when it is unfolded, so solutions need no handler of their own.
  function onResize(selector, act) {
    const observer = new ResizeObserver((changes) =>
      requestAnimationFrame(() => changes.forEach((change) => act(change.target))),
    );
    document.querySelectorAll(`article :is(${selector})`).forEach((box) => observer.observe(box));
  }

  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    onResize("div.math", fitFormula);
    onResize(SCROLLERS, markCutOff);
  });

  document.addEventListener(
    "scroll",
    ({ target }) => target.matches?.(`article :is(${SCROLLERS})`) && markCutOff(target),
    true,
  );

  // A link to a heading loads no new page, so the theme would leave its drawer over the text.
  document.addEventListener("click", ({ target }) => {
    target.closest("dialog[id$='sidebar-modal'] a[href]")?.closest("dialog").close();
  });
})();
