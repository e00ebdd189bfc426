// The headline figures that this graph knows: a row for each meter, and one for the light.

import { RATES } from "./rates.js";
import { $, colour, count, element, scientific, write } from "./text.js";

function limits([estimate, low, high]) {
  if (!high) return "";
  // One bad frame gives a lower limit like 1e-45, which says nothing.
  if (low < 1e-6 * estimate) low = 0;
  const digits = low > 0.8 * high ? 3 : 2;
  return `95%: ${low ? `${scientific(low, digits)} to` : "below"} ${scientific(high, digits)}`;
}

// Key, label, value and remark. A figure that is known, but not just now, has no value.
function* ofMeter({ rates, history }, { prefix, frames, frame_errors, frames_lost, readings }, live) {
  const counting = Number.isInteger(frames);
  const behind = counting ? `\nin ${count(frames, "frame")}` : "";
  const known = (key) => history.some((point) => point[3][prefix + key]);
  for (const key of Object.keys(RATES).filter((key) => key !== "fer" && known(key))) {
    const rate = rates[prefix + key];
    const value = rate?.[0] ? scientific(rate[0], 3) : `no errors${live ? " yet" : ""}`;
    yield [key, RATES[key].label, rate && value, rate && (limits(rate) + behind).trim()];
  }
  if (counting && Number.isInteger(frame_errors)) {
    const rate = rates[`${prefix}fer`];
    const remark = rate && limits(rate) + (frames_lost ? `\n${frames_lost} lost in sync` : "");
    yield ["fer", "Frame errors", rate && `${count(frame_errors)} of ${count(frames)}`, remark];
  }
  yield* readings;
}

const rows = new Map();

function showRow(prefix, order, heading, figures, excuse) {
  if (!rows.has(prefix)) {
    rows.set(prefix, { row: element("div", { className: "row" }, element("h3")), tiles: new Map() });
  }
  const { row, tiles } = rows.get(prefix);
  // A meter may first report after the rows that belong below it.
  const inPlace = $("#figures").children[order] ?? null;
  if (inPlace !== row) $("#figures").insertBefore(row, inPlace);
  write(row.firstChild, heading);
  figures.forEach(([key, label], place) => {
    if (!tiles.has(key)) {
      const parts = [element("span", {}, label), element("b"), element("small")];
      tiles.set(key, element("div", { className: "figure", id: `figure-${prefix ?? ""}${key}` }, ...parts));
      row.append(tiles.get(key));
      if (key.endsWith("ber")) tiles.get(key).style.setProperty("--colour", colour(RATES[key].hue));
    }
    tiles.get(key).style.order = place;
  });
  row.hidden = !tiles.size;
  for (const [key, tile] of tiles) {
    const [, , value, remark] = figures.find((figure) => figure[0] === key) ?? [];
    write(tile.children[1], value || "–");
    write(tile.children[2], value ? remark : excuse);
  }
}

export function showFigures(state, live) {
  const skipping = live && state.tunings.length && !state.summary.frames;
  const excuse = skipping ? "skipping frames in flight" : "too few frames";
  const several = state.meters.length > 1;
  state.meters.forEach((meter, order) => {
    showRow(meter.prefix, order, several ? meter.name : "", [...ofMeter(state, meter, live)], excuse);
  });
  showRow(null, state.meters.length, several ? "For all meters" : "", state.light, excuse);
}
