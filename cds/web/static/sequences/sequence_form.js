// Building a sequence, or adding rows to one: the method's template in a grid that is checked as it is typed.

import { goTo, onSubmit } from "../common/actions.js";
import { $, debounced, leaveGuard, pageData } from "../common/dom.js";
import { Grid } from "./grid.js";
import { showProblems, watchGridButtons } from "./grid_controls.js";
import { calibrationChoices, chosenOptions, showOptions } from "./method_choice.js";
import { newestOnly, send } from "../common/server.js";

const start = pageData();
const form = $("#sequence");
const { title, method, calibration, instrument } = form.elements;
const [askForm, askCheck, guard] = [newestOnly(), newestOnly(), leaveGuard()];
const fail = (error) => void ($(".fault", form).textContent = error.message);

const choice = () =>
  method ? { method: method.value, options: chosenOptions(form) } : { sequence_id: start.sequence_id };
const simulated = () => (instrument ? start.simulators.includes(instrument.value) : start.simulated);
const grid = new Grid($("#grid"), (labels) => send("POST", "/pages/grid/header", { ...choice(), labels }).catch(fail));
grid.hides = (name) => name.startsWith("true:") && !simulated();
let template;

const isEdited = () => JSON.stringify(grid.rows) !== template;

async function describe(asked, rows) {
  const described = await askForm("POST", "/pages/grid/form", asked);
  if (!described) return;
  grid.known = new Map(described.columns.map((column) => [column.name, column]));
  if (method) {
    showOptions($("#options"), described.options);
    calibration.replaceChildren(...calibrationChoices(described.calibrations));
  }
  if (!rows && template && isEdited()) return grid.render(); // what the analyst typed stays, and is checked anew
  grid.fill(rows ?? described.template, {
    columns: Object.keys(described.template[0] ?? {}),
    examples: !rows || Boolean(method),
  });
  template = JSON.stringify(grid.rows);
  guard(false);
}

async function check() {
  const found = await askCheck("POST", "/pages/grid/check", {
    ...choice(),
    calibration: calibration?.value,
    rows: grid.cells,
  });
  const origin = start.rows ? "earlier sequence" : "method's example";
  return found && showProblems(grid, found, `values in italics are not yours yet: they come from the ${origin}.`);
}

const checkSoon = debounced(() => check().catch(fail), 250);

watchGridButtons(grid);
grid.addEventListener("change", () => {
  $(".fault", form).textContent = "";
  guard(isEdited());
  checkSoon();
});
addEventListener("reconnected", checkSoon);

if (method) {
  method.addEventListener("change", () => {
    if (isEdited() && confirm("Replace your rows with this method's template? Cancel keeps them."))
      template = undefined;
    describe({ method: method.value }).catch(fail);
  });
  $("#options").addEventListener("change", () => describe(choice()).catch(fail));
  title.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    grid.focus(0, "name");
  });
  calibration.addEventListener("change", checkSoon);
  instrument.addEventListener("change", () => grid.render());
}

onSubmit(form, async ({ submitter }) => {
  checkSoon.cancel();
  const problems = await check();
  if (!problems) return;
  if (problems.some(({ blocking }) => blocking)) throw new Error("Not saved: correct what is marked first.");
  if (
    problems.length &&
    submitter.value !== "draft" &&
    !confirm("The marked rows will give no result until they are corrected. Go on?")
  )
    return;
  if (
    grid.examples &&
    !confirm(`${grid.examples} values in italics are not yours, and would be used as they stand. Go on?`)
  )
    return;
  const rows = grid.cells.filter((cells) => Object.values(cells).some((text) => text.trim()));
  const [url, more] = method
    ? [
        "/api/v1/sequences",
        {
          ...choice(),
          name: title.value,
          calibration: calibration.value || null,
          instrument: instrument.value || null,
          start: submitter.value === "start",
        },
      ]
    : [`/api/v1/sequences/${start.sequence_id}/rows`, {}];
  const sequence = await send("POST", url, { ...more, rows });
  guard(false);
  goTo(`/sequences/${sequence.id}`);
});

await describe({ ...choice(), options: start.options }, start.rows).catch(fail);
if (!method) grid.focus(0, "name");
