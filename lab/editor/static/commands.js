// All that can be done by a button or a key.

import { $, element } from "../../monitor/static/text.js";
import * as canvas from "./canvas.js";
import { ask, askChoice, askText } from "./dialogs.js";
import { lastWord, parentOf } from "./model.js";
import { arrange, change, edit, enter, inTurn, open, request, select, state, toast } from "./store.js";

export const selectedNodes = () =>
  state.selection.map((id) => canvas.model.nodes.get(id)).filter((n) => n && !n.isOutside);
export const selectedEdges = () => state.selection.map((id) => canvas.model.edges.get(id)).filter(Boolean);
const selectedBlocks = () => selectedNodes().map(({ id }) => id);

// What is put at a place needs the others to stay where they are.
const placed = (at) => ({ at, layout: canvas.pin(structuredClone(state.doc.layout)) });
const inPlaceOf = (id) => (canvas.isArranged() ? placed(canvas.placeOf(id)) : {});

// On a wire, or else behind the selected block if that has one wire to go on, or else on its own.
export function add({ kind, is_shared }, target = null) {
  if (is_shared) return edit("add_shared", { kind });
  const [node] = selectedNodes();
  const behind = [...canvas.model.edges.values()].filter(
    (edge) => edge.source.node === node && !edge.isMeasure,
  );
  const edge = target ? target.edge : (selectedEdges()[0] ?? (behind.length === 1 ? behind[0] : null));
  const at = target?.at ?? canvas.freePlace();
  const where = canvas.isArranged() || (target && !edge) ? placed(at) : {};
  return edit("add", { kind, level: state.level, wire: edge?.wires[0] ?? null }, where);
}

export async function save(asNew = !state.doc.is_file) {
  const name = asNew ? await askText("Save as", state.doc.file_name, "Save") : null;
  if (name === "") return null;
  const answer = await change("save", { name });
  if (!answer?.conflict) return answer;
  const choice = await ask("Overwrite?", element("p", {}, `${answer.conflict}.`), ["Save as…", "Overwrite"]);
  return choice === "Overwrite" ? change("save", { name, overwrite: true }) : choice && save(true);
}

async function chooseFile() {
  const label = ({ key, is_predefined, is_dirty }) =>
    key + (is_predefined ? "  (predefined)" : "") + (is_dirty ? "  • unsaved" : "");
  const files = (await inTurn(() => request("list"))) ?? [];
  const key = await askChoice(
    "Open",
    [...files.map((file) => [file.key, label(file)]), ["(new)", "An empty flowgraph"]],
    "Open",
  );
  if (key) open(key);
}

async function swap() {
  const [node] = selectedNodes();
  const isAlike = (entry) => ["inputs", "outputs"].every((side) => entry[side]?.[0] === node[side][0]?.type);
  const entries = state.palette
    .filter((entry) => !entry.is_shared)
    .toSorted((a, b) => +isAlike(b) - +isAlike(a));
  const kind = await askChoice(
    `Swap ${node.id} for`,
    entries.map(({ kind, name, help }) => [kind, `${name}: ${help}`]),
    "Swap",
  );
  if (kind) edit("swap", { block: node.id, kind });
}

function remove() {
  const notes = state.selection.map(canvas.noteKey).filter(Boolean);
  const layout = structuredClone(state.doc.layout);
  for (const key of notes) delete layout.notes[key];
  for (const block of selectedBlocks()) delete layout.positions[block];
  return edit(
    "delete",
    { blocks: selectedBlocks(), wires: selectedEdges().flatMap((edge) => edge.wires) },
    { layout },
  );
}

const copy = () =>
  inTurn(async () =>
    localStorage.setItem(
      "clip",
      JSON.stringify(await request("copy", { key: state.doc.key, blocks: selectedBlocks() })),
    ),
  );

const paste = () =>
  change("edit", () => ({
    step: "paste",
    arguments: {
      clip: JSON.parse(localStorage.getItem("clip") ?? '{"blocks":{},"wires":[]}'),
      level: state.level,
    },
    ...(canvas.isArranged() ? placed(canvas.freePlace()) : {}),
  }));

async function rename() {
  const [block] = selectedBlocks();
  const name = await askText("Rename", lastWord(block), "Rename");
  if (name && name !== lastWord(block)) edit("rename", { block, name }, inPlaceOf(block));
}

async function group() {
  const blocks = selectedBlocks();
  const name = await askText("Name of the sub-graph", "stage", "Make it");
  if (name) edit("group", { blocks, name }, inPlaceOf(blocks[0]));
}

async function note() {
  const [text, [x, y]] = [await askText("Note", "", "Add"), canvas.freePlace()];
  if (text)
    arrange((layout) =>
      Object.assign(layout.notes, { [Date.now()]: { text, level: state.level, x, y } }),
    ).then(canvas.fit);
}

async function probe() {
  const [[output]] = selectedEdges()[0].wires;
  await arrange((layout) => {
    layout.probes = layout.probes.includes(output)
      ? layout.probes.filter((each) => each !== output)
      : [...layout.probes, output];
  });
  if (state.run?.status === "running" && !state.run.probes.includes(output))
    toast("The probe shows from the next run on.");
}

// Blocks and the wires between them in turn, as the signal flows.
function walk(by) {
  const edges = [...canvas.model.edges.values()];
  const ids = [...canvas.model.nodes.values()].flatMap((node) => [
    node.id,
    ...edges.filter((e) => e.source.node === node && !e.isMeasure).map((e) => e.id),
  ]);
  const now = ids.indexOf(state.selection[0]);
  if (ids.length) select([ids.at(now < 0 ? Math.min(by, 0) : (now + by) % ids.length)]);
}

