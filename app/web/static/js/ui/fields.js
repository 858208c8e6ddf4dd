// Labelled inputs. Each is an element with `read()`, which gives its value or throws `Mistake`.
// A field's name is its place in the request, such as "battery.capacity_kwh".

import { fill, h, uniqueId } from "../core/dom.js";

export class Mistake extends Error {}

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)$/;
const COULD_BE_THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/** `options` are `hint`, `unit`, `optional` and `onchange`. An optional field that is left empty reads as null. */
export function field(name, label, input, read, { hint, unit, optional, onchange } = {}) {
  const id = uniqueId();
  const fault = h("p.fault", { id: `${id}-fault`, hidden: true });
  input.id = id;
  input.setAttribute("aria-describedby", `${id}-unit ${id}-hint ${id}-fault`);
  const element = h(
    "div.field",
    { "data-name": name, onchange },
    h("label", { for: id }, label, optional && h("span.muted", " (optional)")),
    h("div.input", input, unit && h("span.unit", { id: `${id}-unit` }, unit)),
    hint && h("p.hint", { id: `${id}-hint` }, hint),
    fault,
  );
  return Object.assign(element, {
    input,
    read() {
      if (input.type === "checkbox" || input.value.trim()) return read(input.value.trim());
      if (optional) return null;
      throw new Mistake("This is needed.");
    },
    fail(text) {
      fill(fault, text).hidden = !text;
      input.setAttribute("aria-invalid", Boolean(text));
    },
  });
}

/** `check` may throw `Mistake`, and gives the value. */
export function textField(name, label, value, { check = (text) => text, choices, attributes, ...options } = {}) {
  const list =
    choices &&
    h(
      "datalist",
      { id: uniqueId() },
      choices.map((choice) => h("option", { value: choice })),
    );
  const input = h("input", { type: "text", value, maxlength: 200, autocomplete: "off", list: list?.id, ...attributes });
  const element = field(name, label, input, check, options);
  if (list) element.append(list);
  return element;
}

/** A `check` for text that must fit a pattern, once `tidy` has been at it. */
export function matching(pattern, advice, tidy = (text) => text) {
  return (text) => {
    if (!pattern.test(tidy(text))) throw new Mistake(advice);
    return tidy(text);
  };
}

/**
 * A text input, because a browser's own number input drops a decimal comma without a word: 0,15 becomes 15.
 * `signed` asks a phone for a keyboard with a minus. With `percent` the field shows 95 and reads 0.95.
 */
export function numberField(name, label, value, { signed, percent, ...options } = {}) {
  const check = (text) => {
    if (COULD_BE_THOUSANDS.test(text)) throw new Mistake("Write it without a comma, or with a point for decimals.");
    const pointed = text.replace(",", ".").replace("−", "-");
    if (!DECIMAL.test(pointed)) throw new Mistake("Enter a number, such as 12.5.");
    if (percent && !(pointed >= 0 && pointed <= 100)) throw new Mistake("Enter a share from 0 to 100.");
    return Number(percent ? `${pointed}e-2` : pointed);
  };
  const shown = percent && typeof value === "number" ? Number((value * 100).toFixed(6)) : value;
  const attributes = { inputmode: signed ? null : "decimal" };
  return textField(name, label, shown, { check, attributes, unit: percent && "%", ...options });
}

/** `choices` are [value, label] pairs. Values keep their type, and `offer(choices, value)` replaces them. */
export function selectField(name, label, value, choices, options) {
  const input = h("select");
  let offered;
  const element = field(name, label, input, () => offered[input.selectedIndex][0], options);
  element.offer = (pairs, picked) => {
    offered = pairs;
    fill(
      input,
      pairs.map(([choice, text]) => h("option", { value: choice ?? "none", selected: choice === picked }, text)),
    );
  };
  element.offer(choices, value);
  return element;
}

export function dateField(name, label, value, options) {
  const input = h("input", { type: "date", value, min: "1990-01-01", max: "2198-12-31" });
  const read = (day) => {
    if (!input.validity.valid) throw new Mistake("Enter a day between 1990 and 2198.");
    return day;
  };
  return field(name, label, input, read, options);
}

export const timeField = (name, label, value, options) =>
  field(name, label, h("input", { type: "time", value }), (time) => time.slice(0, 5), options);

export function fileField(name, label, options) {
  const input = h("input", { type: "file" });
  return field(name, label, input, () => input.files[0], options);
}

export function checkField(name, label, checked, options) {
  const input = h("input", { type: "checkbox", checked });
  const element = field(name, label, input, () => input.checked, options);
  element.classList.add("check");
  return element;
}

/** Fields that exist only while their box is ticked. Unticked, `name` reads as null. */
export function optionalGroup(name, label, ticked, ...children) {
  const body = h("div.fields", { hidden: !ticked }, children);
  const tick = checkField(name, label, ticked, { onchange: () => (body.hidden = !tick.input.checked) });
  tick.read = () => (tick.input.checked ? {} : null);
  return h("div.fields", tick, body);
}

export const row = (...fields) => h("div.row", fields);
export const more = (label, ...fields) => h("details", h("summary", label), h("div.fields", fields));
