// Starting and stopping a run. Its panels are the live page itself, in a frame.

import { isHung } from "../../monitor/static/diagram.js";
import { $, write } from "../../monitor/static/text.js";
import { showTab } from "./dock.js";
import { emit, inTurn, on, request, state } from "./store.js";

export const isBusy = (job) => Boolean(job) && !["done", "stopped", "failed"].includes(job.status);

export function wholeNumber(field) {
  if (!/^\d+$/.test(field.value.trim())) throw new Error(`${field.name || field.id} must be a whole number`);
  return Number(field.value);
}

export function showProgress({ run, sweep }) {
  Object.assign(state, { run, sweep });
  emit("progress");
}

export function showOutcome(tab, job) {
  tab.classList.toggle("is-stale", Boolean(job?.is_stale));
  tab.querySelector(".stale-mark").hidden = !job?.is_stale;
  tab.querySelector(".failure").hidden = !job?.error;
  write(tab.querySelector(".failure"), job?.error ?? "");
}

function showCommand() {
  const { key, is_saved, is_file, file_name } = state.doc;
  const name = is_saved || is_file ? key : file_name;
  const quoted = /^[\w./+-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  const command = `solitonflow run ${quoted} --frames ${$("#frames").value} --seed ${$("#seed").value}`;
  write($("#results code"), is_saved ? command : `${command}   # once it is saved`);
}

function show() {
  const { run } = state;
  const isStalled = run?.status === "running" && run.blocks.some(isHung);
  const status = isStalled ? "stalled" : (run?.status ?? "");
  Object.assign($("#status"), { hidden: !run }).dataset.status = status;
  write($("#status"), status);
  write($("#run"), isBusy(run) ? "Stop" : "Run");
  $("#run").classList.toggle("stops", isBusy(run));
  const shown = (run?.readings ?? []).filter(([key]) =>
    ["pre_fec_ber", "fer", "net_bit_rate", "snr_db"].includes(key),
  );
  write($("#readings"), shown.map(([, label, value]) => `${label} ${value}`).join("  ·  "));
  $("#readings").classList.toggle("is-stale", Boolean(run?.is_stale));
  showOutcome($("#results"), run);
  const frame = $("#results iframe");
  frame.hidden = !run?.id;
  if (run?.id && frame.dataset.run !== run.id)
    Object.assign(frame, { src: "../../monitor/static/" }).dataset.run = run.id;
}

$("#run-form").onsubmit = (event) => {
  event.preventDefault();
  inTurn(async () => {
    if (isBusy(state.run)) return request("stop", { what: "run" });
    const error = state.doc.problems.find(({ severity }) => severity === "error");
    showTab(error ? "checks" : "results");
    if (error) throw new Error(`It cannot run yet: ${error.text}`);
    const [frames, seed] = [$("#frames"), $("#seed")].map(wholeNumber);
    showProgress(await request("run", { key: state.doc.key, frames, seed }));
  });
};
$("#run-form").oninput = showCommand;
on("document", showCommand);
on("progress", show);