async function exportImage() {
  const kind = await ask("Export the diagram", element("p", {}, "The level that is shown, as a picture."), [
    "SVG",
    "PNG",
  ]);
  if (kind) canvas.exportImage(kind.toLowerCase());
}

function help() {
  const rows = COMMANDS.filter(({ key }) => key).map(({ key, label }) =>
    element("tr", {}, element("td", {}, key), element("td", {}, label)),
  );
  return ask("Keys", element("table", {}, ...rows), []);
}

const isOne = () => selectedNodes().length === 1;
const isSome = () => selectedNodes().length > 0;
const nudge = (key, label, by) => ({
  key,
  label: `Move ${label}`,
  when: () => state.selection.length,
  run: () => arrange((layout) => canvas.pin(layout, by)),
});

// `place` is where its button stands, and `when` says if it applies.
/** @type {{label: string, key?: string, place?: string, when?: () => unknown, run: () => unknown}[]} */
export const COMMANDS = [
  { label: "Open", key: "Ctrl+O", place: "file", run: chooseFile },
  { label: "Save", key: "Ctrl+S", place: "file", run: () => save() },
  { label: "Save as", key: "Ctrl+Shift+S", place: "file", run: () => save(true) },
  { label: "Revert", place: "file", when: () => state.doc.is_dirty, run: () => change("revert") },
  {
    label: "Undo",
    key: "Ctrl+Z",
    place: "tools",
    when: () => state.doc.can_undo[0],
    run: () => change("step", { back: true }),
  },
  {
    label: "Redo",
    key: "Ctrl+Shift+Z",
    place: "tools",
    when: () => state.doc.can_undo[1],
    run: () => change("step", { back: false }),
  },
  { label: "Redo", key: "Ctrl+Y", run: () => change("step", { back: false }) },
  { label: "Tidy", key: "T", place: "tools", run: canvas.tidy },
  { label: "Fit", key: "F", place: "tools", run: canvas.fit },
  { label: "Note", key: "N", place: "tools", run: note },
  { label: "Export", key: "E", place: "tools", run: exportImage },
  { label: "Keys", key: "?", place: "tools", run: help },
  {
    label: "Go inside",
    key: "Enter",
    place: "selection",
    when: () => isOne() && !selectedNodes()[0].block,
    run: () => enter(selectedBlocks()[0]),
  },
  { label: "Swap", key: "S", place: "selection", when: isOne, run: swap },
  {
    label: "Bypass",
    key: "B",
    place: "selection",
    when: isSome,
    run: () => edit("bypass", { blocks: selectedBlocks() }),
  },
  { label: "Rename", key: "F2", place: "selection", when: isOne, run: rename },
  { label: "Make a sub-graph", key: "G", place: "selection", when: isSome, run: group },
  { label: "Probe", key: "P", place: "selection", when: () => selectedEdges().length === 1, run: probe },
  { label: "Delete", key: "Delete", place: "selection", when: () => state.selection.length, run: remove },
  { label: "Delete", key: "Backspace", when: () => state.selection.length, run: remove },
  { label: "Copy", key: "Ctrl+C", when: () => isSome() && !`${getSelection()}`, run: copy },
  { label: "Cut", key: "Ctrl+X", when: isSome, run: () => copy().then(remove) },
  { label: "Paste", key: "Ctrl+V", run: paste },
  { label: "Select all", key: "Ctrl+A", run: () => select([...canvas.model.nodes.keys()]) },
  { label: "Next block or wire", key: "]", run: () => walk(1) },
  { label: "Previous one", key: "[", run: () => walk(-1) },
  { label: "Go to its settings", key: "I", run: () => $("#inspector :is(input, select, textarea)")?.focus() },
  {
    label: "Unselect, or go up",
    key: "Escape",
    run: () =>
      state.selection.length || !state.level ? select([]) : enter(parentOf(state.level), [state.level]),
  },
  { label: "Search the blocks; Enter adds", key: "/", run: () => $("#search").select() },
  { label: "Run or stop", key: "Ctrl+Enter", run: () => $("#run").click() },
  nudge("ArrowLeft", "left", [-10, 0]),
  nudge("ArrowRight", "right", [10, 0]),
  nudge("ArrowUp", "up", [0, -10]),
  nudge("ArrowDown", "down", [0, 10]),
];

export const applies = (command) => Boolean(command.when?.() ?? true);

export function buttonsFor(place) {
  return COMMANDS.filter((command) => command.place === place).map((command) =>
    element(
      "button",
      { type: "button", title: command.key ?? "", disabled: !applies(command), onclick: command.run },
      command.label,
    ),
  );
}

addEventListener("keydown", (event) => {
  const target = /** @type {HTMLElement} */ (event.target);
  const control = event.ctrlKey || event.metaKey;
  const name = event.key.length === 1 ? event.key.toUpperCase() : event.key;
  const key = `${control ? "Ctrl+" : ""}${control && event.shiftKey ? "Shift+" : ""}${name}`;
  const isTyping =
    target.matches("input, select, textarea") || (target.matches("button, summary") && key === "Enter");
  const command = COMMANDS.find((each) => each.key === key);
  if (!state.doc || $("#dialog").open || event.altKey || !command) return;
  if (isTyping && !["Ctrl+S", "Ctrl+O", "Ctrl+Enter", "Escape"].includes(key)) return;
  // Leaving a field hands in what was typed.
  if (isTyping) target.blur();
  if ((isTyping && key === "Escape") || !applies(command)) return;
  event.preventDefault();
  command.run();
});
