// A control for each tunable parameter, and the log of changes.

import { $, element, shown, write } from "./text.js";

let layout = null;
let updates = [];
let logged = null;

export async function send(command) {
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(command) };
  const refusal = await fetch("command", request).then(
    (answer) => answer.text(),
    () => "The run cannot be reached.",
  );
  write($("#refusal"), refusal);
  $("#refusal").hidden = !refusal;
  return !refusal;
}

function addControl({ block, parameter, label, help, value, minimum, maximum, choices, whole }) {
  const field = choices
    ? element("select", {}, ...choices.map((choice) => new Option(shown(choice), shown(choice))))
    : element("input", { type: "text", autocomplete: "off" });
  Object.assign(field, { className: "value", id: `${block}.${parameter}` });
  const inputs = [field];
  if (typeof minimum === "number" && typeof maximum === "number") {
    const step = whole ? 1 : 10 ** Math.floor(Math.log10((maximum - minimum) / 101));
    const slider = element("input", { type: "range", min: minimum, max: maximum, step, ariaLabel: label });
    slider.oninput = () => (field.value = slider.value);
    inputs.push(slider);
  }
  const reset = () => inputs.forEach((input) => (input.value = shown(value)));
  for (const input of inputs) {
    input.onchange = async () => {
      if (!(await send({ action: "tune", block, parameter, value: input.value }))) reset();
    };
  }
  reset();
  const name = element("label", { htmlFor: field.id }, label);
  $("#controls").append(element("div", { className: "control" }, name, ...inputs, element("small", {}, help)));
  // Only a real change overwrites the inputs, or it would interrupt typing and dragging.
  return (control, live) => {
    inputs.forEach((input) => (input.disabled = !live));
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
  // Another run may have taken over the port.
  const wanted = JSON.stringify(controls.map((control) => ({ ...control, value: null })));
  if (layout !== wanted) {
    layout = wanted;
    $("#controls").replaceChildren();
    updates = controls.map(addControl);
  }
  controls.forEach((control, index) => updates[index](control, live));
  if (logged !== tunings.at(-1)?.number) {
    logged = tunings.at(-1)?.number;
    $("#log").replaceChildren(...tunings.map(logEntry).reverse());
  }
}
