// The row of headline figures: those that this graph knows.

import { RATES } from "./rates.js";
import { $, colour, count, element, scaled, scientific, write } from "./text.js";

function* figures({ summary, rates, tunings }) {
  const { frames, bits } = summary;
  const behind = Number.isInteger(frames) ? `in ${count(frames, "frame")}` : "";
  const limits = ([, low, high]) =>
    !high ? "" : low ? `${scientific(low)} to ${scientific(high)}` : `below ${scientific(high)}`;
  const note = (...parts) => parts.filter(Boolean).join(", ");
  for (const [key, { label, hue }] of Object.entries(RATES)) {
    if (key === "fer" || !rates[key]) continue;
    const [estimate] = rates[key];
    const clean = summary.status === "running" || summary.status === "paused" ? "no errors yet" : "no errors";
    yield [key, label, estimate ? scientific(estimate, 3) : clean, `${limits(rates[key])} ${behind}`, hue];
  }
  if (rates.fer && Number.isInteger(summary.frame_errors) && behind) {
    const lost = summary.frames_lost ? `${count(summary.frames_lost)} lost` : "";
    const errors = `${count(summary.frame_errors)} of ${count(frames)}`;
    yield ["fer", "Frame errors", errors, note(`rate ${limits(rates.fer)}`, lost)];
  }
  if (summary.net_bit_rate > 0) {
    yield ["net_rate", "Net rate", scaled(summary.net_bit_rate, "bit/s"), "payload per simulated time"];
  }
  const seconds = summary.seconds - (tunings.at(-1)?.seconds ?? 0);
  if (frames > 0 && seconds > 0) {
    const payload = bits > 0 ? `${scaled(bits / seconds, "bit/s")} of payload` : "";
    yield ["speed", "Speed", `${Number((frames / seconds).toPrecision(3))} frames/s`, payload];
  }
}

export function showFigures(state) {
  const row = $("#figures");
  const known = [...figures(state)];
  // After a tuning the tiles stay in place, empty, until the first frame is counted.
  for (const tile of row.children) {
    if (known.some(([key]) => tile.id === `figure-${key}`)) continue;
    write(tile.children[1], "–");
    write(tile.children[2], "nothing counted yet");
  }
  for (const [key, label, value, note, hue] of known) {
    let tile = $(`#figure-${key}`);
    if (!tile) {
      const parts = ["span", "b", "small"].map((tag) => element(tag));
      row.append((tile = element("div", { className: "figure", id: `figure-${key}` }, ...parts)));
      if (hue) tile.style.setProperty("--colour", colour(hue));
    }
    [label, value, note.trim()].forEach((text, index) => write(tile.children[index], text));
  }
}
