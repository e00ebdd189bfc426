// How blocks, wires and notes look. All is in attributes, so that an exported picture needs no style sheet.

import { colour } from "../../monitor/static/text.js";
import { portY, sizeOf } from "./layout.js";

const fontFamily = getComputedStyle(document.body).fontFamily;
const HUES = {
  field: "blue",
  bits: "muted",
  llrs: "violet",
  points: "green",
  symbols: "green",
  any: "muted",
};
const STATE_HUES = {
  working: "green",
  waiting: "green",
  blocked: "orange",
  paused: "orange",
  failed: "red",
  hung: "red",
};

export const hueOf = (type) => colour(HUES[type] ?? "orange");

const text = (x, y, fontSize, more = {}) => ({
  ...{
    x,
    y,
    fontSize,
    fontFamily,
    fill: colour("muted"),
    textVerticalAnchor: "middle",
    pointerEvents: "none",
  },
  ...more,
});

function portShape(node, side, port, index, width) {
  const isInput = side === "inputs";
  const hue = hueOf(port.type);
  const isNamed = node[side].length > 1 || node.isOutside;
  return {
    id: port.id,
    group: "all",
    args: { x: isInput ? 0 : width, y: portY(node, side, index) },
    markup: Object.entries({ circle: "circle", name: "text", tip: "title" }).map(([selector, tagName]) => ({
      tagName,
      selector,
    })),
    attrs: {
      circle: {
        r: 5,
        magnet: isInput ? "passive" : true,
        stroke: hue,
        strokeWidth: 1.5,
        fill: port.optional ? "white" : hue,
      },
      name: text(isInput ? 9 : -9, 0, 10, {
        text: isNamed ? port.name : "",
        textAnchor: isInput ? "start" : "end",
      }),
      tip: { text: `${port.name}: ${port.type}${port.optional ? ", optional" : ""}` },
    },
  };
}

export function nodeShape(node, [x, y]) {
  const { width, height } = sizeOf(node);
  const isGraph = !node.block && !node.isOutside;
  const kind = node.block?.is_bypassed
    ? "bypassed"
    : (node.block?.type ?? (isGraph ? `${node.blocks.length} blocks ›` : ""));
  const box = { width, height, rx: 7, stroke: "#b4bfd0" };
  const parts = { shadow: "rect", body: "rect", title: "text", kind: "text", lamp: "circle", load: "rect" };
  return {
    ...{ id: node.id, x, y, width, height, zIndex: 3 },
    markup: Object.entries(parts).map(([selector, tagName]) => ({ tagName, selector })),
    attrs: {
      shadow: { ...box, x: 4, y: 4, fill: "#eef2f8", visibility: isGraph ? "visible" : "hidden" },
      body: {
        ...box,
        fill: "white",
        strokeDasharray: node.isOutside || node.block?.is_bypassed ? "4 3" : "none",
      },
      title: text(12, 16, 13, {
        text: node.title,
        fontWeight: "bold",
        fill: colour(node.block?.is_bypassed ? "muted" : "ink"),
      }),
      kind: text(12, 32, 10.5, { text: kind }),
      lamp: { cx: width - 9, cy: 9, r: 3.5, fill: "none" },
      load: { x: 6, y: height - 4, width: 0, height: 2.5, fill: colour("blue") },
    },
    ports: {
      groups: { all: { position: { name: "absolute" } } },
      items: ["inputs", "outputs"].flatMap((side) =>
        node[side].map((port, i) => portShape(node, side, port, i, width)),
      ),
    },
  };
}

// What changes without a new layout: the selection, the checks, and the state in a run.
export function nodeLook(node, { isSelected, severity, states, load }) {
  const hue = { error: "red", warning: "orange" }[severity];
  const state = ["failed", "hung", "blocked", "paused", "working", "waiting"].find((each) =>
    states.includes(each),
  );
  const isOwn = node.blocks.some((block) => block.differs_from_base);
  return {
    body: {
      stroke: isSelected ? colour("blue") : hue ? colour(hue) : "#b4bfd0",
      strokeWidth: isSelected || hue ? 2 : 1,
      fill: severity === "error" || state === "failed" ? "#fdebec" : isOwn ? "#fff9ef" : "white",
    },
    lamp: { fill: state ? colour(STATE_HUES[state]) : states.length ? "#b4bfd0" : "none" },
    load: { width: (sizeOf(node).width - 12) * Math.min(1, load) },
  };
}

export const wireStyle = (type) => ({
  connector: { name: "rounded", args: { radius: 8 } },
  attrs: { line: { stroke: hueOf(type), strokeWidth: 1.6, targetMarker: null }, wrap: { strokeWidth: 14 } },
});

export function edgeShape({ id, source, target, isMeasure }, isProbed) {
  const router = { name: "corners", args: { lane: source.node.outputs.indexOf(source.port) % 3 } };
  const circle = { r: 8, fill: colour("ink"), ref: null };
  const probe = {
    markup: ["circle", "text"].map((tagName) => ({ tagName, selector: tagName })),
    attrs: { circle, text: text(0, 0, 11, { text: "∿", fill: "white", textAnchor: "middle" }) },
  };
  return {
    ...{ id, zIndex: isMeasure ? 1 : 2, labels: isProbed ? [probe] : [], ...wireStyle(source.port.type) },
    source: { cell: source.node.id, port: source.port.id },
    target: { cell: target.node.id, port: target.port.id },
    ...(isMeasure ? { connector: { name: "curve" } } : { router }),
  };
}

export function edgeLook({ isMeasure }, { isSelected, isNear }) {
  const strokeWidth = isSelected ? 3.5 : isMeasure ? 1 : 1.6;
  return { line: { strokeWidth, opacity: isMeasure && !isSelected && !isNear ? 0.2 : 1 } };
}

export function noteShape(id, { text: words, x, y }) {
  const lines = words.split("\n").flatMap((line) => line.match(/\S.{0,27}(?=\s|$)|\S{28}/g) ?? [""]);
  const [width, height] = [196, 18 + 15 * lines.length];
  return {
    ...{ id, x, y, width, height, zIndex: 0 },
    markup: [
      ["rect", "body"],
      ["text", "words"],
    ].map(([tagName, selector]) => ({ tagName, selector })),
    attrs: {
      body: { width, height, rx: 3, fill: "#fff6c8", stroke: "#e4d48a" },
      words: text(9, 9, 11.5, {
        text: lines.join("\n"),
        textVerticalAnchor: "top",
        lineHeight: 15,
        fill: colour("ink"),
      }),
    },
  };
}
