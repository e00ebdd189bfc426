// A control for each tunable parameter, and the log of changes.

import { $, element, shown, write } from "./text.js";

let updates = null;
let logged = null;

export async function send(command) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(command),
  };
  const refusal = await fetch("command", request).then(
    (answer) => answer.text(),
    () => "The run cannot be reached.",
  );
  write($("#refusal"), refusal);
  $("#refusal").hidden = !refusal;
  return !refusal;
}

function makeSlider(field, label, minimum, maximum, whole) {
  const range = maximum - minimum;
  // Of a wide range that begins at zero, the small values matter most, and get more room.
  const bend = minimum === 0 && maximum >= 50 ? 3 : 1;
  const step = 10 ** Math.floor(Math.log10(range / 101));
  const input = element("input", { type: "range", min: 0, max: 1, step: 0.005, ariaLabel: label });
  const meant = () => {
    const exact = minimum + range * input.value ** bend;
    const tidy = Number(bend > 1 ? exact.toPrecision(2) : (Math.round(exact / step) * step).toPrecision(12));
    return Math.min(maximum, Math.max(minimum, whole ? Math.round(tidy) : tidy));
  };
  input.oninput = () => (field.value = meant());
  const moveTo = (value) => {
    // Where it already means this value it stays, or rounding would undo a press of an arrow key.
    if (value !== meant()) input.value = ((value - minimum) / range) ** (1 / bend);
  };
  return { input, moveTo };
}

function addControl({ block, parameter, label, help, value, minimum, maximum, choices, whole }) {
  const field = choices
    ? element("select", {}, ...choices.map((choice) => new Option(shown(choice), shown(choice))))
    : element("input", { type: "text", autocomplete: "off" });
  Object.assign(field, { className: "value", id: `${block}.${parameter}` });
  const bounded = typeof minimum === "number" && typeof maximum === "number" && minimum < maximum;
  const slider = bounded && makeSlider(field, label, minimum, maximum, whole);
  const inputs = bounded ? [field, slider.input] : [field];
  const reset = () => {
    field.value = shown(value);
    if (bounded) slider.moveTo(value);
  };
  for (const input of inputs) {
    input.onchange = async () => {
      if (field.value === shown(value)) return;
      if (!(await send({ action: "tune", block, parameter, value: field.value }))) reset();
    };
  }
  reset();
  const name = element("label", { htmlFor: field.id }, label);
  $("#controls").append(
    element("div", { className: "control" }, name, ...inputs, element("small", {}, help)),
  );
  // Only a real change overwrites the inputs, or it would interrupt typing and dragging.
  return (control, live) => {
    for (const input of inputs) input.disabled = !live;
    if (shown(control.value) !== shown(value)) {
      value = control.value;
      reset();
    }
  };
}

function logEntry({ number, label, previous, value, seconds }) {
  const change = element("span", {}, `${label}: ${shown(previous)} → ${shown(value)}`);
  return element("li", {}, element("b", {}, number), change, element("small", {}, `${seconds.toFixed(1)} s`));
}

export function showControls({ controls, tunings }, live) {
  $("#tuning").hidden = !controls.length;
  updates ??= controls.map(addControl);
  for (const [index, control] of controls.entries()) updates[index](control, live);
  if (logged !== tunings.at(-1)?.number) {
    logged = tunings.at(-1)?.number;
    $("#log").replaceChildren(...tunings.map(logEntry).reverse());
  }
}
