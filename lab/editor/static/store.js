// What the page knows, and the only way to change it: the server holds the flowgraph, and checks each step.

import { $, write } from "../../monitor/static/text.js";

/** @type {{doc: any, level: string, selection: string[], run: any, sweep: any, palette: any[]}} */
export const state = { doc: null, level: "", selection: [], run: null, sweep: null, palette: [] };

const listeners = new Map();
let queue = Promise.resolve();
let toastTimer = 0;

export function on(event, listener) {
  listeners.set(event, [...(listeners.get(event) ?? []), listener]);
}

export function emit(event, detail = null) {
  for (const listener of listeners.get(event) ?? []) listener(detail);
}

export function toast(text) {
  write($("#toast"), text);
  $("#toast").hidden = !text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => toast(""), text ? 8000 : 1e9);
}

export async function request(action, values = {}) {
  const body = JSON.stringify({ action, ...values });
  const answer = await fetch("api", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body,
  });
  const text = await answer.text();
  if (!answer.ok) throw new Error(text);
  return text ? JSON.parse(text) : null;
}

// Steps run one after another, each on the flowgraph as the last one left it. A refusal gives undefined.
/** @returns {Promise<any>} */
export function inTurn(step) {
  const result = queue.then(step).catch((error) => {
    toast(error instanceof TypeError ? "The editor's server cannot be reached." : error.message);
    if (state.doc) emit("document");
  });
  queue = result;
  return result;
}

const within = (path) => (block) => `${block.name}.`.startsWith(`${path}.`);

export function adopt(doc) {
  const isOther = doc.key !== state.doc?.key;
  state.doc = doc;
  if (doc.blocks && !doc.blocks.some(within(state.level))) state.level = "";
  if (doc.made?.length) state.selection = doc.made;
  remember();
  emit("document", isOther);
  return doc;
}

export const open = (key) => inTurn(async () => adopt(await request("open", { key })));

// `values` may be a function, for those that depend on the steps before.
export function change(action, values = {}) {
  return inTurn(async () => {
    const { key, revision } = state.doc;
    const given = typeof values === "function" ? values() : values;
    const answer = await request(action, { key, revision, ...given });
    toast("");
    return answer.conflict ? answer : adopt(answer);
  });
}

export const edit = (step, values, more = {}) => change("edit", { step, arguments: values, ...more });

export function arrange(alter) {
  return change("edit", () => {
    const layout = structuredClone(state.doc.layout);
    alter(layout);
    return { layout };
  });
}

export function select(ids) {
  state.selection = ids;
  emit("selection");
}

export function enter(level, selection = []) {
  Object.assign(state, { level, selection });
  remember();
  emit("document", true);
}

// A reload comes back to the same place.
function remember() {
  history.replaceState(null, "", `#${new URLSearchParams({ graph: state.doc.key, level: state.level })}`);
}
