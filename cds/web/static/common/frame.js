// What every page does: actions, tabs, keys, local times, and keeping in touch with the server.

import { watchActions } from "./actions.js";
import { $, $$, isTyping, localiseTimes, toast } from "./dom.js";
import { checkSession, refreshLiveParts, repeat } from "./server.js";
import { watchUploads } from "../sequences/upload.js";

const HEARTBEAT_MS = 3000;

function chooseTab(chosen) {
  for (const tab of $$("[role=tab]", chosen.closest("[role=tablist]"))) {
    tab.ariaSelected = String(tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    document.getElementById(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
}

document.addEventListener("keydown", ({ target, key }) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (!step || !target.matches("[role=tab]")) return;
  const shown = $$("[role=tab]:not([hidden])", target.closest("[role=tablist]"));
  const next = shown.at((shown.indexOf(target) + step) % shown.length);
  next.focus();
  chooseTab(next);
});

document.addEventListener("click", ({ target }) => {
  if (target.closest("[role=tab]")) chooseTab(target.closest("[role=tab]"));
  const { shows } = target.closest("[data-shows]")?.dataset ?? {};
  if (shows) $(`[role=tab][aria-controls=${shows}]`).click();
  const button = target.closest(".disclose");
  if (!button) return;
  const part = document.getElementById(button.getAttribute("aria-controls"));
  part.hidden = !part.hidden;
  button.ariaExpanded = String(!part.hidden);
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("form[data-filters] select")) target.form.requestSubmit();
});

document.addEventListener("keydown", (event) => {
  // A list that acts at once on a choice opens instead, or each step of an arrow key would be a choice.
  if (
    event.target.matches("[data-filters] select, select[data-acts]") &&
    /^Arrow/.test(event.key) &&
    event.target.showPicker
  ) {
    event.preventDefault();
    event.target.showPicker();
  }
  const menu = $(".menu[open]");
  if (menu && event.key === "Escape") {
    menu.open = false;
    $("summary", menu).focus();
  }
  // Many keyboards type [ and ] with AltGr, which counts as Ctrl and Alt.
  const isCommand = (event.ctrlKey || event.altKey) && !"[]".includes(event.key);
  if (isTyping(event) || isCommand || event.metaKey) return;
  const target = $$("main [aria-keyshortcuts]").find(
    (node) => node.ariaKeyShortcuts.split(" ").includes(event.key) && node.offsetParent,
  );
  if (!target) return;
  event.preventDefault();
  if (target.matches("input")) target.select();
  else target.click();
});

for (const field of $$("input[name=utc_offset]")) field.value = -new Date().getTimezoneOffset();
localiseTimes(document);
watchActions();
if ($("#upload")) watchUploads();
repeat(checkSession, HEARTBEAT_MS);
let ticks = 0;
if ($("[data-live]")) repeat(async () => ++ticks % document.body.dataset.refreshS || refreshLiveParts(), 1000);
if (sessionStorage.getItem("toast")) toast(sessionStorage.getItem("toast"));
sessionStorage.removeItem("toast");
