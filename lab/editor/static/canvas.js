// The diagram: it draws the level that is open, and turns the mouse's gestures into steps.

import { isHung } from "../../monitor/static/diagram.js";
import { $, download } from "../../monitor/static/text.js";
import { positionsOf } from "./layout.js";
import { modelOf, OUTSIDE } from "./model.js";
import { corners, curve } from "./router.js";
import { edgeLook, edgeShape, nodeLook, nodeShape, noteShape, wireStyle } from "./shapes.js";
import { arrange, edit, enter, on, select, state } from "./store.js";

export let model = { nodes: new Map(), edges: new Map() };
let isRedrawing = false;

const portAt = (cell, id) => {
  const node = model.nodes.get(cell?.id);
  return node && [...node.inputs, ...node.outputs].find((port) => port.id === id);
};

const graph = new X6.Graph({
  container: $("#canvas"),
  autoResize: $("#paper"),
  async: false,
  grid: { size: 1, visible: false },
  panning: { enabled: true, eventTypes: ["rightMouseDown", "mouseWheel", "mouseWheelDown"] },
  mousewheel: { enabled: true, modifiers: ["ctrl", "meta"], minScale: 0.2, maxScale: 2.5, factor: 1.08 },
  interacting: { edgeMovable: false, edgeLabelMovable: false },
  connecting: {
    ...{
      allowBlank: false,
      allowNode: false,
      allowEdge: false,
      snap: { radius: 16 },
      connectionPoint: "anchor",
    },
    validateConnection: ({ targetPort }) => Boolean(targetPort?.startsWith("inputs")),
    createEdge({ sourceCell, sourceMagnet }) {
      const { type } = portAt(sourceCell, sourceMagnet.closest("[port]").getAttribute("port"));
      dimPortsThatRefuse(type);
      return graph.createEdge(wireStyle(type));
    },
  },
});
graph.use(
  new X6.Selection({
    enabled: true,
    rubberband: true,
    multipleSelectionModifiers: ["shift", "ctrl", "meta"],
  }),
);
graph.use(new X6.Export());

function dimPortsThatRefuse(type) {
  for (const body of $("#canvas").querySelectorAll("[port^=inputs]")) {
    const { takes } = portAt(
      { id: body.closest("[data-cell-id]").dataset.cellId },
      body.getAttribute("port"),
    );
    body.classList.toggle("refused", ![takes, type].includes("any") && takes !== type);
  }
}

// Each level has its own two nodes for what lies outside it.
const keyOf = (id) => (OUTSIDE.includes(id) ? `${state.level} ${id}` : id);

export const noteKey = (id) => (id.startsWith("note ") ? id.slice(5) : null);

function draw(isNewView) {
  const { doc, level } = state;
  model = doc.blocks ? modelOf(doc, level) : { nodes: new Map(), edges: new Map() };
  // The dock's height must not change the layout.
  const viewport = { width: $("#paper").clientWidth, height: innerHeight - 210 };
  const positions = positionsOf(model, doc.layout.positions, keyOf, viewport);
  const notes = Object.entries(doc.layout.notes).filter(([, note]) => note.level === level);
  const sizeBefore = graph.getNodes().length;
  isRedrawing = true;
  graph.fromJSON({
    nodes: [
      ...[...model.nodes.values()].map((node) => ({
        shape: "plain",
        ...nodeShape(node, positions.get(node.id)),
      })),
      ...notes.map(([key, note]) => ({ shape: "plain", ...noteShape(`note ${key}`, note) })),
    ],
    edges: [...model.edges.values()].map((edge) =>
      edgeShape(edge, doc.layout.probes.includes(edge.wires[0][0])),
    ),
  });
  isRedrawing = false;
  state.selection = state.selection.filter((id) => graph.hasCell(id));
  showSelection();
  if (isNewView || (sizeBefore !== graph.getNodes().length && !isArranged())) fit();
}

function showSelection() {
  isRedrawing = true;
  const shown = graph.getSelectedCells().map(({ id }) => id);
  if (`${shown}` !== `${state.selection}`)
    graph.resetSelection(state.selection.filter((id) => graph.hasCell(id)));
  isRedrawing = false;
  paint();
}

