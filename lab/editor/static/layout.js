// Automatic layout: the signal runs from left to right and wraps like text. Meters stand in a row below.

const GAP = { x: 44, y: 22, row: 40 };
const PORT_PITCH = 14;

export function sizeOf(node) {
  const ports = Math.max(node.inputs.length, node.outputs.length);
  const longest = (side) =>
    side.length > 1 || node.isOutside ? Math.max(0, ...side.map((p) => p.name.length)) : 0;
  const subtitle = node.block?.type.length ?? 0;
  const text = Math.max(
    7.9 * node.title.length,
    6 * subtitle,
    5.8 * (longest(node.inputs) + longest(node.outputs)),
  );
  return {
    width: Math.max(108, 10 * Math.ceil((text + 26) / 10)),
    height: ports > 1 || node.isOutside ? 46 + PORT_PITCH * ports : 46,
  };
}

// A lone port lies beside the title, so that the main path is straight.
export const portY = (node, side, index) =>
  node[side].length > 1 || node.isOutside ? 47 + PORT_PITCH * index : 23;

function columnsOf(nodes, edges) {
  const ranks = new Map(nodes.map((node) => [node, 0]));
  const among = edges.filter(({ source, target }) => ranks.has(source.node) && ranks.has(target.node));
  // As many rounds as nodes settle the longest paths, and also end for a cycle.
  for (const _ of nodes) {
    for (const { source, target } of among) {
      ranks.set(
        target.node,
        Math.min(nodes.length, Math.max(ranks.get(target.node), ranks.get(source.node) + 1)),
      );
    }
  }
  const levels = [...new Set(ranks.values())].sort((a, b) => a - b);
  return levels.map((rank) => nodes.filter((node) => ranks.get(node) === rank));
}

function wrapped(paragraphs, width) {
  const positions = new Map();
  let [top, right] = [0, 0];
  for (const columns of paragraphs.filter((each) => each.length)) {
    let [x, bottom] = [0, top];
    for (const column of columns) {
      const wide = Math.max(...column.map((node) => sizeOf(node).width));
      if (x && x + wide > width) [x, top] = [0, bottom + GAP.row];
      let y = top;
      for (const node of column) {
        positions.set(node.id, [x, y]);
        bottom = Math.max(bottom, y + sizeOf(node).height);
        y += sizeOf(node).height + GAP.y;
      }
      right = Math.max(right, x + wide);
      x += wide + GAP.x;
    }
    top = bottom + GAP.row;
  }
  return { positions, right, bottom: top - GAP.row };
}

// Of several widths, the one at which the whole is drawn largest in this viewport.
export function automatic(model, viewport) {
  const [nodes, edges] = [[...model.nodes.values()], [...model.edges.values()]];
  const meters = nodes.filter((node) => edges.some((edge) => edge.isMeasure && edge.target.node === node));
  const path = columnsOf(
    nodes.filter((node) => !meters.includes(node)),
    edges,
  );
  const tried = [600, 750, 900, 1050, 1200, 1400, 1700, 2000].map((width) =>
    wrapped([path, meters.map((node) => [node])], width),
  );
  const zoom = ({ right, bottom }) =>
    Math.min(1, viewport.width / (right + 70), viewport.height / (bottom + 50));
  return tried.reduce((best, each) => (zoom(each) >= zoom(best) ? each : best)).positions;
}

// Stored positions hold. What has none goes below them.
export function positionsOf(model, stored, keyOf, viewport) {
  const nodes = [...model.nodes.values()];
  const placed = nodes.filter((node) => stored[keyOf(node.id)]);
  if (!placed.length) return automatic(model, viewport);
  const boxes = placed.map((node) => [
    stored[keyOf(node.id)][0],
    stored[keyOf(node.id)][1] + sizeOf(node).height,
  ]);
  const [left, top] = [Math.min(...boxes.map(([x]) => x)), Math.max(...boxes.map(([, y]) => y)) + GAP.row];
  const rest = wrapped([nodes.filter((node) => !placed.includes(node)).map((node) => [node])], 900).positions;
  return new Map(
    nodes.map(({ id }) => [id, stored[keyOf(id)] ?? [left + rest.get(id)[0], top + rest.get(id)[1]]]),
  );
}
