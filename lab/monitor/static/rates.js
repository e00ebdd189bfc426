// Error rates over time, and under them the frames that they rest on.

import { FONT, Plot } from "./plot.js";
import { $, colour, legend, power, shown } from "./text.js";

export const RATES = {
  pre_fec_ber: { label: "BER before FEC", hue: "blue" },
  post_fec_ber: { label: "BER after FEC", hue: "green" },
  ber: { label: "Payload BER", hue: "violet" },
  fer: { label: "Frame error rate", hue: "red" },
};

let plots = null;

function build() {
  const rates = new Plot(null, "error rate", { y_axis_type: "log", min_border_left: 76 });
  const frames = new Plot("run time (s)", "frames", { min_border_left: 76 });
  rates.figure.xaxis.visible = false;
  frames.figure.yaxes[0].ticker.desired_num_ticks = 2;
  frames.figure.yaxes[0].formatter = new Bokeh.NumeralTickFormatter({ format: "0.[0]a" });
  frames.add("frames", Bokeh.Patches, ["xs", "ys"], { fill_color: "#c9d3e3", line_color: null });
  for (const [name, plot] of [
    ["marks", rates],
    ["frame marks", frames],
  ]) {
    plot.add(name, Bokeh.VSpan, ["x"], { line_color: colour("ink"), line_alpha: 0.45, line_dash: [3, 3] });
  }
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
  return { rates: rates.show($("#rates .plot")), frames: frames.show($("#rates .strip")) };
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

function showRate(key, points, end, floor) {
  const measured = stretches(points, (point) => point.estimate);
  const bounded = stretches(points, (point) => !point.estimate && point.high);
  const clipped = points.map((point) => ({ ...point, low: Math.max(point.low, floor) }));
  plots.rates.set(key, lines(measured, "estimate"));
  plots.rates.set(
    `${key} ends`,
    dots(
      measured.map((part) => part.at(-1)),
      "estimate",
    ),
  );
  plots.rates.set(
    `${key} interval`,
    bands(
      stretches(clipped, (p) => p.estimate && p.high),
      "low",
      "high",
    ),
  );
  plots.rates.set(`${key} bound`, lines(bounded, "high"));
  plots.rates.set(
    `${key} arrows`,
    dots(
      bounded.flatMap((part) => spaced(part, end / 30)),
      "high",
    ),
  );
}

function showTunings(tunings, end, y) {
  const x = column(tunings, "seconds");
  const at = { x, y: x.map(() => y) };
  const secondsPerLetter = (7 * end) / Math.max(1, $("#rates .plot").clientWidth - 80);
  const changes = tunings.map(({ label, value, seconds }, index) => {
    const room = ((x[index + 1] ?? end) - seconds) / secondsPerLetter - 3;
    return [`${label} = ${shown(value)}`, shown(value)].find((text) => text.length <= room) ?? "";
  });
  plots.rates.set("marks", { x });
  plots.frames.set("frame marks", { x });
  plots.rates.set("badges", at);
  plots.rates.set("numbers", { ...at, text: column(tunings, "number").map(String) });
  plots.rates.set("changes", { ...at, text: changes });
}

export function showRates({ history, tunings, summary }) {
  $("#rates").hidden = !history.length;
  if (!history.length) return;
  plots ??= build();
  // The frame error rate has its tile, and is drawn only where there is no BER.
  let keys = Object.keys(RATES).filter((key) => history.some(([, , , rates]) => rates[key]));
  if (keys.length > 1) keys = keys.filter((key) => key !== "fer");
  const pointsOf = (key) =>
    history.map(([seconds, tunings, frames, rates]) => {
      const [estimate, low, high] = (keys.includes(key) && rates[key]) || [];
      return { seconds, tunings, frames, estimate, low, high, zero: 0 };
    });
  const all = keys.flatMap(pointsOf);
  const least = Math.min(0.1, ...all.map((point) => point.estimate ?? point.high ?? 1));
  const decades = -Math.floor(Math.log10(least / 1.5));
  const end = Math.max(5, summary.seconds * 1.02);
  const exponents = Array.from({ length: decades + 1 }, (_, index) => -index);
  const ticks = exponents.filter((exponent) => exponent % Math.ceil(decades / 8) === 0);
  const axis = plots.rates.figure.yaxes[0];
  if (plots.decades !== decades) {
    plots.decades = decades;
    axis.ticker = plots.rates.figure.ygrids[0].ticker = new Bokeh.FixedTicker({
      ticks: ticks.map((e) => 10 ** e),
    });
    axis.major_label_overrides = new Map(ticks.map((e) => [10 ** e, e ? power(e) : "1"]));
  }
  for (const plot of [plots.rates, plots.frames]) plot.span("x", 0, end);
  // The space above 1, where no rate can lie, is for the tunings' labels.
  plots.rates.span("y", 10 ** (-1.03 * decades), 10 ** (0.13 * decades));
  for (const key of Object.keys(RATES)) showRate(key, pointsOf(key), end, 10 ** (-2 * decades));
  showTunings(tunings, end, 10 ** (0.075 * decades));

  const counted = stretches(pointsOf("fer"), (point) => point.frames);
  plots.frames.set("frames", bands(counted, "zero", "frames"));
  plots.frames.span("y", 0, 1.1 * Math.max(2, ...column(counted.flat(), "frames")));
  const entries = keys.map((key) => ["━", colour(RATES[key].hue), RATES[key].label]);
  legend("rates", [...entries, ["▽", colour("ink"), "no errors yet: upper bound"]]);
}
