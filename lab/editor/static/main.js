// Opens the flowgraph, keeps the header true, and follows what changes in other tabs, on the disk and in runs.

import { $, element, write } from "../../monitor/static/text.js";
import { buttonsFor, save } from "./commands.js";
import { loadPalette } from "./palette.js";
import { showProgress } from "./running.js";
import "./sweeping.js";
import { adopt, change, enter, inTurn, on, open, request, state } from "./store.js";

const POLL_MILLISECONDS = 500;

function showHeader() {
  const { doc, level } = state;
  document.title = `${doc.key} · solitonflow`;
  write($("#name"), doc.key);
  $("#unsaved").hidden = !doc.is_dirty;
  $("#file-buttons").replaceChildren(...buttonsFor("file"));
  const words = level ? level.split(".") : [];
  const crumb = (label, depth) =>
    element("button", { onclick: () => enter(words.slice(0, depth).join(".")) }, label);
  $("#levels").replaceChildren(
    crumb("Top", 0),
    ...words.flatMap((word, index) => ["›", crumb(word, index + 1)]),
  );
  $("#tools").replaceChildren($("#levels"), ...buttonsFor("tools"));
}

function showBanner(text, ...buttons) {
  $("#banner").hidden = !text;
  if ($("#banner").firstChild?.textContent !== text) $("#banner").replaceChildren(text, ...buttons);
}

async function poll() {
  try {
    const { key, revision } = state.doc;
    const news = await request("poll", { key });
    showProgress(news);
    if (news.revision !== revision) {
      await inTurn(async () => state.doc.revision === revision && adopt(await request("open", { key })));
    }
    const choices = [
      element("button", { onclick: () => change("revert") }, "Take the file's version"),
      element("button", { onclick: () => save(true) }, "Save mine as…"),
    ];
    if (news.is_in_conflict) showBanner(`${state.doc.file_name} has changed on the disk.`, ...choices);
    else showBanner(state.doc.unkept);
  } catch {
    showBanner(
      "The editor has ended. Unsaved work is kept: start it again, and open the address that it prints.",
    );
  }
  setTimeout(poll, POLL_MILLISECONDS);
}

on("document", (isNewView) => {
  showHeader();
  if (isNewView) loadPalette();
});
// A block may have been written meanwhile.
addEventListener("focus", () => state.doc && loadPalette().catch(() => null));

const place = new URLSearchParams(location.hash.slice(1));
state.level = place.get("level") ?? "";
if ((await open(place.get("graph"))) || (await open(null))) poll();
