// Buttons and forms that say in their attributes what they send:
//   data-send="POST /api/v1/..."   data-body='{"fixed": "fields"}'   data-done="Said afterwards."
//   data-then="/results/{id}"      where to go, with fields of the answer; by default the page is brought up to date
//   data-ask="Title"               on a button: confirm first, explained by data-why; data-reason asks for a reason

import { $, $$, toast } from "./dom.js";
import { refreshLiveParts, send } from "./server.js";

export function goTo(url, message) {
  if (message) sessionStorage.setItem("toast", message);
  if (url) location.assign(url);
  else location.reload();
}

/** Runs `work` with the form's buttons off, and shows a failure in the form. */
export async function submitting(form, work) {
  if (form.ariaBusy === "true") return;
  const fault = $(".fault", form);
  form.ariaBusy = "true";
  if (fault) fault.textContent = "";
  try {
    await work();
  } catch (error) {
    if (fault) fault.textContent = error.message;
    else toast(error.message);
  } finally {
    form.ariaBusy = null;
  }
}

export function onSubmit(form, work) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submitting(form, () => work(event));
  });
}

async function perform({ send: target, body, then, done }, fields = {}) {
  const [method, url] = target.split(" ");
  const dialog = $("dialog[open]"); // not one that the user opens while the answer is on its way
  const answer = await send(method, url, method === "DELETE" ? undefined : { ...JSON.parse(body ?? "{}"), ...fields });
  dialog?.close();
  if (then || !$("[data-live]"))
    return goTo(
      then?.replace(/{(\w+)}/g, (_, name) => answer[name]),
      done,
    );
  if (done) toast(done);
  document.activeElement.closest("details")?.removeAttribute("open");
  await refreshLiveParts();
}

export function fieldsOf(form) {
  const given = [...form.elements].filter((field) => field.name && (field.value || !("optional" in field.dataset)));
  return Object.fromEntries(
    given.map((field) => [field.name, field.type === "number" ? field.valueAsNumber : field.value]),
  );
}

export function openDialog(dialog) {
  for (const menu of $$(".menu[open]")) menu.open = false;
  for (const fault of $$(".fault", dialog)) fault.textContent = "";
  if (!dialog.open) dialog.showModal();
}

let asked;

function ask(button) {
  const form = $("#ask form");
  asked = { ...button.dataset };
  form.reset();
  $("h2", form).textContent = asked.ask;
  $("p", form).textContent = asked.why ?? "";
  $(".primary", form).textContent = asked.verb ?? button.textContent.replace("…", "");
  form.reason.disabled = form.reason.parentElement.hidden = !("reason" in asked);
  openDialog($("#ask"));
}

export function watchActions() {
  onSubmit($("#ask form"), ({ target }) =>
    perform(asked, target.reason.disabled ? {} : { reason: target.reason.value }),
  );
  document.addEventListener("click", ({ target }) => {
    for (const menu of $$(".menu[open]")) if (!menu.contains(target) || target.closest("a")) menu.open = false;
    const button = target.closest("button");
    if (button?.dataset.ask) ask(button);
    else if (button?.dataset.send) submitting(button, () => perform(button.dataset));
    else if (button?.dataset.opens) openDialog(document.getElementById(button.dataset.opens));
    else if (button?.matches("[data-closes]")) button.closest("dialog").close();
  });
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.dataset.send) return;
    event.preventDefault();
    submitting(form, () => {
      const again = $("[data-repeats]", form);
      if (again && again.value !== form.elements[again.dataset.repeats].value)
        throw new Error("The two passwords differ.");
      return perform(form.dataset, fieldsOf(form));
    });
  });
}
