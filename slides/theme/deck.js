// The menu would fetch files of its own.
window.MathJax = { options: { enableMenu: false }, svg: { fontCache: "global" } };

const slides = [...document.querySelectorAll("section")];
let current = 0;

function show(place) {
  current = Math.max(0, Math.min(slides.length - 1, place));
  slides.forEach((slide, i) => slide.classList.toggle("current", i === current));
  history.replaceState(null, "", `#${current + 1}`);
}

// A question's answer appears before the slide turns, and is hidden again on the way back.
function step(by) {
  const answer = slides[current].querySelector(by > 0 ? ".answer:not(.shown)" : ".answer.shown");
  if (answer) answer.classList.toggle("shown");
  else show(current + by);
}

function fit() {
  const { clientWidth, clientHeight } = document.documentElement;
  document.body.style.setProperty("--scale", Math.min(clientWidth / 1280, clientHeight / 720));
}

const followAddress = () => show((parseInt(location.hash.slice(1)) || 1) - 1);
const isControl = (target) => target.closest("a, label");

addEventListener("keydown", (event) => {
  const { key } = event;
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  // A slider keeps the arrows, but a presenter's remote, which sends Page Down, still works.
  if (event.target.matches("input") && /^(Arrow|Home|End)/.test(key)) return;
  if (["ArrowLeft", "ArrowUp", "PageUp"].includes(key) || (key === " " && event.shiftKey)) step(-1);
  else if (["ArrowRight", "ArrowDown", "PageDown", " "].includes(key)) step(1);
  else if (key === "Home") show(0);
  else if (key === "End") show(slides.length - 1);
  else if (key.toLowerCase() !== "f") return;
  else if (document.fullscreenElement) document.exitFullscreen();
  else document.documentElement.requestFullscreen?.();
  event.preventDefault();
});

addEventListener("click", (event) => {
  if (isControl(event.target) || String(getSelection())) return;
  step(event.clientX < innerWidth / 4 ? -1 : 1);
});

let touch = null;
addEventListener("touchstart", ({ touches, target }) => {
  const isZoomed = visualViewport.scale > 1.05;
  touch = touches.length === 1 && !isZoomed && !isControl(target) ? touches[0] : null;
});
addEventListener("touchend", ({ changedTouches: [end] }) => {
  if (!touch) return;
  const [across, down] = [end.clientX - touch.clientX, end.clientY - touch.clientY];
  if (Math.abs(across) > Math.max(40, Math.abs(down))) step(across < 0 ? 1 : -1);
});

addEventListener("resize", fit);
addEventListener("hashchange", followAddress);
fit();
followAddress();
