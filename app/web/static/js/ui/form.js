// Reads a form's fields into one request, and shows each refusal at the field that it is about.

import { Problem } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { notice } from "./blocks.js";
import { explain, inWords, whileBusy } from "./feedback.js";
import { Mistake } from "./fields.js";

/** `submit` gets the values, nested by the dots in their names. `controls` stand beside the button. */
export function form(fields, label, submit, { kind = "primary", controls } = {}) {
  const refusal = h("div.live", { role: "alert" });
  const send = h(`button.${kind}`, { type: "submit" }, label);
  const element = h("form.fields", { novalidate: true, onsubmit }, fields, refusal, h("div.controls", send, controls));

  function onsubmit(event) {
    event.preventDefault();
    whileBusy(send, async () => {
      const present = [...element.querySelectorAll(".field")].filter((field) => !field.closest("[hidden]"));
      present.forEach((field) => field.fail(null));
      fill(refusal);
      try {
        await submit(valuesOf(present));
      } catch (error) {
        fill(
          refusal,
          blame(error, present).map((text) => notice("bad", null, text)),
        );
      }
    });
  }
  return element;
}

/** A refusal of one field, for `submit` to throw. */
export const refuse = (field, cause) => new Problem(422, cause, [{ field, cause }]);

/** The instant that a day and a time name; of two, the earlier. One that the clocks skip is refused at `field`. */
export function instantOf(calendar, day, time, field) {
  const [instant] = calendar.instantsAt(day, time);
  if (instant === undefined) throw refuse(field, "The clocks skip this time on that day.");
  return instant;
}

function valuesOf(fields) {
  const values = {};
  const errors = [];
  for (const field of fields) {
    const path = field.dataset.name.split(".");
    const last = path.pop();
    try {
      path.reduce((within, part) => (within[part] ??= {}), values)[last] = field.read();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      errors.push({ field: field.dataset.name, cause: error.message });
    }
  }
  if (errors.length) throw new Problem(422, "Check the marked fields.", errors);
  return values;
}

/** Mark the fields at fault and go to the first. Gives the messages that belong to no field. */
function blame(error, fields) {
  const labelOf = (name) =>
    fields.find((field) => field.dataset.name.split(".").pop() === name)?.input.labels[0].firstChild.data;
  const worded = (cause) => inWords(cause.replace(/\b[a-z]+(_[a-z]+)+\b/g, (name) => option(name, name)));
  // The readers of files speak to the command line as well, and name an option such as --select.
  const option = (said, name) => (labelOf(name) ? `“${labelOf(name)}”` : said);
  if (!error.errors?.length) return [explain(error).replace(/--[a-z-]+ \(over HTTP, \?([a-z_]+)=\)/g, option)];
  const unplaced = [];
  for (const { field: name, cause } of error.errors.toReversed()) {
    const field = fields.find((candidate) => candidate.dataset.name === name);
    if (!field) {
      unplaced.unshift(worded(name === "body" ? cause : `${name}: ${cause}`));
      continue;
    }
    field.fail(worded(cause));
    field.closest("details")?.setAttribute("open", "");
    field.input.focus();
  }
  return unplaced;
}
