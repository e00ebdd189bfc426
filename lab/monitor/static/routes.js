// Where blocks and links go. Blocks snake through a grid in the order of the signal's flow.
// A link between neighbours is straight; any other takes a lane in the gutters, and so crosses no block.

const HEIGHT = 52;
const GAP = 32;
const LANE = 6;
const LEAST_WIDTH = 122;
const MOST_WIDTH = 170;

// Gives out the lowest lane that is free from one column to another.
function takeLane(gutter, from, to) {
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  let lane = gutter.findIndex((taken) => taken.every(([start, end]) => end < low || high < start));
  if (lane < 0) lane = gutter.push([]) - 1;
  gutter[lane].push([low, high]);
  return lane;
}

// `pairs` are [source, target] indices, with the source the lower. Returns boxes, and each pair's corners.
export function route(count, pairs, width, labelWidth) {
  const least = Math.max(LEAST_WIDTH, labelWidth + 24);
  const rows = Math.ceil(count / Math.max(1, Math.floor((width - 16) / (least + GAP))));
  const columns = Math.ceil(count / rows);
  const pitch = Math.min(Math.max(least, MOST_WIDTH) + GAP, (width - 16) / columns);
  const margin = (width - columns * pitch + GAP) / 2;
  const boxes = Array.from({ length: count }, (_, index) => {
    const row = Math.floor(index / columns);
    const column = row % 2 ? columns - 1 - (index % columns) : index % columns;
    return {
      row,
      column,
      x: margin + column * pitch,
      y: 0,
      width: pitch - GAP,
      height: HEIGHT,
      top: [],
      bottom: [],
    };
  });

  // Gutter r lies under row r. Short links choose first, and so run nearest to the blocks.
  const gutters = Array.from({ length: rows }, () => []);
  // Links that skip a row go down the margin, on the side nearer to their target.
  const shafts = { left: 0, right: 0 };
  const plans = pairs.map(([source, target]) => ({
    a: boxes[source],
    b: boxes[target],
    span: target - source,
  }));
  for (const plan of plans.toSorted((p, q) => p.span - q.span)) {
    const { a, b } = plan;
    if (plan.span === 1) continue;
    plan.exit = a.bottom.push(plan) - 1;
    plan.entry = (a.row === b.row ? b.bottom : b.top).push(plan) - 1;
    const far = b.row - a.row > 1;
    plan.side = 2 * b.column < columns - 1 ? "left" : "right";
    const edge = plan.side === "left" ? -1 : columns;
    plan.lane = takeLane(gutters[a.row], a.column, far ? edge : b.column);
    if (far) {
      plan.shaft = shafts[plan.side]++;
      plan.lastLane = takeLane(gutters[b.row - 1], b.column, edge);
    }
  }
  const tops = [6];
  for (const gutter of gutters) tops.push(tops.at(-1) + HEIGHT + Math.max(22, 16 + LANE * gutter.length));
  for (const box of boxes) box.y = tops[box.row];

  const laneY = (row, lane) => tops[row] + HEIGHT + 10 + LANE * lane;
  // Links leave a block right of its middle and enter left of it, so that no two share a vertical.
  const portX = (box, side, index) => {
    const step = Math.min(10, (box.width / 2 - 12) / box[side].length);
    return box.x + box.width / 2 + (side === "top" ? -1 : 1) * (8 + step * index);
  };
  const paths = plans.map(({ a, b, span, exit, entry, lane, side, shaft, lastLane }) => {
    if (span === 1 && a.row !== b.row)
      return [
        [a.x + a.width / 2, a.y + HEIGHT],
        [b.x + b.width / 2, b.y],
      ];
    if (span === 1) {
      const y = a.y + HEIGHT / 2;
      return a.x < b.x
        ? [
            [a.x + a.width, y],
            [b.x, y],
          ]
        : [
            [a.x, y],
            [b.x + b.width, y],
          ];
    }
    const [from, y] = [portX(a, "bottom", exit), laneY(a.row, lane)];
    const start = [
      [from, a.y + HEIGHT],
      [from, y],
    ];
    const to = portX(b, a.row === b.row ? "bottom" : "top", entry);
    if (a.row === b.row) return [...start, [to, y], [to, b.y + HEIGHT]];
    if (shaft === undefined) return [...start, [to, y], [to, b.y]];
    const inset = margin - 6 - Math.min(LANE, (margin - 4) / shafts[side]) * shaft;
    const x = side === "left" ? inset : width - inset;
    const lastY = laneY(b.row - 1, lastLane);
    return [...start, [x, y], [x, lastY], [to, lastY], [to, b.y]];
  });
  return { boxes, paths, height: tops.at(-1) - 10 };
}
