// One level of the flowgraph as nodes and edges. A sub-graph is one node, with a port for each of its streams.

export const OUTSIDE = ["outside in", "outside out"];

export const parentOf = (path) => path.slice(0, Math.max(0, path.lastIndexOf(".")));
export const lastWord = (path) => path.slice(path.lastIndexOf(".") + 1);

function nodeIdOf(block, level) {
  const prefix = level && `${level}.`;
  return block.startsWith(prefix) ? prefix + block.slice(prefix.length).split(".")[0] : null;
}

// Every port of every block, by `block.port`.
export function portsOf(doc, side) {
  const ports = doc.blocks.flatMap((block) =>
    block[side].map((port) => [`${block.name}.${port.name}`, port]),
  );
  return new Map(ports);
}

export function modelOf(doc, level) {
  const declared = { inputs: portsOf(doc, "inputs"), outputs: portsOf(doc, "outputs") };
  const nodes = new Map();
  const nodeOf = (id, values) => {
    if (!nodes.has(id))
      nodes.set(id, { id, title: lastWord(id), inputs: [], outputs: [], blocks: [], ...values });
    return nodes.get(id);
  };
  const portOf = (node, side, ends, name) => {
    const found = node[side].find((port) => port.ends.includes(ends[0]));
    const id = `${side}-${node[side].length}`;
    return found ?? node[side][node[side].push({ ...declared[side].get(ends[0]), id, ends, name }) - 1];
  };
  const isInside = (node) => (end) => nodeIdOf(parentOf(end), level) === node.id;
  const shortName = (node, end) => end.slice(node.id.length + 1);

  for (const block of doc.blocks) {
    const id = nodeIdOf(block.name, level);
    if (id) nodeOf(id, { block: id === block.name ? block : null }).blocks.push(block);
  }
  const wired = new Set(doc.wires.flat());
  for (const node of nodes.values()) {
    for (const side of ["inputs", "outputs"]) {
      for (const [name, ends] of Object.entries(doc.graphs[node.id]?.[side] ?? {})) {
        const own = ends.filter(isInside(node));
        if (own.length) portOf(node, side, own, name);
      }
      for (const [end, port] of declared[side]) {
        const isShown = node.block || !(port.optional || wired.has(end));
        if (isInside(node)(end) && isShown) portOf(node, side, [end], shortName(node, end));
      }
    }
  }
  const edges = new Map();
  for (const wire of doc.wires) {
    const ids = wire.map((end) => nodeIdOf(parentOf(end), level));
    if (ids[0] === ids[1]) continue;
    const [source, target] = ["outputs", "inputs"].map((side, index) => {
      const title = index ? "to outside" : "from outside";
      const node = nodeOf(ids[index] ?? OUTSIDE[index], { title, isOutside: true });
      const name = node.isOutside ? wire[index].split(".").slice(-2).join(".") : shortName(node, wire[index]);
      return { node, port: portOf(node, side, [wire[index]], name) };
    });
    const id = `wire ${target.port.ends[0]}`;
    const { block } = target.node;
    // Wires into a meter would hide the signal's path.
    const isMeasure = Boolean(
      block && (block.is_listener || (!block.outputs.length && block.inputs.length > 3)),
    );
    if (!edges.has(id)) edges.set(id, { id, source, target, isMeasure, wires: [] });
    edges.get(id).wires.push(wire);
  }
  return { nodes, edges };
}
