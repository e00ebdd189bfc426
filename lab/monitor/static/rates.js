// Error rates over time, and under them the frames that they rest on.

import { FONT, Plot } from "./plot.js";
import { $, colour, element, legend, power, shown, write } from "./text.js";

export const RATES = {
  pre_fec_ber: { label: "BER before FEC", hue: "blue" },
  post_fec_ber: { label: "BER after FEC", hue: "green" },
  ber: { label: "Payload BER", hue: "violet" },
  fer: { label: "Frame error rate", hue: "red" },
};

const MARK = { line_alpha: 0.45, line_dash: [3, 3] };
const plots = new Map();
let strip = null;

function buildStrip() {
  const frames = new Plot("Run time (s)", "Frames", { min_border_left: 76 });
  frames.figure.yaxes[0].ticker.desired_num_ticks = 2;
  frames.figure.yaxes[0].formatter = new Bokeh.NumeralTickFormatter({ format: "0.[0]a" });
  frames.add("frames", Bokeh.Patches, ["xs", "ys"], { fill_color: "#c9d3e3", line_color: null });
  frames.add("frame marks", Bokeh.VSpan, ["x"], { ...MARK, line_color: colour("ink") });
  return frames.show($("#rates .strip"));
}

// One meter's plot. Its sources are named like its rates.
function build(prefix) {
  const rates = new Plot(null, "Error rate", { y_axis_type: "log", min_border_left: 76 });
  rates.prefix = prefix;
  rates.figure.xaxis.visible = false;
  rates.add("marks", Bokeh.VSpan, ["x"], { ...MARK, line_color: colour("ink") });
  for (const [key, { hue }] of Object.entries(RATES).reverse()) {
    const color = colour(hue);
    rates.add(`${key} interval`, Bokeh.Patches, ["xs", "ys"], {
      fill_color: color,
      fill_alpha: 0.13,
      line_color: null,
    });
    rates.add(`${key} bound`, Bokeh.MultiLine, ["xs", "ys"], {
      line_color: color,
      line_width: 1.5,
      line_dash: [5, 4],
    });
    rates.add(`${key} arrows`, Bokeh.Scatter, ["x", "y"], {
      marker: "inverted_triangle",
      size: 9,
      line_color: color,
      fill_color: "white",
    });
    rates.add(key, Bokeh.MultiLine, ["xs", "ys"], { line_color: color, line_width: 2.5, line_join: "round" });
    rates.add(`${key} ends`, Bokeh.Scatter, ["x", "y"], { size: 7, fill_color: color, line_color: null });
  }
  const text = { text_font: FONT, text_font_size: "11px", text_baseline: "middle" };
  rates.add("badges", Bokeh.Scatter, ["x", "y"], { size: 18, fill_color: colour("ink"), line_color: null });
  rates.add("numbers", Bokeh.Text, ["x", "y", "text"], {
    ...text,
    text_color: "white",
    text_align: "center",
  });
  rates.add("changes", Bokeh.Text, ["x", "y", "text"], { ...text, text_color: colour("ink"), x_offset: 14 });
  const [heading, place] = [element("h3"), element("div", { className: "plot" })];
  $("#meters").append(heading, place);
  return { heading, plot: rates.show(place) };
}

// The unbroken stretches of points that pass `test`. A tuning breaks every line.
function stretches(points, test) {
  const found = [];
  points.forEach((point, index) => {
    const before = points[index - 1];
    if (!test(point)) return;
    if (!before || !test(before) || before.tunings !== point.tunings) found.push([]);
    found.at(-1).push(point);
  });
  return found;
}

const column = (points, key) => points.map((point) => point[key]);
const dots = (points, key) => ({ x: column(points, "seconds"), y: column(points, key) });
const lines = (parts, key) => ({
  xs: parts.map((p) => column(p, "seconds")),
  ys: parts.map((p) => column(p, key)),
});
const bands = (parts, low, high) => ({
  xs: parts.map((p) => [...column(p, "seconds"), ...column(p, "seconds").reverse()]),
  ys: parts.map((p) => [...column(p, high), ...column(p, low).reverse()]),
});

// Some points of a stretch, at least `seconds` apart, and always its last.
function spaced(points, seconds) {
  const kept = [];
  for (const point of points.toReversed()) {
    if (!kept.length || kept.at(-1).seconds - point.seconds >= seconds) kept.push(point);
  }
  return kept;
}

