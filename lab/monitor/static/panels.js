// The blocks' previews. A panel appears once some block has given what it needs.

import { density, histogram, line, scatter } from "./kinds.js";
import { numbers, Plot } from "./plot.js";
import { $, colour, count, element, legend, write } from "./text.js";

const greatest = (values) => Math.max(0, ...values.filter(Number.isFinite));

function train(section) {
  const plot = new Plot("Time (ns)", "Power (mW)");
  plot.add("sent", Bokeh.VArea, ["x", "y2"], { y1: 0, fill_color: "#b5d2f5" });
  plot.add("received", Bokeh.Line, ["x", "y"], {
    line_color: colour("ink"),
    line_width: 1.2,
    line_join: "round",
  });
  legend(section, [
    ["■", "#b5d2f5", "sent"],
    ["━", colour("ink"), "received"],
  ]);
  let top = 0;
  const update = ({ step_ns, sent, received }) => {
    const x = sent.map((_, index) => index * step_ns);
    plot.set("sent", { x, y2: numbers(sent) });
    plot.set("received", { x, y: numbers(received) });
    // The axis rises at once but sinks slowly, so that it does not jump with every stretch.
    top = Math.max(0.98 * top, 1.05 * greatest([...sent, ...received]));
    plot.span("x", 0, x.at(-1) || 1);
    plot.span("y", 0, top || 1);
    return "into and out of it";
  };
  return { plot, update };
}

function eigenvalues(section) {
  const plot = new Plot("Im λ", "Density");
  plot.add("levels", Bokeh.VSpan, ["x"], { line_color: "#d5dbe6" });
  plot.add("histogram", Bokeh.Quad, ["left", "right", "top"], {
    bottom: 0,
    fill_color: "#7fb0ec",
    line_color: null,
  });
  plot.add("density", Bokeh.Line, ["x", "y"], { line_color: colour("orange"), line_width: 1.6 });
  plot.add("constellation", Bokeh.Scatter, ["x", "y"], {
    marker: "triangle",
    size: 8,
    fill_color: colour("ink"),
    line_color: null,
  });
  let least = Infinity;
  const update = ({ count: total, outside, bin_width, histogram, levels, pmf, density_grid, density }) => {
    const edges = (shift) => histogram.map((_, index) => (index + shift) * bin_width);
    const used = numbers(levels.filter((_, index) => pmf[index] !== 0));
    // The spike of the empty symbol, at zero, would flatten all else.
    const beyondZero = (x) => x > 0.02 * histogram.length * bin_width;
    const heights = [
      ...histogram.filter((_, index) => beyondZero(index * bin_width)),
      ...density.filter((_, index) => beyondZero(density_grid[index])),
    ];
    const top = 1.08 * (greatest(heights) || greatest(histogram) || 1);
    plot.set("histogram", { left: edges(0), right: edges(1), top: numbers(histogram) });
    plot.set("density", { x: numbers(density_grid), y: numbers(density) });
    plot.set("levels", { x: used });
    plot.set("constellation", { x: used, y: used.map(() => -0.045 * top) });
    // The axis begins at the least value yet seen, so that it rarely moves.
    least = Math.min(least, bin_width * histogram.findIndex(Boolean), ...used.filter(Number.isFinite));
    plot.span("x", least - 4 * bin_width, histogram.length * bin_width);
    plot.span("y", -0.09 * top, top);
    const entries = [["■", "#7fb0ec", "received"]];
    if (density.length) entries.push(["━", colour("orange"), "the receiver’s model"]);
    if (used.length) entries.push(["▲", colour("ink"), "constellation"]);
    legend(section, entries);
    const remarks = [
      outside && `${count(outside)} off the axis`,
      greatest(histogram) > top && "peak at 0 cut off",
    ];
    return [`the latest ${count(total)}`, ...remarks].filter(Boolean).join(", ");
  };
  return { plot, update };
}

function iterations(section) {
  const plot = new Plot("Frames ago", "Iterations");
  plot.add("iterations", Bokeh.Scatter, ["x", "y", "fill_color"], {
    size: 5,
    fill_alpha: 0.8,
    line_color: null,
  });
  for (const axis of [...plot.figure.xaxes, ...plot.figure.yaxes]) axis.ticker.min_interval = 1;
  const update = ({ counts: recent, limit }, { summary, tunings }) => {
    // The frames that were under way at a tuning met the old setting, and the meter skips them too.
    const counts = tunings.length ? recent.slice(Math.max(0, recent.length - summary.frames)) : recent;
    const tried = counts.filter(Number.isFinite);
    const [oldest, most] = [Math.max(20, counts.length), Math.max(5, greatest(counts))];
    const hueOf = (value) => (value === null ? "orange" : value === limit ? "red" : "green");
    plot.set("iterations", {
      x: counts.map((_, index) => counts.length - 1 - index),
      y: counts.map((value) => value ?? 0),
      fill_color: counts.map((value) => colour(hueOf(value))),
    });
    plot.span("x", 1.02 * oldest, -0.02 * oldest);
    plot.span("y", -0.05 * most, 1.08 * most);
    const lost = counts.length - tried.length;
    const entries = [
      ["●", colour("green"), "one frame"],
      Number.isInteger(limit) && ["●", colour("red"), `at the limit of ${limit}`],
      lost && ["●", colour("orange"), "lost before it"],
    ];
    legend(section, entries.filter(Boolean));
    const mean = tried.reduce((sum, each) => sum + each, 0) / tried.length;
    const remarks = [
      tried.length && `${mean.toFixed(1)} iterations on average`,
      lost && `${count(lost)} lost`,
    ];
    return remarks.filter(Boolean).join(", ");
  };
  return { plot, update };
}

const MAKERS = {
  train,
  eigenvalues,
  iterations,
  waveform: line,
  spectrum: line,
  scatter,
  density,
  histogram,
};
const made = new Map();

function addPanel(view) {
  const parts = ["legend", "plot"].map((className) => element("div", { className }));
  const heading = element("h2", {}, view.title, " ", element("small"));
  const section = element("section", { className: view.kind }, heading, ...parts);
  section.id = $(`#${view.kind}`) ? `${view.kind}-${made.size}` : view.kind;
  $("#panels").append(section);
  const { plot, update } = MAKERS[view.kind](section, view);
  plot.show(parts[1]);
  return { section, update };
}

export function showPanels(state) {
  const gone = new Set(made.values());
  state.panels.forEach((view, order) => {
    const key = JSON.stringify([view.block, view.title, view.kind]);
    // A block may give its panels ever new titles.
    if (!made.has(key) && made.size < 48) made.set(key, addPanel(view));
    if (!made.has(key)) return;
    const { section, update } = made.get(key);
    const { label, type } = state.blocks.find(({ name }) => name === view.block);
    const frozen = view.frozen_seconds && `unchanged for ${view.frozen_seconds.toFixed(0)} s`;
    const remark = update(view, state);
    // What the user has asked to see comes first.
    section.style.order = type === "probe" ? order - state.panels.length : order;
    section.classList.toggle("stale", Boolean(frozen));
    write(section.querySelector("h2 small"), [label, frozen || remark].filter(Boolean).join(": "));
    gone.delete(made.get(key));
  });
  for (const { section } of gone) {
    section.classList.add("stale");
    write(section.querySelector("h2 small"), "no data arrives");
  }
}
