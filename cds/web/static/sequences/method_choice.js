// The fields that follow from the choice of a method: its options, and its stored calibrations.

import { $$, element, labelled, localTime } from "../common/dom.js";

export const chosenOptions = (root) =>
  Object.fromEntries($$("[data-option]", root).map((field) => [field.dataset.option, field.value]));

export function showOptions(root, options) {
  const focused = document.activeElement.dataset.option;
  const fields = options.map(({ name, description, choices, chosen }) => {
    const entries = choices.map((choice) => new Option(choice, choice, false, choice === chosen));
    return labelled(
      name[0].toUpperCase() + name.slice(1).replaceAll("_", " "),
      element("select", { "data-option": name, title: description }, entries),
    );
  });
  root.replaceChildren(...fields);
  $$("[data-option]", root)
    .find((field) => field.dataset.option === focused)
    ?.focus();
}

export const calibrationChoices = (calibrations) => [
  new Option("From its own standards", ""),
  ...calibrations.map(
    ({ id, simulated, created_at }) =>
      new Option(`No. ${id}, ${localTime(created_at, 16)}${simulated ? ", simulated" : ""}`, id),
  ),
];
