// The tabs below the diagram, and two of them: the checks before launch, and the file's text.

import { $, element, write } from "../../monitor/static/text.js";
import { fit } from "./canvas.js";
import { reveal } from "./inspector.js";
import { parentOf } from "./model.js";
import { change, enter, on, state } from "./store.js";

const text = $("#source textarea");
let typingTimer = 0;

function resize(size) {
  if (document.body.dataset.size === size) return;
  document.body.dataset.size = size;
  setTimeout(fit, 150);
}

export function showTab(name) {
  for (const button of $("#tabs").querySelectorAll("[data-tab]")) {
    button.ariaPressed = String(button.dataset.tab === name);
    $(`#${button.dataset.tab}`).hidden = button.dataset.tab !== name;
  }
  if (name === "checks" || document.body.dataset.size !== "large")
    resize(name === "checks" ? "small" : "middle");
}

function showLine(line) {
  showTab("source");
  const lines = text.value.split("\n");
  const start = lines.slice(0, line - 1).join("\n").length + Number(line > 1);
  text.focus();
  text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
  text.scrollTop = 18 * (line - 3);
}

function follow({ block, line }) {
  if (!block) return showLine(line ?? 1);
  const isShared = state.doc.shared.some(({ name }) => name === block);
  enter(parentOf(block), isShared ? [] : [block]);
  if (isShared) reveal(block);
}

function showChecks({ problems }) {
  const items = problems.map((problem) => {
    const place = problem.line ? `line ${problem.line}: ` : "";
    const words = `${problem.severity === "error" ? "✕" : "⚠"} ${place}${problem.text}`;
    return element(
      "li",
      {},
      element("button", { className: problem.severity, onclick: () => follow(problem) }, words),
    );
  });
  $("#checks").replaceChildren(...(items.length ? items : [element("li", {}, "✓ Ready to run.")]));
  write($("[data-tab=checks]"), items.length ? `Checks (${items.length})` : "Checks");
  $("[data-tab=checks]").classList.toggle(
    "has-errors",
    problems.some(({ severity }) => severity === "error"),
  );
}

function showLineNumbers() {
  const faulty = state.doc.problems.filter(({ severity }) => severity === "error").map(({ line }) => line);
  const numbers = text.value
    .split("\n")
    .map((_, i) => element(faulty.includes(i + 1) ? "mark" : "span", {}, `${i + 1}\n`));
  $("#source pre").replaceChildren(...numbers);
}

function sendText() {
  if (!typingTimer) return;
  clearTimeout(typingTimer);
  const [sent, timer] = [text.value, typingTimer];
  change("edit", { text: sent }).then((answer) => {
    // What the server did not take stays in the field.
    if (answer && typingTimer === timer) typingTimer = 0;
  });
}

text.oninput = () => {
  clearTimeout(typingTimer);
  typingTimer = setTimeout(sendText, 500);
  showLineNumbers();
};
text.onblur = sendText;
text.onscroll = () => $("#source pre").scrollTo(0, text.scrollTop);
$("#tabs").addEventListener("click", ({ target }) => target.dataset.tab && showTab(target.dataset.tab));
$("#grow").onclick = () =>
  resize({ small: "middle", middle: "large", large: "small" }[document.body.dataset.size]);
on("document", (isNewView) => {
  const { doc } = state;
  if (isNewView) typingTimer = 0;
  if (!typingTimer && text.value !== doc.text) text.value = doc.text;
  showChecks(doc);
  showLineNumbers();
  if (isNewView && !doc.blocks) showLine(doc.problems[0].line ?? 1);
});
showTab("checks");
