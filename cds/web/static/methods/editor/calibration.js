// The editor's calibration: scheme, curve, weights, unit, and the amounts in each level.

import { element } from "../../common/dom.js";
import { action, captioned, choiceField, numberField, removal, table, textField } from "./fields.js";

const SCHEMES = {
  area_percent: "Area %",
  normalisation: "Normalisation with factors",
  external_standard: "External standard",
  internal_standard: "Internal standard",
  standard_addition: "Standard addition",
};
const CURVES = { mean_factor: "Mean response factor", linear: "Straight line", quadratic: "Quadratic" };
const WEIGHTS = { none: "Equal", "1/x": "1/amount", "1/x^2": "1/amount²", "1/y": "1/response", "1/y^2": "1/response²" };
const ORIGINS = { ignore: "Ignored", include: "Added as a point", force: "Curve goes through it" };

function levelsTable({ levels, level_unit, components }, change) {
  const names = Object.keys(levels).sort((a, b) => parseFloat(a) - parseFloat(b) || 0);
  const counted = components.filter(({ role }) => role !== "excluded");
  const analytes = counted.filter(({ role }) => role === "analyte");
  const amount = (level, name) => (value) => change({ kind: "amount", level, name, value });
  const common = (level) => {
    const values = new Set(analytes.map(({ name }) => levels[level][name]));
    return values.size === 1 ? [...values][0] : null;
  };
  const heading = (level) =>
    element(
      "span",
      { class: "nowrap" },
      textField(`Name of level ${level}`, level, (to) => change({ kind: "level", level, to })),
      removal(`level ${level}`, () => change({ kind: "level", level, to: null })),
    );
  const rows = counted.map(({ name }) => [
    name,
    ...names.map((level) => numberField(`${name} in level ${level}`, levels[level][name], amount(level, name))),
  ]);
  const all = names.map((level) => numberField(`Each analyte in level ${level}`, common(level), amount(level, null)));
  return element(
    "div",
    { class: "levels" },
    table(
      [`Level (amounts in ${level_unit})`, ...names.map(heading)],
      [[element("b", {}, "Each analyte"), ...all], ...rows],
    ),
  );
}

export function calibrationForm(form, change) {
  const { calibration: plan, levels, unit } = form;
  const set = (key) => (value) => change({ kind: "calibration", key, value });
  const hasStandards = !plan.tabled_only;
  const hasCurve = hasStandards && plan.model !== "mean_factor";
  const fields = [
    choiceField("Scheme", plan.scheme, SCHEMES, (scheme) => change({ kind: "scheme", scheme })),
    textField("Unit of the results", unit, (value) => change({ kind: "unit", value })),
    choiceField("Response", plan.response, { area: "Area", height: "Height" }, set("response")),
    hasStandards && choiceField("Curve", plan.model, CURVES, set("model")),
    hasCurve && choiceField("Weights", plan.weights, WEIGHTS, set("weights")),
    hasCurve && choiceField("Origin", plan.origin, ORIGINS, set("origin")),
  ];
  const of = (name, key) => (value) => change({ kind: "component", name, key, value });
  const standards = form.components.filter(({ role }) => role === "internal_standard");
  for (const { name, role, channel, amount, response_factor, internal_standard } of form.components) {
    const beside = Object.fromEntries(
      standards.filter((own) => own.channel === channel).map((own) => [own.name, own.name]),
    );
    if (role === "internal_standard")
      fields.push(
        numberField(`Amount of ${name} in each vial`, amount, of(name, "amount"), { placeholder: "as each row says" }),
      );
    else if (role === "analyte" && Object.keys(beside).length > 1)
      fields.push(
        choiceField(`Internal standard of ${name}`, internal_standard, beside, of(name, "internal_standard")),
      );
    if (role !== "excluded" && plan.scheme === "normalisation")
      fields.push(numberField(`Factor of ${name}`, response_factor, of(name, "response_factor")));
  }
  let next = Object.keys(levels).length + 1;
  while (String(next) in levels) next += 1;
  return [
    element(
      "div",
      { class: "form-grid padded" },
      fields.filter(Boolean).map((field) => captioned(field)),
    ),
    hasStandards && element("h3", {}, "Amounts in the standards"),
    hasStandards &&
      element(
        "div",
        { class: "bar" },
        action("Add a level", () => change({ kind: "level", level: null, to: String(next) })),
        element("small", {}, "A row of a sequence then needs only the name of its level."),
      ),
    hasStandards && Object.keys(levels).length > 0 && levelsTable(form, change),
  ];
}
