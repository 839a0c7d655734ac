// The editor's integration settings and timed events. The file has seconds; the forms have minutes.

import { element } from "../../common/dom.js";
import { action, captioned, checkField, choiceField, numberField, removal, table } from "./fields.js";

export const EVENTS = {
  off: "Integration off",
  drop: "Drop lines only",
  skim: "Skim riders",
  valleys: "Valley to valley",
  hold: "Hold the baseline",
  sum: "Sum the peaks",
  min_area: "Minimum area",
  min_height: "Minimum height",
  peak_width_s: "Peak width (min)",
  threshold: "Threshold",
  negative_peaks: "Negative peaks",
  shoulders: "Shoulders",
  baseline_now: "Baseline point",
  split: "Split",
};
const AT_ONE_TIME = ["baseline_now", "split"];
const SWITCHES = { negative_peaks: "Report negative peaks", shoulders: "Separate shoulders" };
const FIRST_VALUES = { min_area: 0, min_height: 0, peak_width_s: 3, threshold: 6 };
const KEEPS_THE_PEAK = 0.9; // a limit taken from a peak is set a little below it

const inMinutes = (seconds) => (seconds == null ? null : Number((seconds / 60).toFixed(4)));
const inSeconds = (minutes) => (minutes === null ? null : Number((60 * minutes).toFixed(3)));
const rounded = (value) => Number(value.toPrecision(2));

function newEvent(kind, settings, [start_s, end_s]) {
  if (AT_ONE_TIME.includes(kind)) return { kind, at_s: end_s };
  if (kind in SWITCHES) return { kind, start_s, end_s, enabled: !settings[kind] };
  return { kind, start_s, end_s, ...(kind in FIRST_VALUES && { value: settings[kind] ?? FIRST_VALUES[kind] }) };
}

function eventRow(event, number, replace) {
  const label = `${EVENTS[event.kind] ?? event.kind}, event ${number}`;
  const time = (key, what, placeholder) =>
    numberField(`${what} of ${label}`, inMinutes(event[key]), (to) => replace({ ...event, [key]: inSeconds(to) }), {
      placeholder,
    });
  const [shown, stored] = event.kind === "peak_width_s" ? [inMinutes, inSeconds] : [(x) => x, (x) => x];
  return [
    EVENTS[event.kind] ?? event.kind,
    "at_s" in event ? time("at_s", "Time") : time("start_s", "Start", "start"),
    !("at_s" in event) && time("end_s", "End", "end"),
    ("value" in event &&
      numberField(`Value of ${label}`, shown(event.value), (to) => replace({ ...event, value: stored(to) }))) ||
      ("enabled" in event && checkField(label, event.enabled, (enabled) => replace({ ...event, enabled }))),
    removal(label, () => replace(null)),
  ];
}

/** `view` is the chromatogram, or null while no run is shown. */
export function integrationForm({ integration }, channel, change, view) {
  const settings = integration[channel] ?? integration[""];
  const set = (key) => (value) => change({ kind: "integration", channel, key, value });
  const replace = (index) => (event) => change({ kind: "event", channel, index, event });
  const fromPeak = (field, key, measure) =>
    element(
      "div",
      { class: "with-action" },
      captioned(field),
      action(
        "Pick",
        async () => {
          const peak = await view.pickPeak("Click the smallest or narrowest peak that you want to keep.");
          if (peak) set(key)(rounded(measure(peak)));
        },
        { disabled: !view, "aria-label": `Pick a peak for: ${field.ariaLabel}`, title: "Take it from a peak" },
      ),
    );
  const place = async (kind) => {
    const atOneTime = AT_ONE_TIME.includes(kind);
    const hint = `${EVENTS[kind]}: ${atOneTime ? "click its time in" : "drag from its start to its end across"} the chromatogram.`;
    const span = view ? await view.pickSpan(hint, atOneTime) : [0, 60];
    if (span) replace(settings.events.length)(newEvent(kind, settings, span));
  };
  const unit = view?.unit || "signal";
  return [
    element(
      "div",
      { class: "form-grid padded" },
      fromPeak(
        numberField(`Minimum height (${unit})`, settings.min_height, set("min_height")),
        "min_height",
        (peak) => KEEPS_THE_PEAK * Math.abs(peak.height),
      ),
      fromPeak(
        numberField(`Minimum area (${unit} × s)`, settings.min_area, set("min_area")),
        "min_area",
        (peak) => KEEPS_THE_PEAK * Math.abs(peak.area),
      ),
      fromPeak(
        numberField("Peak width (min)", inMinutes(settings.peak_width_s), (to) => set("peak_width_s")(inSeconds(to)), {
          placeholder: "automatic",
        }),
        "peak_width_s",
        (peak) => peak.width_half_s ?? (peak.end_s - peak.start_s) / 3,
      ),
      captioned(numberField("Threshold (× noise)", settings.threshold, set("threshold"))),
      captioned(
        choiceField(
          "Baseline",
          settings.baseline,
          { auto: "Automatic", valleys: "Valley to valley", horizontal: "Horizontal" },
          set("baseline"),
        ),
      ),
      captioned(
        choiceField(
          "Riders",
          settings.skim,
          { curved: "Curved skim", straight: "Straight skim", none: "Drop line" },
          set("skim"),
        ),
      ),
      Object.entries(SWITCHES).map(([key, label]) =>
        element("label", { class: "inline" }, checkField(label, settings[key], set(key)), label),
      ),
    ),
    element("h3", {}, "Timed events"),
    element(
      "div",
      { class: "bar" },
      choiceField("Add an event", "", { "": "Add an event…", ...EVENTS }, (kind) => kind && place(kind)),
    ),
    settings.events.length > 0 &&
      table(
        ["Event", "From (min)", "To (min)", "Value", ""],
        settings.events.map((event, index) => eventRow(event, index + 1, replace(index))),
      ),
  ];
}
