// The blocks that can be added: searched by typing, and dragged into the diagram or added with Enter.

import { $, element } from "../../monitor/static/text.js";
import { highlight, hit } from "./canvas.js";
import { add } from "./commands.js";
import { request, state } from "./store.js";

function drag(entry, start) {
  const ghost = element("div", { id: "ghost" }, entry.name);
  const move = ({ clientX, clientY }) => {
    if (Math.hypot(clientX - start.clientX, clientY - start.clientY) > 5) document.body.append(ghost);
    Object.assign(ghost.style, { left: `${clientX}px`, top: `${clientY}px` });
    highlight(hit(clientX, clientY)?.edge);
  };
  const drop = ({ clientX, clientY }) => {
    removeEventListener("pointermove", move);
    const target = ghost.isConnected && hit(clientX, clientY);
    ghost.remove();
    highlight(null);
    if (target) add(entry, target);
    /** @type {HTMLElement} */ (document.activeElement).blur();
  };
  addEventListener("pointermove", move);
  addEventListener("pointerup", drop, { once: true });
}

// Those with the words in their name come first.
function matching() {
  const words = $("#search")
    .value.toLowerCase()
    .split(/[\s_]+/)
    .filter(Boolean);
  const has = (text) => words.every((word) => text.toLowerCase().includes(word));
  const found = state.palette.filter(({ name, help, group }) => has(`${name} ${help} ${group}`));
  const rank = ({ name }) => (has(name) ? name.length : 1000);
  return words.length ? found.toSorted((a, b) => rank(a) - rank(b)) : found;
}

function show() {
  const isSearch = Boolean($("#search").value.trim());
  const items = matching().flatMap((entry, index, all) => {
    const ports =
      entry.inputs && !entry.is_shared ? `${entry.inputs.join(", ")} → ${entry.outputs.join(", ")}` : "";
    const properties = {
      className: "entry",
      title: ports,
      onclick: () => add(entry),
      onpointerdown: (event) => drag(entry, event),
    };
    const button = element(
      "button",
      properties,
      element("b", {}, entry.name),
      element("small", {}, entry.help),
    );
    return isSearch || all[index - 1]?.group === entry.group
      ? [button]
      : [element("h3", {}, entry.group), button];
  });
  $("#entries").replaceChildren(...(items.length ? items : [element("h3", {}, "Nothing matches")]));
}

export async function loadPalette() {
  const palette = await request("palette", { key: state.doc.key });
  if (JSON.stringify(palette) === JSON.stringify(state.palette)) return;
  state.palette = palette;
  show();
}

$("#search").oninput = show;
$("#search").addEventListener("keydown", ({ key }) => {
  const [first] = matching();
  if (key === "ArrowDown") $(".entry")?.focus();
  if (key !== "Enter" || !first) return;
  add(first);
  $("#search").value = "";
  $("#search").blur();
  show();
});
