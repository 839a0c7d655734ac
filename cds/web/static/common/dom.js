// Building elements. Text goes in as text nodes only, so nothing that a user typed is ever parsed as HTML.

export const $ = (selector, root = document) => root.querySelector(selector);
export const $$ = (selector, root = document) => [...root.querySelectorAll(selector)];

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

export const element = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const labelled = (text, control, hint) =>
  element("label", {}, text, control, hint ? element("small", {}, hint) : null);

/** What the server put into the page for its script. */
export const pageData = (page = document) => JSON.parse($("#page-data", page).textContent);

export const isTyping = (event) =>
  event.target.matches("input:not([type=checkbox]), select, textarea") || Boolean($("dialog[open]"));

export function debounced(work, waitMs) {
  let timer;
  const later = (...values) => {
    clearTimeout(timer);
    timer = setTimeout(work, waitMs, ...values);
  };
  later.cancel = () => clearTimeout(timer);
  return later;
}

/** Gives a function that switches the browser's question before leaving on or off. */
export function leaveGuard() {
  const ask = (event) => event.preventDefault();
  return (unsaved) => (unsaved ? addEventListener("beforeunload", ask) : removeEventListener("beforeunload", ask));
}

let toastTimer;

export function toast(message) {
  $("#toast").textContent = message;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => ($("#toast").textContent = ""), 4000 + 50 * message.length);
}

/** The server writes UTC; people read their own clock. */
export function localTime(text, length) {
  const moment = new Date(text);
  return new Date(moment - moment.getTimezoneOffset() * 60000).toISOString().slice(0, length).replace("T", " ");
}

export function localiseTimes(root) {
  for (const node of $$("time[data-zoned]", root))
    node.textContent = localTime(node.dateTime, Number(node.dataset.zoned));
}

export const minutes = (seconds) => (seconds / 60).toFixed(3);

/** About five significant digits, and never an exponent where a whole number will do. */
export function figure(value, digits = 5) {
  if (value == null) return "";
  return Math.abs(value) >= 10 ** (digits - 1) ? value.toFixed(0) : value.toPrecision(digits);
}
