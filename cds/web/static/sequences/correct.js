// Correcting one row of a sequence.

import { fieldsOf, goTo, onSubmit } from "../common/actions.js";
import { $, pageData } from "../common/dom.js";
import { send } from "../common/server.js";

onSubmit($("#correction"), async ({ target }) => {
  const { sample_id } = pageData();
  const { reason, ...cells } = fieldsOf(target);
  await send("PUT", `/api/v1/samples/${sample_id}`, { cells, reason });
  goTo(`/samples/${sample_id}/result`, "The row is corrected.");
});
