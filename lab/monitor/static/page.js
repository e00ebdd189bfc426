// Follows the run's state, and hands it to each part of the page.

import { send, showControls } from "./controls.js";
import { showDiagram } from "./diagram.js";
import { showFigures } from "./figures.js";
import { showPanels } from "./panels.js";
import { showRates } from "./rates.js";
import { $, element, write } from "./text.js";

const isLive = (status) => status === "running" || status === "paused";
let newest = null;
let drawn = null;

function showHeader({ title, description, summary }) {
  document.title = title ? `${title} · solitonflow` : "solitonflow";
  write($("#title"), title || "solitonflow");
  write($("#description"), description);
  write($("#clock"), `seed ${summary.seed} · ${summary.seconds.toFixed(0)} s`);
  write($("#status"), summary.status);
  $("#status").dataset.status = summary.status;
  write($("#pause"), summary.status === "paused" ? "Resume" : "Pause");
  $("#pause").disabled = $("#stop").disabled = !isLive(summary.status);
  write($("#error"), summary.error ?? "");
  $("#error").hidden = !summary.error;
}

function showWarnings({ summary: { warnings } }) {
  const list = $("#warnings");
  list.hidden = !warnings.length;
  if (list.textContent === warnings.join("")) return;
  list.replaceChildren(...warnings.map((text) => element("li", {}, text)));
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

async function follow() {
  do {
    try {
      newest = await (await fetch(`state?after=${newest?.version ?? 0}`)).json();
    } catch {
      if (newest) newest = { ...newest, summary: { ...newest.summary, status: "disconnected" } };
      await new Promise((resolve) => setTimeout(resolve, 500));
    }
    requestAnimationFrame(draw);
  } while (!["done", "stopped", "failed"].includes(newest?.summary.status));
}

$("#pause").onclick = () => send({ action: drawn.summary.status === "paused" ? "resume" : "pause" });
$("#stop").onclick = () => send({ action: "stop" });
addEventListener("resize", () => drawn && showDiagram(drawn));
follow();
