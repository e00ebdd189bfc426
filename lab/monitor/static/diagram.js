// The flowgraph, with each block's load and queue.

import { route } from "./routes.js";
import { $, colour, element, legend, percent, shown, write } from "./text.js";

let layout = null;
let cards = [];

function svg(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export const isHung = (block) => block.busy_seconds > 10;

function widestLabel(blocks) {
  const ruler = element("canvas").getContext("2d");
  ruler.font = `bold 13px ${getComputedStyle(document.body).fontFamily}`;
  return Math.max(...blocks.map(({ label }) => ruler.measureText(label).width));
}

function build(blocks, links, width) {
  const names = blocks.map((block) => block.name);
  // Streams between the same two blocks share an arrow.
  const bundles = new Map();
  for (const { source, target, label } of links) {
    const pair = [names.indexOf(source), names.indexOf(target)];
    if (!bundles.has(`${pair}`)) bundles.set(`${pair}`, { pair, labels: [] });
    bundles.get(`${pair}`).labels.push(label);
  }
  const pairs = [...bundles.values()].map(({ pair }) => pair);
  const { boxes, paths, height } = route(blocks.length, pairs, width, widestLabel(blocks));
  const arrows = [...bundles.values()].map(({ pair, labels }, index) => {
    const kind = pair[1] - pair[0] === 1 ? "link main" : "link";
    return svg(
      "polyline",
      { class: kind, points: paths[index].join(" ") },
      svg("title", {}, labels.join("\n")),
    );
  });
  const size = { viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 7, markerHeight: 7 };
  const head = svg(
    "marker",
    { id: "arrow", orient: "auto", markerUnits: "userSpaceOnUse", ...size },
    svg("path", { d: "M0 0L8 4L0 8z", fill: colour("muted") }),
  );
  cards = boxes.map(({ x, y, width, height }, index) => {
    const bars = ["load", "queue"].flatMap((kind) => [
      element("div", { className: `bar ${kind}` }),
      element("small"),
    ]);
    const card = element("div", { className: "block" }, element("b", {}, blocks[index].label), ...bars);
    Object.assign(card.style, { left: `${x}px`, top: `${y}px`, width: `${width}px`, height: `${height}px` });
    const light = (on) => {
      for (const [i, arrow] of arrows.entries())
        arrow.classList.toggle("lit", on && pairs[i].includes(index));
    };
    card.onmouseenter = () => light(true);
    card.onmouseleave = () => light(false);
    return card;
  });
  $("#diagram").style.height = `${height}px`;
  $("#diagram").replaceChildren(svg("svg", {}, head, ...arrows), ...cards);
  legend($("#flowgraph"), [
    ["■", colour("blue"), "load, as a share of one core"],
    ["■", "#8d9bb3", "fullest input queue"],
  ]);
}

export function showDiagram({ blocks, links, bottleneck }) {
  const width = $("#diagram").clientWidth;
  const wanted = JSON.stringify([width, blocks.map((block) => block.name), links]);
  if (layout !== wanted) build(blocks, links, width);
  layout = wanted;
  const busiest = blocks.find((block) => block.name === bottleneck);
  write($("#flowgraph h2 small"), busiest ? `bottleneck: ${busiest.label}` : "");
  blocks.forEach((block, index) => {
    const card = cards[index];
    card.classList.toggle("busiest", block === busiest);
    card.classList.toggle("failed", block.state === "failed");
    card.classList.toggle("hung", isHung(block));
    const report = Object.entries(block.report).map(([key, value]) => `${key}: ${shown(value)}`);
    card.title = [`${block.name} (${block.type}), ${block.state}`, ...report].join("\n");
    for (const kind of ["load", "queue"]) {
      const bar = card.querySelector(`.${kind}`);
      bar.style.setProperty("--share", percent(block[kind]));
      write(bar.nextSibling, percent(block[kind]));
    }
  });
}
