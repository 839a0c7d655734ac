// Saving the edited method, and going on to calculate the runs that it was edited on.

import { goTo, onSubmit } from "../../common/actions.js";
import { $ } from "../../common/dom.js";
import { send } from "../../common/server.js";
import { handOver } from "../../sequences/handover.js";

/** `handed` is what the grid of runs held, if the editor was opened from there. `saved()` is called before leaving. */
export function watchSaving(draft, start, handed, saved) {
  const form = $("#save form");
  const { title, reason, calculate } = form.elements;
  const { sequence, runs } = start;
  const recalculates = Boolean(sequence && start.recalculates && !handed.rows);
  const count = `${runs.length} ${runs.length === 1 ? "run" : "runs"}`;
  calculate.parentElement.hidden = !recalculates && !(runs.length && (handed.rows || !sequence));
  calculate.nextSibling.textContent = recalculates
    ? `Recalculate the sequence “${sequence.name}” with it`
    : `Calculate the ${count} with it`;
  if (start.is_new) reason.value = "First version";
  if (start.update_times) reason.value = "Retention times updated from a run";
  let version = null;

  onSubmit(form, async () => {
    // If only the recalculation failed, a second try must not make a second method.
    const answer = await draft.ask({ title: (!version && title?.value.trim()) || "" });
    if (!answer) throw new Error(draft.problem ?? "The text was changed meanwhile. Save again.");
    version = await send("POST", "/api/v1/methods", { text: answer.text, reason: reason.value });
    saved();
    const done = `Saved as version ${version.version} of ${version.key}.`;
    if (calculate.parentElement.hidden || !calculate.checked) return goTo(`/methods/${version.key}`, done);
    if (recalculates) {
      const request = { method_id: version.id, options: draft.options, reason: reason.value };
      const { samples, injections } = await send("POST", `/api/v1/sequences/${sequence.id}/reprocess`, request).catch(
        (error) => {
          throw new Error(`${done} The sequence was not recalculated. ${error.message}`);
        },
      );
      const held = injections.find(({ id }) => id === start.update_times)?.sample_id;
      const sample = held ?? (samples.length === 1 && samples[0].id);
      return goTo(sample ? `/samples/${sample}/result` : `/sequences/${sequence.id}`, done);
    }
    const url = `/runs/quantify?${new URLSearchParams([...runs.map(({ id }) => ["run", id]), ["method", version.key]])}`;
    handOver(url, { ...handed, calculate: true });
    goTo(url, done);
  });
}
