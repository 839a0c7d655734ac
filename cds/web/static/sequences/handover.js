// What was typed on one page for the next: from the upload to the grid, to the method editor, and back to the grid.

const KEY = "handovers";

const all = () => JSON.parse(sessionStorage.getItem(KEY) ?? "{}");

/** It is for the page at `url` alone, in this tab. */
export function handOver(url, content) {
  sessionStorage.setItem(KEY, JSON.stringify({ ...all(), [new URL(url, location).href]: content }));
}

export const received = () => all()[location.href] ?? {};

export const forgetHandovers = () => sessionStorage.removeItem(KEY);
