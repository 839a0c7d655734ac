// The peak table, and the amounts, kept in step with the selection in the chromatogram.

import { $, $$, element, figure, minutes } from "../common/dom.js";

const fixed = (value, decimals) => value?.toFixed(decimals) ?? "";

/** What each flag means, and why the peak got its skim or drop line, shows under the table when it is selected. */
function nameCell({ name, kind, meanings, reason }) {
  const labels = meanings.map(({ label }) => label).join(", ");
  const unusual = kind !== "peak" && element("span", { class: "soft" }, ` ${kind}`);
  const isDoubtful = meanings.some(({ doubtful }) => doubtful);
  const explanation = [...meanings.map((meaning) => meaning.explanation), reason].filter(Boolean).join(" ");
  return element(
    "td",
    { title: explanation || null },
    name ?? (unusual || labels ? "" : "–"),
    unusual,
    labels && element("span", { class: isDoubtful ? "doubt" : "soft" }, ` ${isDoubtful ? "! " : ""}${labels}`),
  );
}

/** `signal` ends the link, when another injection is shown. */
export function linkTables(chromatogram, signal) {
  const on = (type, listener) => chromatogram.addEventListener(type, listener, { signal });
  const body = $("#peaks tbody");
  const rowOf = (peak) => body.rows[chromatogram.peaks.indexOf(peak)];

  on("peaks", () => {
    const total = chromatogram.peaks.reduce((sum, peak) => sum + Math.max(peak.area, 0), 0);
    const number = (text) => element("td", { class: "number" }, text);
    const rows = chromatogram.peaks.map((peak) =>
      element(
        "tr",
        { tabindex: -1, onclick: () => chromatogram.showPeak(peak) },
        number(minutes(peak.retention_time_s)),
        nameCell(peak),
        number(figure(peak.area)),
        number(peak.area > 0 ? fixed((100 * peak.area) / total, 4) : ""),
        number(figure(peak.height, 4)),
        element("td", {}, peak.code),
        number(peak.width_half_s == null ? "" : fixed(peak.width_half_s / 60, 4)),
        number(fixed(peak.symmetry, 2)),
        number(fixed(peak.resolution, 1)),
        number(fixed(peak.plates, 0)),
        number(fixed(peak.signal_to_noise, 0)),
      ),
    );
    body.replaceChildren(...rows);
    $("#no-peaks").hidden = rows.length > 0;
    // Once only: the chart takes the room that is left, and must not move under the mouse with each edit.
    $("#peaks").style.height ||= `${$("#peaks table").offsetHeight + (rows.length ? 26 : 48)}px`;
  });

  on("select", () => {
    const { selected } = chromatogram;
    const chosen = rowOf(selected);
    for (const row of body.rows) {
      row.classList.toggle("selected", row === chosen);
      row.tabIndex = row === (chosen ?? body.rows[0]) ? 0 : -1;
    }
    if (chosen && body.contains(document.activeElement)) chosen.focus({ preventScroll: true });
    $("#peak-note").textContent = chosen?.cells[1].title ?? "";
    chosen?.scrollIntoView({ block: "nearest" });
    for (const row of $$("tr[data-peak-s]"))
      row.classList.toggle("selected", selected !== null && peakOf(row) === selected);
  });

  const peakOf = (row) =>
    chromatogram.peaks.find(
      (peak) =>
        peak.name === row.dataset.component && row.dataset.peakS >= peak.start_s && row.dataset.peakS <= peak.end_s,
    ) ?? chromatogram.peakAt(row.dataset.peakS / 60);

  body.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, Enter: 0 }[event.key];
    if (step === undefined) return;
    event.preventDefault();
    const peak = chromatogram.peaks[event.target.sectionRowIndex + step];
    if (peak) chromatogram.showPeak(peak);
  });

  for (const row of $$("tr[data-channel-link]")) {
    row.addEventListener("click", ({ target }) => target.closest("button") || location.assign(row.dataset.channelLink));
  }
  for (const row of $$("tr[data-peak-s]")) {
    row.addEventListener("click", () => peakOf(row) && chromatogram.showPeak(peakOf(row)));
  }
}
