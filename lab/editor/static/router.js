// The corners of a wire. It keeps to the gaps between the blocks where the straight way is taken.

const LANE = 5;

export function corners(_vertices, { lane }, view) {
  const [from, to] = [view.sourceAnchor, view.targetAnchor];
  const [out, into] = [from.x + 13 + LANE * lane, to.x - 13 - LANE * lane];
  const boxes = view.graph.getNodes().map((node) => node.getBBox());
  const inTheWay = (y, left, right) =>
    boxes.filter((box) => box.top - 6 < y && y < box.bottom + 8 && box.right > left && box.left < right);
  const across = (x) =>
    from.y === to.y
      ? []
      : [
          { x, y: from.y },
          { x, y: to.y },
        ];
  if (from.x + 20 < to.x) {
    if (!inTheWay(to.y, out, into).length) return across(Math.min(out, to.x - 8));
    if (!inTheWay(from.y, out, into).length) return across(into);
  }
  // The free line that is nearest to the target: above it for a wire from an earlier row, and else below.
  const step = to.y > from.y + 40 ? -2 : 2;
  let y = to.y;
  while (inTheWay(y, Math.min(out, into), Math.max(out, into)).length) y += step;
  y += step * (2 + (LANE * lane) / 2);
  // Blocks that share a column with either end push the wire outward, and so apart from their own.
  const beside = (x, end) =>
    boxes.filter(
      (box) =>
        box.left - 30 < x &&
        x < box.right + 30 &&
        box.top < Math.max(end, y) &&
        box.bottom > Math.min(end, y),
    );
  const [passed, met] = [beside(from.x - 40, from.y), beside(to.x + 40, to.y)];
  const right = Math.max(out, ...passed.map((box) => box.right + 13)) + LANE * Math.max(0, passed.length - 1);
  const left = into - LANE * Math.max(0, met.length - 1);
  y += (step * LANE * Math.max(0, passed.length - 1)) / 2;
  return [
    { x: right, y: from.y },
    { x: right, y },
    { x: left, y },
    { x: left, y: to.y },
  ];
}

// For the wires into a meter, which leave to the right and arrive from the left like any other.
export const curve = (from, to) =>
  `M ${from.x} ${from.y} C ${from.x + 90} ${from.y + 40} ${to.x - 110} ${to.y - 30} ${to.x} ${to.y}`;
