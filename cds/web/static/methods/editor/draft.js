// The method that is being edited. Its text is the one truth: the server writes each change into it and checks it.

import { send } from "../../common/server.js";

/** Sends "checked" when all changes so far are answered, and "busy" when one is asked for. */
export class Draft extends EventTarget {
  /** The server's answer for the last valid text. */
  valid = null;
  /** Why the last change was refused, or the text is not valid. */
  problem = null;
  #earlier = [];
  #queue = Promise.resolve();
  #waiting = 0;

  constructor(field, options) {
    super();
    this.field = field;
    this.options = options;
  }

  get isValid() {
    return this.valid?.text === this.field.value;
  }

  get canUndo() {
    return this.#earlier.length > 0 || (this.valid !== null && !this.isValid);
  }

  get request() {
    return { text: this.valid.text, options: this.options };
  }

  /** Changes are sent one after another, each with the text that the one before it gave. Gives the answer, if valid. */
  ask(more = {}, remember = true) {
    this.#waiting += 1;
    this.dispatchEvent(new Event("busy"));
    return (this.#queue = this.#queue.then(async () => {
      const answer = await this.#send(more, remember);
      if (--this.#waiting === 0) this.dispatchEvent(new Event("checked"));
      return answer;
    }));
  }

  async undo() {
    await this.#queue;
    this.field.value = this.isValid ? (this.#earlier.pop() ?? this.field.value) : this.valid.text;
    return this.ask({}, false);
  }

  async #send(more, remember) {
    const text = this.field.value;
    const answer = await send("POST", "/pages/methods/check", { text, options: this.options, ...more }).catch(
      (error) => ({
        problem: error.message,
      }),
    );
    if (this.field.value !== text) return null; // it was typed in meanwhile, and will be checked again
    this.problem = answer.problem ?? null;
    if (this.problem) return null;
    if (remember && this.valid && this.valid.text !== answer.text) this.#earlier.push(this.valid.text);
    this.valid = answer;
    if (answer.text !== text) {
      const { scrollTop } = this.field;
      Object.assign(this.field, { value: answer.text, scrollTop });
    }
    return answer;
  }
}
