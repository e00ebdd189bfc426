// The forms of what is selected, or else of the flowgraph's variables and its link.

import { $, element } from "../../monitor/static/text.js";
import { noteKey } from "./canvas.js";
import { buttonsFor, selectedEdges, selectedNodes } from "./commands.js";
import { parentOf, portsOf } from "./model.js";
import { arrange, edit, on, state } from "./store.js";

const opened = new Set();
const option = (value, label = value) => new Option(label, value);
const paragraph = (text) => element("p", {}, text);

// `set` takes the new text, or null to take this file's value out.
function row(id, field, set) {
  const { name, unit, help, values, value, choices = [], is_closed, is_own } = field;
  const usual = field.in_force ?? field.default;
  const input = is_closed
    ? element("select", {}, ...[...new Set([...choices, value ?? usual])].map((choice) => option(choice)))
    : element("input", { placeholder: usual || "required", autocomplete: "off", spellcheck: false });
  Object.assign(input, {
    id,
    value: value ?? (is_closed ? usual : ""),
    onchange: () => set(input.value.trim() || null),
  });
  const list = element("datalist", { id: `choices ${id}` }, ...choices.map((choice) => option(choice)));
  if (!is_closed && choices.length) input.setAttribute("list", list.id);
  const facts = [
    help,
    values,
    field.default && `default: ${field.default}`,
    field.variable && `from the variable ${field.variable}`,
  ];
  const remark = facts.filter(Boolean).join("\n");
  const label = element(
    "label",
    { htmlFor: id, title: remark },
    name.replaceAll("_", "_\u200b"),
    " ",
    element("small", {}, unit ?? ""),
  );
  const reset = is_own
    ? element("button", { title: "Back to the default", onclick: () => set(null) }, "↺")
    : element("span");
  return element(
    "div",
    { className: `field${is_own ? " changed" : ""}` },
    label,
    input,
    reset,
    element("small", {}, remark),
    list,
  );
}

const variableRow = (field) =>
  row(`variable ${field.name}`, field, (value) => edit("set_variable", { name: field.name, value }));

// A parameter that is given a variable shows that variable, and changes it.
function parameterRows({ name: block, fields }) {
  return fields.map((field) => {
    const id = `${block}.${field.name}`;
    const variable = !field.is_own && state.doc.variables.find(({ name }) => name === field.variable);
    if (!variable)
      return row(id, field, (value) => edit("set_parameter", { block, name: field.name, value }));
    const { value, is_own, name } = variable;
    return row(id, { ...field, value, is_own, default: variable.default }, (text) =>
      edit("set_variable", { name, value: text }),
    );
  });
}

// Wiring without a mouse.
function inputRows(node) {
  const sources = new Map(state.doc.wires.map(([source, target]) => [target, source]));
  const outputs = [...portsOf(state.doc, "outputs")].filter(
    ([end]) => !`${parentOf(end)}.`.startsWith(`${node.id}.`),
  );
  return node.inputs.map(({ name, type, takes, ends }) => {
    const fitting = outputs.filter(
      ([end, port]) => end === sources.get(ends[0]) || takes === "any" || [takes, "any"].includes(port.type),
    );
    const list = element(
      "select",
      { id: `source ${ends[0]}` },
      option("", "not connected"),
      ...fitting.map(([end]) => option(end)),
    );
    list.value = sources.get(ends[0]) ?? "";
    list.onchange = () =>
      list.value
        ? edit("connect", { source: list.value, targets: ends })
        : edit("delete", { blocks: [], wires: ends.map((end) => [sources.get(end), end]) });
    return element(
      "div",
      { className: "field wide" },
      element("label", { htmlFor: list.id, title: type }, name),
      list,
    );
  });
}

const section = (title, rows) => (rows.length ? [element("h3", {}, title), ...rows] : []);
const variablesOf = (level) =>
  state.doc.variables.filter(({ name }) => parentOf(name) === level).map(variableRow);

function ofNode(node) {
  return [
    ...(node.block ? [paragraph(`${node.block.type}: ${node.block.help}`)] : []),
    ...section("Parameters", node.block ? parameterRows(node.block) : variablesOf(node.id)),
    ...section("Inputs", inputRows(node)),
  ];
}

function ofFlowgraph() {
  const { doc, level } = state;
  const [name, value] = ["new variable", "value"].map((placeholder) =>
    element("input", { placeholder, ariaLabel: placeholder, required: true }),
  );
  const adding = element("form", {}, name, value, element("button", {}, "Add"));
  adding.onsubmit = (event) => {
    event.preventDefault();
    edit("set_variable", { name: name.value.trim(), value: value.value });
  };
  const description = element("input", { id: "describe", value: doc.description, title: doc.description });
  description.onchange = () => edit("describe", { text: description.value });
  const shared = doc.shared.filter((each) => parentOf(each.name) === level);
  return [
    element(
      "div",
      { className: "field wide" },
      element("label", { htmlFor: "describe" }, "description"),
      description,
    ),
    ...section("Variables", [...variablesOf(level), ...(level ? [] : [adding])]),
    ...shared.map((each) => {
      const details = element(
        "details",
        { open: opened.has(each.name) },
        element("summary", {}, `${each.name}: ${each.type}`),
        ...parameterRows(each),
      );
      details.ontoggle = () => (details.open ? opened.add(each.name) : opened.delete(each.name));
      return details;
    }),
  ];
}

function ofNote(key) {
  const words = element("textarea", { value: state.doc.layout.notes[key].text, ariaLabel: "The note" });
  words.onchange = () => arrange((layout) => Object.assign(layout.notes[key], { text: words.value }));
  return [words];
}

function content() {
  const { doc, level, selection } = state;
  if (!doc.blocks) return ["The file has an error", [paragraph("Mend it under Source.")]];
  const [[node], [edge]] = [selectedNodes(), selectedEdges()];
  if (selection.length > 1) return [`${selection.length} selected`, []];
  if (node) return [node.id, ofNode(node)];
  if (edge)
    return [`Wire of ${edge.source.port.type}`, edge.wires.map((wire) => paragraph(wire.join(" → ")))];
  if (selection.length && noteKey(selection[0])) return ["Note", ofNote(noteKey(selection[0]))];
  return [level || "Flowgraph", ofFlowgraph()];
}

export function reveal(shared) {
  opened.add(shared);
  show();
}

// The answer to one field may come while the next is being typed in, which must not lose a key.
function show() {
  const panel = $("#inspector");
  const active = /** @type {HTMLInputElement} */ (document.activeElement);
  const typed = panel.contains(active) && active.id && { value: active.value, isNew: active.dataset.typing };
  const [title, rows] = content();
  const buttons = buttonsFor("selection").filter((button) => !button.disabled);
  const top = panel.firstChild?.textContent === title ? panel.scrollTop : 0;
  if (typed) active.onchange = null;
  panel.replaceChildren(element("h2", {}, title), element("nav", {}, ...buttons), ...rows);
  panel.scrollTop = top;
  const again = typed && /** @type {HTMLInputElement} */ (document.getElementById(active.id));
  if (!again) return;
  again.focus();
  if (!typed.isNew) return;
  again.value = typed.value;
  again.dataset.typing = "yes";
  again.addEventListener(
    "blur",
    () => again.dataset.typing && again.dispatchEvent(new Event("change", { bubbles: true })),
  );
}

$("#inspector").addEventListener("input", ({ target }) => Object.assign(target.dataset, { typing: "yes" }));
$("#inspector").addEventListener("change", ({ target }) => delete target.dataset.typing);
on("document", show);
on("selection", show);
