// A result or an injection beside the others of its sequence. A step to another fetches its page and swaps #run,
// while the chart with its zoom and overlays, the open tab and the list stay.

import { Chromatogram } from "../charts/chromatogram.js";
import { $, $$, element, pageData, toast } from "../common/dom.js";
import { fetchPage } from "../common/server.js";
import { ManualIntegration } from "../results/manual.js";
import { linkTables } from "../results/peak_table.js";
import { linkCurve } from "./curve.js";
import { Overlays } from "./overlays.js";

const SAVED_VIEW = "workspace view";
const FRESH_MS = 20000; // a page that was fetched ahead longer ago is fetched again
const entries = $$("#injections li");
const host = $("#chromatogram") ?? element("div");
let data = pageData();
let [chromatogram, overlays, manual, binding, stepping, ahead] = [];
let target = -1; // the entry that is shown, or on its way

const VIEWS = {
  whole: () => chromatogram.showWholeRun(),
  small: () => chromatogram.showSmallPeaks(),
  fit: () => chromatogram.fitPeaks(),
  larger: () => chromatogram.chart.magnify(3),
  smaller: () => chromatogram.chart.magnify(1 / 3),
  previous: () => chromatogram.step(-1),
  next: () => chromatogram.step(1),
};

function mark(index) {
  target = index;
  $("#injections .selected")?.classList.remove("selected");
  $("#injections [aria-current]")?.removeAttribute("aria-current");
  entries[index]?.classList.add("selected");
  entries[index]?.firstElementChild.setAttribute("aria-current", "true");
  entries[index]?.scrollIntoView({ block: "nearest" });
}

const entryShown = () =>
  entries.findIndex(({ dataset }) =>
    data.run ? Number(dataset.injection) === data.run.injection_id : Number(dataset.sample) === data.sample_id,
  );

function openRow(row, injection) {
  const ofRow = entries.filter((entry) => Number(entry.dataset.row) === row);
  go(entries.indexOf(ofRow[injection] ?? ofRow[0]));
}

function offerSelectedPeak() {
  const peaks = $("#name-peak [name=peak_s]");
  const option = [...peaks.options].find(({ value }) => Number(value) === chromatogram.selected?.retention_time_s);
  if (option) option.selected = true;
}

/** Connects the parts of #run, which are new after each step, with the chart, which is not. */
async function bind(signal) {
  binding?.abort();
  binding = new AbortController();
  manual = null;
  const { run } = data;
  if (!run) return;
  linkTables(chromatogram, binding.signal);
  linkCurve(chromatogram, data, openRow, binding.signal);
  const drawn = chromatogram.replace(signal, run);
  overlays.bind(run);
  for (const button of $$("[data-view]")) button.addEventListener("click", VIEWS[button.dataset.view]);
  $("[data-opens=name-peak]")?.addEventListener("click", offerSelectedPeak);
  if ($("#preview")) manual = new ManualIntegration(chromatogram, run, binding.signal);
  await drawn;
  for (const button of $$("[data-needs-chart]")) button.disabled = false;
  host.dataset.injection = run.injection_id;
}

function swap(fresh) {
  const tab = $("#run [role=tab][aria-selected=true]")?.id;
  const [hadFocus, peaksHeight] = [document.activeElement === host, $("#peaks")?.style.height];
  $("#run").replaceChildren(...$("#run", fresh).childNodes);
  $("#chromatogram")?.replaceWith(host);
  $("#overlays")?.replaceWith(overlays.bar);
  if ($("#peaks")) $("#peaks").style.height = peaksHeight ?? ""; // the chart must not jump
  if (tab) $(`#${tab}:not([hidden])`)?.click();
  if (hadFocus) host.focus({ preventScroll: true });
  document.title = fresh.title;
}

/** The address of an entry, on the channel that is shown, and its trace there. */
function placeOf(entry) {
  const traces = JSON.parse($("[data-traces]", entry)?.dataset.traces ?? "[]");
  const channel = traces[data.run?.channel] ? data.run.channel : 0;
  return { url: $("a", entry).href + (channel ? `?channel=${channel}` : ""), trace: traces[channel] };
}

function load({ url, trace }) {
  const page = fetchPage(url, { headers: { "X-Step": "1" } });
  return Promise.all([page, trace && chromatogram.signalOf(trace.id).load()]);
}

/** While one injection is looked at, the next is fetched. */
function loadAhead(index) {
  if (!entries[index]) return;
  const place = placeOf(entries[index]);
  ahead = { url: place.url, at: Date.now(), loaded: load(place).catch(() => null) };
}

async function go(index) {
  if (!entries[index] || (manual && !manual.mayLeave())) return;
  const place = placeOf(entries[index]);
  if (!overlays) return location.assign(place.url);
  const direction = index < target ? -1 : 1;
  const early = ahead?.url === place.url && Date.now() - ahead.at < FRESH_MS ? ahead.loaded : null;
  const own = (stepping = {});
  ahead = null;
  mark(index);
  try {
    const [page, signal] = (await early) ?? (await load(place));
    if (stepping !== own) return;
    const fresh = $("#run", page.document) && pageData(page.document);
    if (!fresh || (fresh.run && fresh.run.trace.id !== signal?.traceId)) return location.assign(place.url);
    [data, stepping] = [fresh, null];
    history.replaceState(null, "", page.url);
    swap(page.document);
    loadAhead(index + direction);
    await bind(signal);
  } catch (error) {
    if (stepping && stepping !== own) return;
    stepping = null;
    mark(entryShown());
    toast(error.message);
  }
}

/** After a change or a signature the page loads again, and goes on as it was. */
async function restoreView() {
  const saved = JSON.parse(sessionStorage.getItem(SAVED_VIEW));
  const peak = chromatogram.peakNamed(new URLSearchParams(location.search).get("component"));
  if (saved?.trace_id === data.run.trace.id && !peak) {
    await overlays.set(saved.overlays, true);
    if (saved.stacked) await overlays.stack(true);
    if (saved.view) await chromatogram.chart.show(saved.view);
  } else if (peak) await chromatogram.showPeak(peak);
}

function saveView() {
  const view = chromatogram.isZoomed ? chromatogram.chart.view : null;
  const saved = { trace_id: data.run?.trace.id, view, overlays: overlays.runs, stacked: chromatogram.stacked };
  sessionStorage.setItem(SAVED_VIEW, JSON.stringify(saved));
}

mark(entryShown());
// What is seen must not be signed or edited once another injection has been asked for.
$("#run").addEventListener("click", (event) => stepping && event.stopPropagation(), { capture: true });
for (const button of $$("[data-step]")) button.addEventListener("click", () => go(target + Number(button.dataset.step)));
$("#injections .scroll").addEventListener("click", (event) => {
  if (!event.target.closest("a") || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  go(entries.indexOf(event.target.closest("li")));
});

if (data.run) {
  try {
    chromatogram = new Chromatogram(host, data.run.trace);
    const signal = await chromatogram.signal.load();
    overlays = new Overlays(chromatogram);
    await bind(signal);
    await restoreView();
    addEventListener("pagehide", saveView);
  } catch (error) {
    host.replaceChildren(element("div", { class: "empty fault" }, `The signal cannot be shown. ${error.message ?? ""}`));
    overlays = null;
    addEventListener("reconnected", () => location.reload());
  }
}
