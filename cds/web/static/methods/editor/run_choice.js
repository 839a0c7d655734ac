// Which run and channel the editor shows: one of those it was opened with, a stored one, or a dropped file.

import { $, debounced, element } from "../../common/dom.js";
import { get, newestOnly } from "../../common/server.js";
import { action, table } from "./fields.js";

const titleOf = ({ name, file }) => (file.startsWith(`${name}.`) ? file : `${name}${file.startsWith("(") ? "" : ","} ${file}`);

/** Sends "change". */
export class RunChoice extends EventTarget {
  #runs = [];

  constructor(runs, firstId) {
    super();
    this.#add(runs, firstId);
    $("#shown-run").addEventListener("change", () => this.#listChannels());
    $("#shown-channel").addEventListener("change", () => this.dispatchEvent(new Event("change")));
    this.#watchSearch();
    $("#upload-method")?.classList.add("unused");
    addEventListener("uploaded", async (event) => {
      event.preventDefault();
      this.#add(await get(`/pages/runs?sequence=${event.detail}`));
    });
  }

  get run() {
    return this.#runs.find(({ id }) => id === Number($("#shown-run").value));
  }

  get trace() {
    return this.run?.traces[$("#shown-channel").selectedIndex];
  }

  #add(runs, shownId = runs[0]?.id) {
    this.#runs.push(...runs.filter(({ id }) => !this.#runs.some((known) => known.id === id)));
    $("#shown-run").replaceChildren(
      ...this.#runs.map((run) => new Option(titleOf(run), run.id, false, run.id === shownId)),
    );
    $("#shown-run").hidden = !this.#runs.length;
    this.#listChannels();
  }

  #listChannels() {
    const [list, traces] = [$("#shown-channel"), this.run?.traces ?? []];
    const chosen = list.value;
    list.replaceChildren(...traces.map(({ channel }) => new Option(channel, channel, false, channel === chosen)));
    list.hidden = traces.length < 2;
    this.dispatchEvent(new Event("change"));
  }

  #watchSearch() {
    const [dialog, ask] = [$("#find-run"), newestOnly()];
    const choose = (run) => {
      dialog.close();
      this.#add([run]);
    };
    const row = (run) => [action(run.name, () => choose(run), { class: "link" }), run.file, run.sequence];
    const search = async () => {
      const query = new URLSearchParams({ search: $("input", dialog).value });
      const found = await ask("GET", `/pages/runs?${query}`).catch(
        (error) => void ($(".fault", dialog).textContent = error.message),
      );
      if (!found) return;
      const none = element("p", { class: "soft" }, "No run matches.");
      $("#found-runs").replaceChildren(found.length ? table(["Sample", "File", "Sequence"], found.map(row)) : none);
    };
    $("[data-opens=find-run]").addEventListener("click", search);
    dialog.addEventListener("input", debounced(search, 200));
    dialog.addEventListener("submit", (event) => event.preventDefault());
  }
}
