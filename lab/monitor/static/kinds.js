// The panels that any block may ask for, by saying what kind its preview is.

import { numbers, Plot } from "./plot.js";
import { colour, count } from "./text.js";

// A range that widens at once but narrows slowly, so that it does not jump with every preview.
function follower(margin) {
  let [low, high] = [Infinity, -Infinity];
  return (values) => {
    const finite = values.filter(Number.isFinite);
    if (finite.length) {
      const [least, most] = [Math.min(...finite), Math.max(...finite)];
      low = low < least ? low + 0.1 * (least - low) : least;
      high = high > most ? high + 0.1 * (most - high) : most;
    }
    if (low > high) return [0, 1];
    const room = high > low ? margin * (high - low) : Math.abs(high) / 10 || 1;
    return [low - room, high + room];
  };
}

export function line(_section, { title, x_label, y_label }) {
  const plot = new Plot(x_label, y_label);
  plot.add(title, Bokeh.Line, ["x", "y"], {
    line_color: colour("blue"),
    line_width: 1.3,
    line_join: "round",
  });
  const [across, up] = [follower(0), follower(0.05)];
  const update = ({ x, y }) => {
    plot.set(title, { x: numbers(x), y: numbers(y) });
    plot.span("x", ...across(x));
    plot.span("y", ...up(y));
  };
  return { plot, update };
}

export function scatter(_section, { title, x_label, y_label }) {
  const plot = new Plot(x_label, y_label);
  const look = { size: 3, fill_color: colour("blue"), fill_alpha: 0.55, line_color: null };
  plot.add(title, Bokeh.Scatter, ["x", "y"], look);
  const [across, up] = [follower(0.06), follower(0.06)];
  const update = ({ x, y }) => {
    plot.set(title, { x: numbers(x), y: numbers(y) });
    plot.span("x", ...across(x));
    plot.span("y", ...up(y));
    return `the latest ${count(x.length)}`;
  };
  return { plot, update };
}

export function density(_section, { title, x_label, y_label }) {
  const plot = new Plot(x_label, y_label);
  const shades = Array.from({ length: 64 }, (_, i) => `hsl(215 75% ${100 - 85 * (i / 63) ** 0.8}%)`);
  const color_mapper = new Bokeh.LinearColorMapper({ palette: shades, low: 0, high: 1 });
  plot.add(title, Bokeh.Image, ["image", "x", "y", "dw", "dh"], { color_mapper });
  const update = ({ counts, reach }) => {
    const cells = counts.flat();
    color_mapper.high = Math.max(1, ...cells);
    const image = [
      Bokeh.require("core/util/ndarray").ndarray(cells, {
        dtype: "float32",
        shape: [counts.length, counts[0].length],
      }),
    ];
    plot.set(title, { image, x: [-reach], y: [-reach], dw: [2 * reach], dh: [2 * reach] });
    for (const axis of ["x", "y"]) plot.span(axis, -reach, reach);
    const total = cells.reduce((sum, each) => sum + each, 0);
    return total ? `the density of the latest ${count(total)}` : "no points arrive";
  };
  return { plot, update };
}

export function histogram(_section, { title, x_label, y_label }) {
  const plot = new Plot(x_label, y_label);
  const look = { bottom: 0, fill_color: "#7fb0ec", line_color: null };
  plot.add(title, Bokeh.Quad, ["left", "right", "top"], look);
  const [across, up] = [follower(0), follower(0.05)];
  const update = ({ x: edges, y, count: total, outside }) => {
    plot.set(title, { left: edges.slice(0, -1), right: edges.slice(1), top: numbers(y) });
    plot.span("x", ...across(edges));
    plot.span("y", 0, up(y)[1]);
    return `the latest ${count(total)}${outside ? `, ${count(outside)} off the axis` : ""}`;
  };
  return { plot, update };
}