function showRate(plot, key, points, end, floor) {
  const measured = stretches(points, (point) => point.estimate);
  const bounded = stretches(points, (point) => !point.estimate && point.high);
  const clipped = points.map((point) => ({ ...point, low: Math.max(point.low, floor) }));
  plot.set(key, lines(measured, "estimate"));
  plot.set(
    `${key} ends`,
    dots(
      measured.map((part) => part.at(-1)),
      "estimate",
    ),
  );
  plot.set(
    `${key} interval`,
    bands(
      stretches(clipped, (p) => p.estimate && p.high),
      "low",
      "high",
    ),
  );
  plot.set(`${key} bound`, lines(bounded, "high"));
  plot.set(
    `${key} arrows`,
    dots(
      bounded.flatMap((part) => spaced(part, end / 30)),
      "high",
    ),
  );
}

function showTunings(plot, tunings, end, y) {
  const x = column(tunings, "seconds");
  const at = { x, y: x.map(() => y) };
  const secondsPerLetter = (7 * end) / Math.max(1, $("#rates .plot").clientWidth - 80);
  const changes = tunings.map(({ label, value, seconds }, index) => {
    const room = ((x[index + 1] ?? end) - seconds) / secondsPerLetter - 3;
    return [`${label} = ${shown(value)}`, shown(value)].find((text) => text.length <= room) ?? "";
  });
  plot.set("marks", { x });
  plot.set("badges", at);
  plot.set("numbers", { ...at, text: column(tunings, "number").map(String) });
  plot.set("changes", { ...at, text: changes });
}

function setDecades(plot, decades) {
  if (plot.decades === decades) return;
  plot.decades = decades;
  const exponents = Array.from({ length: decades + 1 }, (_, index) => -index);
  const ticks = exponents.filter((exponent) => exponent % Math.ceil(decades / 8) === 0);
  const axis = plot.figure.yaxes[0];
  axis.ticker = plot.figure.ygrids[0].ticker = new Bokeh.FixedTicker({ ticks: ticks.map((e) => 10 ** e) });
  axis.major_label_overrides = new Map(ticks.map((e) => [10 ** e, e ? power(e) : "1"]));
  // The space above 1, where no rate can lie, is for the tunings' labels.
  plot.span("y", 10 ** (-1.03 * decades), 10 ** (0.13 * decades));
}

export function showRates({ history, tunings, summary, meters }) {
  $("#rates").hidden = !history.length;
  if (!history.length) return;
  // The frame error rate has its tile, and is drawn only where there is no BER.
  const keysOf = (prefix) => {
    const keys = Object.keys(RATES).filter((key) => history.some(([, , , rates]) => rates[prefix + key]));
    return keys.length > 1 ? keys.filter((key) => key !== "fer") : keys;
  };
  const pointsOf = (name) =>
    history.map(([seconds, tunings, frames, rates]) => {
      const [estimate, low, high] = rates[name] ?? [];
      return { seconds, tunings, frames, estimate, low, high, zero: 0 };
    });
  const all = meters.flatMap(({ prefix }) => keysOf(prefix).flatMap((key) => pointsOf(prefix + key)));
  // All meters share one scale, so that they can be compared.
  const least = Math.min(0.1, ...all.map((point) => point.estimate ?? point.high ?? 1));
  const decades = -Math.floor(Math.log10(least / 1.5));
  const end = Math.max(5, summary.seconds * 1.02);
  $("#meters").classList.toggle("several", meters.length > 1);
  for (const { name, prefix } of meters) {
    if (!plots.has(prefix)) plots.set(prefix, build(prefix));
    const [{ heading, plot }, keys] = [plots.get(prefix), keysOf(prefix)];
    write(heading, meters.length > 1 ? name : "");
    setDecades(plot, decades);
    plot.span("x", 0, end);
    for (const key of Object.keys(RATES)) {
      showRate(plot, key, keys.includes(key) ? pointsOf(prefix + key) : [], end, 10 ** (-2 * decades));
    }
    showTunings(plot, tunings, end, 10 ** (0.075 * decades));
  }

  strip ??= buildStrip();
  const counted = stretches(pointsOf("fer"), (point) => point.frames);
  strip.set("frames", bands(counted, "zero", "frames"));
  strip.set("frame marks", { x: column(tunings, "seconds") });
  strip.span("x", 0, end);
  strip.span("y", 0, 1.1 * Math.max(2, ...column(counted.flat(), "frames")));
  const drawn = new Set(meters.flatMap(({ prefix }) => keysOf(prefix)));
  const entries = [...drawn].map((key) => ["━", colour(RATES[key].hue), RATES[key].label]);
  legend($("#rates"), [...entries, ["▽", colour("ink"), "no errors yet: upper bound"]]);
}
