// The editor's oven program, as a table of steps.

import { action, numberField, table } from "./fields.js";

export function ovenTable(oven, changed) {
  const { ramps } = oven;
  const field = (label, owner, key, replace) =>
    numberField(label, owner[key], (value) => replace({ ...owner, [key]: value }));
  const start = [
    "Start",
    "",
    field("Start, temperature", oven, "initial_c", changed),
    field("Start, hold", oven, "initial_hold_min", changed),
    "",
  ];
  const later = ramps.map((ramp, index) => {
    const name = `Ramp ${index + 1}`;
    const replace = (other) => changed({ ...oven, ramps: ramps.with(index, other) });
    return [
      name,
      field(`${name}, rate`, ramp, "rate_c_min", replace),
      field(`${name}, temperature`, ramp, "final_c", replace),
      field(`${name}, hold`, ramp, "hold_min", replace),
      action("Remove", () => changed({ ...oven, ramps: ramps.toSpliced(index, 1) })),
    ];
  });
  const added = { rate_c_min: 10, final_c: (ramps.at(-1)?.final_c ?? oven.initial_c) + 20, hold_min: 0 };
  const add = action("Add a ramp", () => changed({ ...oven, ramps: [...ramps, added] }));
  return table(["Oven", "Rate (°C/min)", "Temperature (°C)", "Hold (min)", add], [start, ...later]);
}
