// Choosing other runs to lay over the chromatogram.

import { $, debounced, element, toast } from "../common/dom.js";
import { newestOnly } from "../common/server.js";

const LOOKS = [
  { colour: "#c026d3", dash: "solid", border: "solid" },
  { colour: "#15803d", dash: "dash", border: "dashed" },
  { colour: "#2563eb", dash: "dot", border: "dotted" },
  { colour: "#b45309", dash: "longdash", border: "dashed" },
  { colour: "#0e7490", dash: "solid", border: "solid" },
];

export function offerOverlays(chromatogram, { injection_id, trace }) {
  const shown = new Map();
  const ask = newestOnly();

  function remove(run) {
    const { signal, chip } = shown.get(run.trace_id);
    shown.delete(run.trace_id);
    chromatogram.overlay(signal, null);
    chip.remove();
    $("#overlays").hidden = !shown.size;
  }

  async function add(run) {
    const signal = await chromatogram.signalOf(run.trace_id).load();
    const look = LOOKS.find((free) => ![...chromatogram.overlays.values()].includes(free));
    if (!look) throw new Error(`At most ${LOOKS.length} runs can be laid over this one.`);
    const swatch = element("span", { class: "swatch" });
    Object.assign(swatch.style, { color: look.colour, borderTopStyle: look.border });
    const name = run.name + (run.unit === trace.unit ? "" : ` (in ${run.unit || "no unit"})`);
    const chip = element("button", { title: "Take this run off", onclick: () => remove(run) }, swatch, name, " ✕");
    shown.set(run.trace_id, { signal, chip });
    $("#overlays").append(chip);
    $("#overlays").hidden = false;
    chromatogram.overlay(signal, look);
  }

  async function toggle(run, box) {
    box.disabled = true;
    try {
      if (box.checked) await add(run);
      else remove(run);
    } catch (error) {
      box.checked = false;
      $("#overlay .fault").textContent = error.message;
    }
    box.disabled = false;
    box.focus();
  }

  async function list() {
    const query = new URLSearchParams({ search: $("#overlay [type=search]").value });
    const runs = await ask("GET", `/pages/injections/${injection_id}/others?${query}`).catch((error) =>
      toast(error.message),
    );
    if (!runs) return;
    const rows = runs.map((run) => {
      const box = element("input", {
        type: "checkbox",
        checked: shown.has(run.trace_id),
        onchange: () => toggle(run, box),
      });
      return element(
        "tr",
        {},
        element("td", {}, element("label", { class: "inline" }, box, run.name)),
        element("td", { class: "soft" }, run.sequence),
      );
    });
    $("#overlay tbody").replaceChildren(
      ...(rows.length ? rows : [element("tr", {}, element("td", { class: "soft" }, "No other run was found."))]),
    );
  }

  $("[data-opens=overlay]").addEventListener("click", list);
  $("#overlay [type=search]").addEventListener("input", debounced(list, 200));
}
