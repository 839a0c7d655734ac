// Editing a method: its text is checked as it is typed, and the oven table writes into that text.

import { goTo, onSubmit } from "../common/actions.js";
import { $, $$, debounced, element, leaveGuard } from "../common/dom.js";
import { predictionChart } from "./prediction.js";
import { newestOnly, send } from "../common/server.js";

const [text, steps] = [$("#text"), $("#oven tbody")];
const [showPrediction, ask, guard, original] = [predictionChart(), newestOnly(), leaveGuard(), text.value];

function stepRow(fields, index) {
  const name = index ? `Ramp ${index}` : "Start";
  const cell = ([key, value, label]) =>
    element(
      "td",
      {},
      key && element("input", { type: "number", step: "any", name: key, value, "aria-label": `${name}, ${label}` }),
    );
  const remove = () => changeOven((oven) => oven.ramps.splice(index - 1, 1));
  return element(
    "tr",
    {},
    element("td", {}, name),
    fields.map(cell),
    element("td", { class: "actions" }, index > 0 && element("button", { type: "button", onclick: remove }, "Remove")),
  );
}

function showOven({ initial_c, initial_hold_min, ramps }) {
  const first = [[], ["initial_c", initial_c, "temperature"], ["initial_hold_min", initial_hold_min, "hold"]];
  const later = ramps.map((ramp) => [
    ["rate_c_min", ramp.rate_c_min, "rate"],
    ["final_c", ramp.final_c, "temperature"],
    ["hold_min", ramp.hold_min, "hold"],
  ]);
  steps.replaceChildren(...[first, ...later].map(stepRow));
}

function readOven() {
  const [first, ...ramps] = [...steps.rows].map((row) =>
    Object.fromEntries($$("input", row).map((input) => [input.name, input.valueAsNumber])),
  );
  return { ...first, ramps };
}

function changeOven(change) {
  const oven = readOven();
  change(oven);
  showOven(oven);
  $("#add-ramp").focus();
  check({ oven });
}

function goToLine(number) {
  const lines = text.value.split("\n");
  const start = lines.slice(0, number - 1).join("\n").length + (number > 1);
  text.focus();
  text.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
  text.scrollTop = (text.scrollHeight * (number - 6)) / lines.length;
}

function showVerdict(problem) {
  const line = problem?.match(/at line (\d+)/)?.[1];
  $("#validity").replaceChildren(
    element("span", { class: `badge ${problem ? "bad" : "good"}` }, problem ? "✕ Not valid" : "✓ Valid"),
  );
  $("#problem").hidden = !problem;
  $("#problem").replaceChildren(
    element("span", { class: "fault" }, problem),
    line ? element("button", { class: "link", onclick: () => goToLine(Number(line)) }, `Go to line ${line}`) : "",
  );
  $("#open-save").disabled = Boolean(problem);
}

async function check(change = {}) {
  const sent = text.value;
  $("#open-save").disabled = true;
  const answer = await ask("POST", "/pages/methods/check", { text: sent, ...change }).catch((error) => ({
    problem: error.message,
  }));
  if (!answer || text.value !== sent) return;
  showVerdict(answer.problem);
  if (answer.problem) return;
  if (answer.text !== sent) {
    const { scrollTop } = text;
    text.value = answer.text;
    text.scrollTop = scrollTop;
  }
  guard(text.value !== original);
  if (!change.oven) showOven(answer.oven);
  showPrediction(answer.prediction);
  $("#run-time").textContent = `${(answer.prediction.oven.time_s.at(-1) / 60).toFixed(2)} min`;
  $("#target").textContent = answer.versions
    ? `Saving makes version ${answer.versions + 1} of ${answer.key}.`
    : `Saving makes a new method, ${answer.key}. Its name is the id in the file.`;
  const { mistimed } = answer;
  $("#mistimed").hidden = !mistimed.length;
  $("#mistimed span").textContent =
    `! Predicted outside the method's windows: ${mistimed.slice(0, 2).join(", ")}${mistimed.length > 2 ? ` and ${mistimed.length - 2} more` : ""}. Confirm new times with a standard.`;
}

const checkSoon = debounced(check, 300);

function edited(change) {
  $("#open-save").disabled = true;
  guard(true);
  checkSoon(change);
}

text.addEventListener("input", () => edited());
$("#oven").addEventListener("input", () => edited({ oven: readOven() }));
$("#oven").addEventListener("submit", (event) => event.preventDefault());
$("#add-ramp").addEventListener("click", () =>
  changeOven(({ initial_c, ramps }) =>
    ramps.push({ rate_c_min: 10, final_c: (ramps.at(-1)?.final_c ?? initial_c) + 20, hold_min: 0 }),
  ),
);
$("#mistimed button").addEventListener("click", () => check({ take_predicted_times: true }));
addEventListener("reconnected", () => checkSoon());

onSubmit($("#save form"), async ({ target }) => {
  const saved = await send("POST", "/api/v1/methods", { text: text.value, reason: target.reason.value });
  guard(false);
  goTo(`/methods/${saved.key}`, `Saved as version ${saved.version}.`);
});

await check();
