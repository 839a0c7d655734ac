// Saving the letterhead, with its logo.

import { goTo, onSubmit } from "../common/actions.js";
import { $ } from "../common/dom.js";
import { send } from "../common/server.js";

onSubmit($("#letterhead"), async ({ target }) => {
  await send("POST", "/pages/letterhead", new FormData(target));
  goTo(null, "Saved. Reports carry it from now on.");
});
