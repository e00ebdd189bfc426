// The row of headline figures: those that this graph knows.

import { RATES } from "./rates.js";
import { $, colour, count, element, scaled, scientific, write } from "./text.js";

function limits([, low, high]) {
  if (!high) return "";
  const digits = low > 0.8 * high ? 3 : 2;
  return `95%: ${low ? `${scientific(low, digits)} to` : "below"} ${scientific(high, digits)}`;
}

// After a tuning, frames in flight are skipped, so the clock starts with the first that was counted.
function framesPerSecond({ summary, history, tunings }) {
  const first = tunings.length ? history.find((point) => point[1] === tunings.at(-1).number) : [0, 0, 0];
  const speed = first && (summary.frames - first[2]) / (summary.seconds - first[0]);
  return Number.isFinite(speed) && speed > 0 ? speed : null;
}

// Key, label, value and remark. A figure that is known, but not just now, has no value.
function* figures(state, live) {
  const { summary, rates, history } = state;
  const { frames, frame_errors, frames_lost, bits, net_bit_rate } = summary;
  const counting = Number.isInteger(frames);
  const behind = counting ? `\nin ${count(frames, "frame")}` : "";
  const known = (key) => history.some((point) => point[3][key]);
  for (const key of Object.keys(RATES).filter((key) => key !== "fer" && known(key))) {
    const rate = rates[key];
    const value = rate?.[0] ? scientific(rate[0], 3) : `no errors${live ? " yet" : ""}`;
    yield [key, RATES[key].label, rate && value, rate && (limits(rate) + behind).trim()];
  }
  if (!counting) return;
  if (Number.isInteger(frame_errors)) {
    const remark = rates.fer && limits(rates.fer) + (frames_lost ? `\n${frames_lost} lost in sync` : "");
    yield ["fer", "Frame errors", rates.fer && `${count(frame_errors)} of ${count(frames)}`, remark];
  }
  if (net_bit_rate > 0 || $("#figure-net_rate")) {
    yield [
      "net_rate",
      "Net rate",
      net_bit_rate > 0 && scaled(net_bit_rate, "bit/s"),
      "payload per simulated time",
    ];
  }
  const speed = framesPerSecond(state);
  const payload = speed && bits > 0 ? `${scaled((speed * bits) / frames, "bit/s")} of payload` : "";
  yield ["speed", "Speed", speed && `${Number(speed.toPrecision(3))} frames/s`, payload];
}

export function showFigures(state, live) {
  [...figures(state, live)].forEach(([key, label, value, remark], order) => {
    let tile = $(`#figure-${key}`);
    if (!tile) {
      const parts = ["span", "b", "small"].map((tag) => element(tag));
      $("#figures").append((tile = element("div", { className: "figure", id: `figure-${key}` }, ...parts)));
      if (key.endsWith("ber")) tile.style.setProperty("--colour", colour(RATES[key].hue));
    }
    tile.style.order = order;
    const skipping = live && state.tunings.length && !state.summary.frames;
    const excuse = skipping ? "skipping frames in flight" : "too few frames";
    const texts = value ? [label, value, remark] : [label, "–", excuse];
    texts.forEach((text, index) => write(tile.children[index], text));
  });
}