function paint() {
  const { selection, doc, run } = state;
  const running = run && !run.is_stale ? run.blocks : [];
  for (const node of model.nodes.values()) {
    const isIn = (name) => `${name}.`.startsWith(`${node.id}.`);
    const blocks = running.filter(({ name }) => isIn(name));
    const look = nodeLook(node, {
      isSelected: selection.includes(node.id),
      severity: doc.problems.find(({ block }) => block && isIn(block))?.severity,
      states: blocks.map((block) => (isHung(block) ? "hung" : block.state)),
      load: Math.max(0, ...blocks.map((block) => block.load)),
    });
    graph.getCellById(node.id).setAttrs(look);
  }
  for (const edge of model.edges.values()) {
    const isNear = [edge.source, edge.target].some(({ node }) => selection.includes(node.id));
    graph.getCellById(edge.id).setAttrs(edgeLook(edge, { isSelected: selection.includes(edge.id), isNear }));
  }
  for (const cell of graph.getNodes().filter(({ id }) => noteKey(id))) {
    cell.attr("body/stroke", selection.includes(cell.id) ? "#1f6fd0" : "#e4d48a");
  }
}

export const fit = () => graph.zoomToFit({ padding: 26, maxScale: 1.1 });

export const isArranged = () => [...model.nodes.keys()].some((id) => state.doc.layout.positions[keyOf(id)]);

// Writes where everything now stands into a layout, with the selection moved by so much.
export function pin(layout, [right, down] = [0, 0]) {
  for (const cell of graph.getNodes()) {
    const moves = Number(state.selection.includes(cell.id));
    const [x, y] = [
      Math.round(cell.position().x + moves * right),
      Math.round(cell.position().y + moves * down),
    ];
    if (noteKey(cell.id)) Object.assign(layout.notes[noteKey(cell.id)] ?? {}, { x, y });
    else layout.positions[keyOf(cell.id)] = [x, y];
  }
  return layout;
}

export const tidy = () =>
  arrange((layout) => {
    for (const id of model.nodes.keys()) delete layout.positions[keyOf(id)];
  }).then(fit);

export function placeOf(id) {
  const { x, y } = graph.getCellById(id).position();
  return [x, y];
}

export function freePlace() {
  const { x, y, height } = graph.getContentArea();
  return [Math.round(x), Math.round(y + height + 30)];
}

// Where a point of the window lies in the diagram, and the wire there; null if it is outside.
export function hit(clientX, clientY) {
  const found = document.elementsFromPoint(clientX, clientY);
  if (!found.includes($("#paper"))) return null;
  const ids = found.map((each) => each.closest("[data-cell-id]")?.getAttribute("data-cell-id"));
  const edges = ids.map((id) => model.edges.get(id)).filter(Boolean);
  const { x, y } = graph.clientToLocal(clientX, clientY);
  return {
    at: [Math.round(x - 54), Math.round(y - 23)],
    edge: edges.find((edge) => !edge.isMeasure) ?? edges[0],
  };
}

export function highlight(edge) {
  paint();
  if (edge) graph.getCellById(edge.id).attr("line/strokeWidth", 4.5);
}

export function exportImage(kind) {
  const name = `${state.doc.file_name.replace(/\.toml$/, "")}.${kind}`;
  const { x, y, width, height } = graph.getContentArea().inflate(24);
  const options = { copyStyles: false, viewBox: { x, y, width, height } };
  if (kind === "svg") graph.toSVG((text) => download(name, new Blob([text])), options);
  else
    graph.toPNG((url) => download(name, url), {
      ...options,
      width: 2 * width,
      height: 2 * height,
      backgroundColor: "white",
    });
}

X6.Graph.registerNode("plain", {}, true);
X6.Graph.registerRouter("corners", corners);
X6.Graph.registerConnector("curve", curve);

graph.on("selection:changed", ({ selected }) => {
  if (!isRedrawing) select(selected.map(({ id }) => id));
});
graph.on("node:dblclick", ({ node }) => {
  const found = model.nodes.get(node.id);
  if (found && !found.block && !found.isOutside) enter(node.id);
});
graph.on("node:moved", ({ node, e }) => {
  const { edge } = hit(e.clientX, e.clientY) ?? {};
  const isLoose = model.nodes.get(node.id)?.block && !graph.getConnectedEdges(node).length;
  const layout = pin(structuredClone(state.doc.layout));
  if (edge && isLoose) edit("splice", { block: node.id, wire: edge.wires[0] }, { layout });
  else arrange((kept) => Object.assign(kept, layout));
});
graph.on("edge:connected", ({ edge }) => {
  const [source] = portAt(edge.getSourceCell(), edge.getSourcePortId()).ends;
  edit("connect", { source, targets: portAt(edge.getTargetCell(), edge.getTargetPortId()).ends });
});
addEventListener("pointerup", () => dimPortsThatRefuse("any"));
$("#paper").addEventListener(
  "pointerdown",
  () => /** @type {HTMLElement} */ (document.activeElement).blur(),
  true,
);
on("document", draw);
on("selection", showSelection);
on("progress", paint);
