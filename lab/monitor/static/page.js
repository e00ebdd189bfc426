// Follows the run's state, and hands it to each part of the page.

import { send, showControls } from "./controls.js";
import { isHung, showDiagram } from "./diagram.js";
import { showFigures } from "./figures.js";
import { showPanels } from "./panels.js";
import { showRates } from "./rates.js";
import { $, element, write } from "./text.js";

const isLive = (status) => status === "running" || status === "paused";
const tab = Math.random().toString(36).slice(2);
let newest = null;
let drawn = null;

function showHeader({ title, description, summary, blocks }) {
  document.title = title ? `${title} · solitonflow` : "solitonflow";
  write($("#title"), title || "solitonflow");
  write($("#description"), description);
  write($("#clock"), `seed ${summary.seed} · ${summary.seconds.toFixed(0)} s`);
  write($("#pause"), summary.status === "paused" ? "Resume" : "Pause");
  $("#pause").disabled = $("#stop").disabled = !isLive(summary.status);
  const hung = blocks.filter((block) => summary.status === "running" && isHung(block));
  const stuck = hung.map(
    (block) => `${block.name} has been in one call for ${block.busy_seconds.toFixed(0)} s.`,
  );
  const status = hung.length ? "stalled" : summary.status;
  write($("#status"), status);
  $("#status").dataset.status = status;
  const trouble = summary.error ?? stuck.join("\n");
  write($("#error"), trouble);
  $("#error").hidden = !trouble;
}

function showWarnings({ warnings }) {
  const list = $("#warnings");
  list.hidden = !warnings.length;
  for (const [seconds, text] of warnings.slice(list.children.length)) {
    const entry = element("li", {}, text);
    entry.dataset.time = `${seconds.toFixed(1)} s`;
    list.append(entry);
  }
}

// A slow or hidden page skips states. It never queues them.
function draw() {
  if (drawn === newest) return;
  drawn = newest;
  showHeader(drawn);
  showWarnings(drawn);
  const live = isLive(drawn.summary.status);
  for (const show of [showControls, showFigures, showDiagram, showRates, showPanels]) show(drawn, live);
}

// It goes on asking after the end, since the next run may take over the port.
async function follow() {
  for (;;) {
    try {
      const state = await (await fetch(`state?after=${newest?.version ?? 0}&tab=${tab}`)).json();
      if (newest && state.run !== newest.run) return location.reload();
      if (state.version !== newest?.version || newest.summary.status === "disconnected") newest = state;
    } catch {
      if (newest && isLive(newest.summary.status)) {
        newest = { ...newest, summary: { ...newest.summary, status: "disconnected" } };
      }
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
    // A hidden tab gets no animation frames, and must still know how the run ended.
    if (isLive(newest?.summary.status)) requestAnimationFrame(draw);
    else draw();
  }
}

// The editor shows this page in a frame, beside its own diagram.
document.body.classList.toggle("embedded", window.top !== window);
$("#pause").onclick = () => send({ action: drawn.summary.status === "paused" ? "resume" : "pause" });
$("#stop").onclick = () => send({ action: "stop" });
addEventListener("resize", () => drawn && showDiagram(drawn));
follow();
