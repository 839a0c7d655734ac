// Signing the chosen rows of a summary with one password. The server judges each result by itself.

import { goTo, onSubmit } from "../common/actions.js";
import { $, element } from "../common/dom.js";
import { send } from "../common/server.js";

const OUTCOME = "signing outcome";
// Only to tell the signer beforehand what to expect.
const SIGNABLE = {
  approved: ["reportable"],
  reviewed: ["reportable"],
  rejected: ["reportable", "not_reportable", "stale"],
  withdrawn: ["approved", "rejected", "stale"],
};
const results = (number) => `${number} result${number === 1 ? "" : "s"}`;
const listOf = (lines) => element("ul", { class: "plain" }, lines.map((line) => element("li", {}, line)));

function showOutcome({ signed, left_out }) {
  const words = `Signed: ${results(signed)}.${left_out.length ? ` Left out: ${left_out.length}.` : ""}`;
  const lines = left_out.map(({ name, reason }) => `${name}: ${reason}`);
  const text = element("div", {}, element("b", {}, words), lines.length > 0 && listOf(lines));
  $(".heading").after(element("div", { class: `notice ${lines.length ? "warn" : "good"}`, role: "status" }, text));
}

export function offerSigning(rows) {
  if (sessionStorage.getItem(OUTCOME)) showOutcome(JSON.parse(sessionStorage.getItem(OUTCOME)));
  sessionStorage.removeItem(OUTCOME);
  $("#choose-all")?.addEventListener("change", ({ target }) => {
    for (const box of rows.map((row) => $("input", row))) if (box) box.checked = target.checked;
  });
  const form = $("#sign-many form");
  if (!form?.password) return;
  const chosen = () => rows.filter((row) => $("input", row)?.checked);

  function announce() {
    const isSignable = (row) => SIGNABLE[form.meaning.value].includes(row.dataset.status);
    const [signable, others] = [chosen().filter(isSignable), chosen().filter((row) => !isSignable(row))];
    const lines = others.map((row) => `${$("th a", row).textContent}: ${row.dataset.status.replace("_", " ")}`);
    $("#to-sign").replaceChildren(
      element("p", {}, element("b", {}, results(signable.length)), " will each get a signature."),
      ...(lines.length ? [element("p", {}, "These are left out:"), listOf(lines)] : []),
    );
    form.comment.required = ["rejected", "withdrawn"].includes(form.meaning.value);
    $(".primary", form).disabled = !signable.length;
  }

  $("[data-opens=sign-many]").addEventListener("click", announce);
  form.meaning.addEventListener("change", announce);
  onSubmit(form, async () => {
    const { signed, left_out } = await send("POST", "/api/v1/results/signatures", {
      result_ids: chosen().map((row) => Number($("input", row).value)),
      meaning: form.meaning.value,
      comment: form.comment.value,
      password: form.password.value,
    });
    sessionStorage.setItem(OUTCOME, JSON.stringify({ signed: signed.length, left_out }));
    goTo();
  });
}
