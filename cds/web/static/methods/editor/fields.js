// The editor's form fields, and redrawing a form without disturbing the field that is being typed in.

import { element, labelled } from "../../common/dom.js";

/** Handlers are properties, not listeners, so that `redraw` can hand them on to the elements that stay. */
const withHandlers = (node, handlers) => Object.assign(node, handlers);

export const textField = (label, value, changed, more = {}) =>
  withHandlers(element("input", { "aria-label": label, value: value ?? "", autocomplete: "off", ...more }), {
    onchange: ({ target }) => changed(target.value.trim()),
  });

/** `changed` gets null for an empty field. A decimal comma is taken as well as a point. */
export const numberField = (label, value, changed, more = {}) =>
  withHandlers(
    textField(label, value == null ? "" : Number(value.toPrecision(7)), null, {
      inputmode: "decimal",
      class: "number",
      ...more,
    }),
    {
      onchange: ({ target }) => {
        const text = target.value.trim();
        const ambiguous = /^[1-9]\d{0,2},\d{3}$/.test(text);
        const number = ambiguous ? NaN : Number(text.replace(",", "."));
        target.setCustomValidity(Number.isFinite(number) ? "" : "Enter a number such as 1250 or 1.25.");
        if (target.reportValidity()) changed(text ? number : null);
      },
    },
  );

/** `choices` are labels by value. */
export function choiceField(label, value, choices, changed) {
  const options = Object.entries(choices).map(([key, text]) =>
    element("option", { value: key, selected: key === value }, text),
  );
  return withHandlers(element("select", { "aria-label": label }, options), {
    onchange: ({ target }) => changed(target.value),
  });
}

export const checkField = (label, checked, changed) =>
  withHandlers(element("input", { type: "checkbox", "aria-label": label, checked }), {
    onchange: ({ target }) => changed(target.checked),
  });

export const action = (text, onclick, more = {}) =>
  withHandlers(element("button", { type: "button", class: "small", ...more }, text), { onclick });

export const removal = (what, onclick) =>
  action("✕", onclick, { class: "link", "aria-label": `Remove ${what}`, title: `Remove ${what}` });

/** A field under its own label. */
export const captioned = (field, hint) => labelled(field.ariaLabel, field, hint);

export function table(headings, rows) {
  const line = (tag) => (cells) =>
    element(
      "tr",
      {},
      cells.map((cell) => element(tag, {}, cell)),
    );
  return element("table", {}, element("thead", {}, line("th")(headings)), element("tbody", {}, rows.map(line("td"))));
}

/** Makes the children of `root` equal to `fresh`, and keeps the elements that it can. */
export function redraw(root, ...fresh) {
  const wanted = fresh.flat().filter(Boolean);
  for (const surplus of [...root.childNodes].slice(wanted.length)) surplus.remove();
  wanted.forEach((node, index) => {
    const old = root.childNodes[index];
    if (!old) root.append(node);
    else if (old.nodeName !== node.nodeName || old.type !== node.type) old.replaceWith(node);
    else if (node.nodeType === Node.TEXT_NODE) old.nodeValue = node.nodeValue;
    else update(old, node);
  });
}

function update(old, fresh) {
  const { value, checked, onchange, onclick } = fresh;
  const isBeingTyped = old === document.activeElement && old.type === "text" && old.ariaLabel === fresh.ariaLabel;
  const keepsText = isBeingTyped && (old.value !== old.defaultValue || old.value === value);
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value: text } of fresh.attributes)
    if (old.getAttribute(name) !== text) old.setAttribute(name, text);
  redraw(old, [...fresh.childNodes]);
  Object.assign(old, { onchange, onclick });
  if (!old.matches("input, select") || keepsText) return;
  Object.assign(old, { value, checked });
  old.setCustomValidity("");
}
