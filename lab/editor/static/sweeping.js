// The form that runs a sweep, and its curve as it grows.

import { Plot } from "../../monitor/static/plot.js";
import { $, colour, element, write } from "../../monitor/static/text.js";
import { save } from "./commands.js";
import { isBusy, showOutcome, showProgress, wholeNumber } from "./running.js";
import { inTurn, on, request, state } from "./store.js";

const form = $("#sweep form");
const fields = form.elements;
let drawn = { axes: "", rows: "", plot: null };
let bokeh = null;

const script = (src) => new Promise((onload) => document.head.append(element("script", { src, onload })));

function build(xLabel, yLabel, isRate) {
  const plot = new Plot(xLabel, yLabel, { y_axis_type: isRate ? "log" : "linear" });
  const color = colour("blue");
  plot.add("95% interval", Bokeh.Segment, ["x0", "y0", "x1", "y1"], { line_color: color, line_alpha: 0.4 });
  plot.add("curve", Bokeh.Line, ["x", "y"], { line_color: color, line_width: 2 });
  plot.add("points", Bokeh.Scatter, ["x", "y"], { size: 7, fill_color: color, line_color: null });
  const bound = { marker: "inverted_triangle", size: 9, fill_color: "white", line_color: color };
  plot.add("no errors: upper bound", Bokeh.Scatter, ["x", "y"], bound);
  $("#sweep .plot").replaceChildren();
  return plot.show($("#sweep .plot"));
}

function draw({ rows, figures, x_label }) {
  const [key, label, isRate, unit] = figures.find(([each]) => each === fields.figure.value);
  const [axes, shown] = [`${x_label} ${key}`, JSON.stringify(rows)];
  if (drawn.axes === axes && drawn.rows === shown) return;
  drawn = { axes, rows: shown, plot: drawn.axes === axes ? drawn.plot : build(x_label, label, isRate) };
  const { plot } = drawn;
  const isNumeric = rows.every(({ x }) => typeof x === "number");
  const points = rows
    .map((row, index) => ({
      x: isNumeric ? row.x : index,
      y: row[key] / unit,
      low: row[`${key}_low`] / unit,
      high: row[`${key}_high`] / unit,
    }))
    .toSorted((a, b) => a.x - b.x);
  const measured = points.filter(({ y }) => (isRate ? y > 0 : Number.isFinite(y)));
  const bounds = points.filter(({ y, high }) => isRate && y === 0 && high > 0);
  const ys = [...measured.map(({ y }) => y), ...bounds.map(({ high }) => high)];
  const limited = measured.filter(({ low, high }) => low <= high);
  const column = (some, name) => some.map((point) => point[name]);
  for (const name of ["curve", "points"])
    plot.set(name, { x: column(measured, "x"), y: column(measured, "y") });
  plot.set("no errors: upper bound", { x: column(bounds, "x"), y: column(bounds, "high") });
  const y0 = limited.map(({ low }) => (isRate ? Math.max(low, 1e-30) : low));
  plot.set("95% interval", {
    x0: column(limited, "x"),
    x1: column(limited, "x"),
    y0,
    y1: column(limited, "high"),
  });
  const padded = (values, room = (Math.max(...values) - Math.min(...values)) / 15 || 1) => [
    Math.min(...values) - room,
    Math.max(...values) + room,
  ];
  plot.span("x", ...padded(column(points, "x")));
  if (ys.length)
    plot.span("y", ...(isRate ? padded(ys.map(Math.log10), 0.5).map((each) => 10 ** each) : padded(ys)));
  if (!isNumeric) {
    plot.figure.xaxes[0].ticker = new Bokeh.FixedTicker({ ticks: rows.map((_, index) => index) });
    plot.figure.xaxes[0].major_label_overrides = new Map(rows.map(({ x }, index) => [index, String(x)]));
  }
}

async function show() {
  const { sweep } = state;
  write(form.querySelector("button"), isBusy(sweep) ? "Stop" : "Start");
  showOutcome($("#sweep"), sweep);
  if (!sweep) return;
  write(
    $("#sweep .command span"),
    isBusy(sweep) ? `${sweep.status}, ${Math.round(100 * sweep.fraction)}%` : sweep.status,
  );
  write($("#sweep code"), sweep.command);
  $("#sweep .plot").hidden = !sweep.figures.length;
  if (!sweep.figures.length) return;
  if (fields.figure.length !== sweep.figures.length) {
    const chosen = fields.figure.value;
    fields.figure.replaceChildren(
      ...sweep.figures.map(([key, label]) => new Option(label, key, false, key === chosen)),
    );
  }
  bokeh ??= script("../../monitor/static/bokeh.min.js").then(() =>
    script("../../monitor/static/bokeh-api.min.js"),
  );
  await bokeh;
  draw(sweep);
}

form.onsubmit = async (event) => {
  event.preventDefault();
  if (isBusy(state.sweep)) return inTurn(() => request("stop", { what: "sweep" }));
  if (!state.doc.is_saved && !(await save())) return;
  inTurn(async () => {
    const [variable, values, out] = ["variable", "values", "out"].map((name) => fields[name].value.trim());
    const [frames, seed] = [fields.frames, $("#seed")].map(wholeNumber);
    showProgress(await request("sweep", { key: state.doc.key, variable, values, out, frames, seed }));
  });
};
fields.figure.onchange = show;
on("progress", show);
on("document", () => {
  const { variables = [], shared = [], blocks } = state.doc;
  const parameters = [...shared, ...(blocks ?? [])].flatMap(({ name, fields }) =>
    fields.map((field) => `${name}.${field.name}`),
  );
  $("#sweepable").replaceChildren(
    ...[...variables.map(({ name }) => name), ...parameters].map((name) => new Option(name)),
  );
});
