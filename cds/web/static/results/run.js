// The page of a result or of a single injection.

import { Chromatogram } from "../charts/chromatogram.js";
import { $, $$, element, pageData } from "../common/dom.js";
import { ManualIntegration } from "./manual.js";
import { offerOverlays } from "./overlay.js";
import { linkTables } from "./peak_table.js";

const run = pageData();
const chromatogram = new Chromatogram($("#chromatogram"), run.trace);
linkTables(chromatogram);

try {
  await chromatogram.open(run.peaks);
  const views = {
    whole: () => chromatogram.showWholeRun(),
    small: () => chromatogram.showSmallPeaks(),
    fit: () => chromatogram.fitPeaks(),
    larger: () => chromatogram.chart.magnify(3),
    smaller: () => chromatogram.chart.magnify(1 / 3),
    previous: () => chromatogram.step(-1),
    next: () => chromatogram.step(1),
  };
  for (const button of $$("[data-view]")) button.addEventListener("click", views[button.dataset.view]);
  offerOverlays(chromatogram, run);
  if ($("#preview")) new ManualIntegration(chromatogram, run);
  for (const button of $$("[data-needs-chart]")) button.disabled = false;
} catch (error) {
  $("#chromatogram").replaceChildren(
    element("div", { class: "empty fault" }, `The signal cannot be shown. ${error.message ?? ""}`),
  );
  addEventListener("reconnected", () => location.reload());
}
