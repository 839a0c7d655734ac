// Every request that a page makes, and the banner that says when the server is unavailable.

import { $, $$, localiseTimes } from "./dom.js";

const POLL_TIMEOUT_MS = 15000;

function showConnected(connected) {
  const wasOffline = !$("#offline").hidden;
  $("#offline").hidden = connected;
  if (connected && wasOffline) dispatchEvent(new Event("reconnected"));
}

async function respond(url, options) {
  let response;
  try {
    response = await fetch(url, options);
  } catch (error) {
    if (error.name === "AbortError") throw error;
  }
  showConnected(response?.status < 502); // from 502 on, a proxy has lost the server, or the server its store
  if (!response) throw new Error("The server did not answer. Try again when the connection is back.");
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  const detail = typeof problem.detail === "string" ? problem.detail : `the server answered ${response.status}`;
  throw new Error(detail[0].toUpperCase() + detail.slice(1));
}

export async function send(method, url, body, signal) {
  const headers = { "X-Requested-With": "cds" };
  if (body !== undefined && !(body instanceof FormData)) {
    headers["Content-Type"] = "application/json";
    body = JSON.stringify(body);
  }
  const text = await (await respond(url, { method, headers, body, signal })).text();
  return text ? JSON.parse(text) : null;
}

export const get = (url, signal = AbortSignal.timeout(POLL_TIMEOUT_MS)) => send("GET", url, undefined, signal);

/** For answers that go out of date: a new call cancels the one before, which then gives `undefined`. */
export function newestOnly() {
  let running;
  return async (method, url, body) => {
    running?.abort();
    const own = (running = new AbortController());
    try {
      const answer = await send(method, url, body, own.signal);
      return own.signal.aborted ? undefined : answer;
    } catch (error) {
      if (!own.signal.aborted) throw error;
    }
  };
}

/** Calls `work` again and again while the page is seen. A failure is left to the banner and to the next round. */
export function repeat(work, pauseMs) {
  const round = async () => {
    if (!document.hidden) await work().catch((error) => error instanceof TypeError && reportError(error));
    setTimeout(round, pauseMs);
  };
  setTimeout(round, pauseMs);
}

// Only keys and the mouse keep a session alive; polling does not.
let active = false;
for (const kind of ["keydown", "pointerdown", "wheel"])
  addEventListener(kind, () => (active = true), { capture: true, passive: true });

function showAlerts(alerts) {
  const shown = $$("[data-alert]");
  if (shown.map((notice) => notice.textContent).join() === alerts.join()) return;
  for (const notice of shown) notice.remove();
  for (const textContent of alerts) {
    const notice = Object.assign(document.createElement("div"), { className: "notice bad", role: "alert", textContent });
    notice.dataset.alert = "";
    $("#content").before(notice);
  }
}

export async function checkSession() {
  const asking = get(`/pages/session?active=${active}`);
  active = false;
  const { logged_in, alerts } = await asking;
  $("#logged-out").hidden = logged_in || !$("#log-out");
  showAlerts(alerts);
}

export async function fetchPage(url, options) {
  const response = await respond(url, options);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  localiseTimes(fresh);
  return { document: fresh, url: response.headers.get("Content-Location") ?? response.url, redirected: response.redirected };
}

/** Swaps the parts marked `data-live` for those of a fresh copy of the page. */
export async function refreshLiveParts() {
  const signal = AbortSignal.timeout(POLL_TIMEOUT_MS);
  const { document: fresh, redirected } = await fetchPage(location.href, { signal });
  if (redirected) return;
  document.body.dataset.refreshS = fresh.body.dataset.refreshS;
  const ids = (root) =>
    $$("[data-live]", root)
      .map((part) => part.id)
      .join();
  if (ids(fresh) !== ids(document) && !$("dialog[open]")) return location.reload();
  for (const part of $$("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (!next || next.innerHTML === part.innerHTML || part.matches(":active, :has(details[open])")) continue;
    const focused = part.contains(document.activeElement) && document.activeElement;
    part.replaceChildren(...next.childNodes);
    if (focused)
      $$("a, button", part)
        .find((other) => other.isEqualNode(focused))
        ?.focus({ preventScroll: true });
  }
}
