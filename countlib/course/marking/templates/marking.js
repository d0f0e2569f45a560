"use strict";

const LABELS = {
  waiting: "To mark",
  changed: "Changed since you marked it",
  marked: "Saved",
  empty: "No answer, so 0",
  unsaved: "Not saved",
};
const STOPPED = "`countlib course mark` has stopped. Run it again, and enter this on the new page.";
const main = document.querySelector("main");
const cards = [...main.querySelectorAll(":scope > article")].map((element) => ({
  element,
  status: element.dataset.status,
  // `seen` lists the values that this page may replace: the saved one, and any on their way.
  boxes: [...element.querySelectorAll("input, textarea")].map((input) => ({
    input,
    saved: input.defaultValue,
    seen: [input.defaultValue],
    problem: "",
    queue: Promise.resolve(),
  })),
}));
const markable = cards.filter((card) => card.boxes.length);

const isRefused = (card) => card.boxes.some((box) => box.problem);
const isLeft = (card) => isRefused(card) || ["waiting", "changed"].includes(card.status);
const isEdited = (box) => box.input.value.trim() !== box.saved;

function show(card) {
  const status = isRefused(card) ? "unsaved" : card.status;
  card.element.dataset.status = status;
  card.element.querySelector(".status").textContent = LABELS[status];
  if (card.boxes.length) {
    const problems = new Set(card.boxes.map((box) => box.problem));
    card.element.querySelector(".problem").textContent = [...problems].join(" ").trim();
  }
  const left = cards.filter(isLeft).length;
  document.getElementById("left").textContent = `${left} of ${cards.length} left`;
}

async function send(card, box) {
  const text = box.input.value.trim();
  const { student, digest } = card.element.dataset;
  const change = { ...main.dataset, student, digest, box: box.input.name, text, seen: box.seen };
  const body = JSON.stringify(change);
  box.seen.push(text);
  try {
    // `keepalive` lets a request outlive its tab, and takes only a short body.
    const response = await fetch("save", { method: "POST", body, keepalive: body.length < 15000 });
    const reply = await response.json();
    box.problem = reply.error ?? "";
    box.rival = reply.saved;
    if (response.ok) {
      box.saved = reply[box.input.name];
      card.status = reply.status;
      if (box.input.name === "mark" && box.input.value.trim() === text) box.input.value = box.saved;
    }
  } catch {
    box.problem = STOPPED;
  }
  box.seen = [box.saved];
  show(card);
}

// Only Enter replaces a value from elsewhere, or confirms the mark of an answer that changed.
function save(card, box, isConfirmed = false) {
  clearTimeout(box.timer);
  if (isConfirmed && box.rival !== undefined) box.seen.push(box.rival);
  const confirms = isConfirmed && card.status === "changed" && box.input.name === "mark";
  box.queue = box.queue.then(() => (isEdited(box) || box.problem || confirms) && send(card, box));
  return box.queue;
}

function visit(card) {
  if (!card) return;
  card.element.hidden = false;
  card.boxes[0].input.focus({ preventScroll: true });
  card.boxes[0].input.select();
  card.element.scrollIntoView();
}

async function finish(card) {
  await Promise.all(card.boxes.map((box) => save(card, box, true)));
  if (isRefused(card)) return card.boxes[0].problem && card.boxes[0].input.select();
  const place = markable.indexOf(card);
  const next = [...markable.slice(place + 1), ...markable.slice(0, place + 1)].find(isLeft);
  if (next) visit(next);
  else (document.getElementById("following") ?? document.querySelector("header a")).focus();
}

for (const card of cards) {
  show(card);
  for (const box of card.boxes) {
    const isMark = box.input.name === "mark";
    box.input.addEventListener("blur", () => save(card, box));
    // A mark waits until it is whole: on the way to a mistaken 77, 7 must not be saved.
    box.input.addEventListener("input", () => {
      clearTimeout(box.timer);
      if (!isMark) box.timer = setTimeout(() => save(card, box), 500);
    });
    box.input.addEventListener("keydown", (event) => {
      const step = event.altKey && { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (step) visit(markable[markable.indexOf(card) + step]);
      else if (event.key === "Enter" && (isMark || event.ctrlKey || event.metaKey)) finish(card);
      else return;
      event.preventDefault();
    });
  }
}

function sendEdits() {
  for (const card of markable) for (const box of card.boxes.filter(isEdited)) send(card, box);
}

document.getElementById("only-left").addEventListener("change", (event) => {
  for (const card of cards) card.element.hidden = event.target.checked && !isLeft(card);
});
addEventListener("pagehide", sendEdits);
addEventListener("beforeunload", (event) => {
  // The browser asks before leaving while anything is still unsaved.
  if (markable.some((card) => isRefused(card) || card.boxes.some(isEdited))) event.preventDefault();
  sendEdits();
});
visit(markable.find(isLeft));
