// Secrets that are shown once: a new token, and a log-in link.

import { fieldsOf, onSubmit, openDialog, submitting } from "../common/actions.js";
import { $, $$ } from "../common/dom.js";
import { send } from "../common/server.js";

function reveal(title, advice, secret) {
  $("#secret h2").textContent = title;
  $("#secret label span").textContent = advice;
  $("#secret input").value = secret;
  openDialog($("#secret"));
  $("#secret input").select();
}

onSubmit($("#new-token form"), async ({ target }) => {
  const token = await send("POST", "/api/v1/tokens", fieldsOf(target));
  $("#new-token").close();
  reveal(`Token ${token.name}`, "Copy it now: it cannot be shown again.", token.secret);
});

for (const button of $$("[data-link-for]")) {
  button.addEventListener("click", () =>
    submitting(button, async () => {
      const { path } = await send("POST", `/api/v1/users/${button.dataset.linkFor}/login-links`);
      reveal(
        `Log-in link for ${button.dataset.name}`,
        "Copy it now. It works once, within an hour.",
        `${location.origin}${path}&next=/account`,
      );
    }),
  );
}

$("#secret").addEventListener("close", () => location.reload());
