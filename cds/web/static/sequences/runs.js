// Ticking stored runs, to give them a method.

import { $, $$ } from "../common/dom.js";

const boxes = $$("#runs [name=run]");

function showCount() {
  const count = boxes.filter((box) => box.checked).length;
  $("#chosen").textContent = count ? `${count} chosen` : "Tick the standards and samples that belong together.";
  $("#runs .primary").disabled = !count;
}

if ($("#all")) {
  $("#all").addEventListener("change", ({ target }) => boxes.forEach((box) => (box.checked = target.checked)));
  $("#runs").addEventListener("change", showCount);
  // The list has the newest first, and a sequence the oldest.
  $("#runs").addEventListener("formdata", ({ formData }) => {
    const chosen = formData.getAll("run").reverse();
    formData.delete("run");
    for (const id of chosen) formData.append("run", id);
  });
  showCount();
}
