// The editor's table of components, and the windows in which they are looked for.

import { element } from "../../common/dom.js";
import { captioned, checkField, choiceField, numberField, removal, table, textField } from "./fields.js";

const ROLES = {
  analyte: "Analyte",
  internal_standard: "Internal standard",
  main: "Main component",
  excluded: "Not counted",
};

/** `change` sends one change to the server, which writes it into the method file. */
export function componentsForm({ components, channels, identification }, channel, change) {
  const set = (key, scale) => (value) =>
    change({ kind: "identification", channel, key, value: value === null ? null : value * scale });
  const { window_s, window_pct } = identification[channel] ?? identification[""];
  const row = ({ name, role, reference, channel: own, times_min }) => [
    [
      textField(`Name of ${name}`, name, (to) => change({ kind: "rename", name, to }), { title: name }),
      channels.length > 1 && element("small", {}, own),
    ],
    times_min.length > 1
      ? element("span", { title: "An isomer group: its times are in the method file" }, `${times_min.length} peaks`)
      : numberField(`Time of ${name}`, times_min[0], (time) =>
          change({ kind: "time", name, time_s: time === null ? null : 60 * time }),
        ),
    choiceField(`Role of ${name}`, role, ROLES, (value) => change({ kind: "role", name, role: value })),
    checkField(`${name} is a reference peak`, reference, (value) =>
      change({ kind: "component", name, key: "reference", value }),
    ),
    removal(name, () => change({ kind: "remove", name })),
  ];
  const reference = element(
    "abbr",
    { title: "A reference peak is the largest near its time, and corrects the drift of the others" },
    "Reference",
  );
  return [
    components.length
      ? table(["Component", "Time (min)", "Role", reference, ""], components.map(row))
      : element(
          "p",
          { class: "padded soft" },
          "No peak has a name yet. Click a peak in the chromatogram, type its name and press Enter.",
        ),
    element("h3", {}, "Window on each side of a time"),
    element(
      "div",
      { class: "form-grid padded" },
      captioned(numberField("Fixed part (min)", Number((window_s / 60).toPrecision(3)), set("window_s", 60))),
      captioned(numberField("Plus % of the time", window_pct, set("window_pct", 1))),
    ),
  ];
}
