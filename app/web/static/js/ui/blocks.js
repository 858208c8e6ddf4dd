// The small pieces that pages are made of.

import { h } from "../core/dom.js";

const SIGNS = { good: "✓", warning: "!", bad: "!", info: "i" };

/** A page's heading, with an optional line under it and controls beside it. */
export const heading = (title, note, ...controls) =>
  h(
    "header.heading",
    h("div", h("h1", { tabindex: -1 }, title), note && h("p.muted", note)),
    controls.some(Boolean) && h("div.controls", controls),
  );

export const card = (title, ...children) => cardWith(title, null, ...children);

export function cardWith(title, controls, ...children) {
  const name = h("h2", title);
  return h("section.card", { "aria-label": name.textContent }, h("header", name, controls), children);
}

export const columns = (...children) => h("div.columns", children);
export const muted = (...text) => h("p.muted", text);

/** Someone's own text, kept from changing the direction of what stands around it. */
export const named = (name) => h("bdi", name);

/** Figures as [label, value, note]. Entries that are false or null are left out. */
export const stats = (...entries) =>
  h(
    "dl.stats",
    entries
      .filter(Boolean)
      .map(([label, value, note]) => h("div", h("dt", label), h("dd", value), note && h("dd.note", note))),
  );

/** Lines of [label, value]. */
export const facts = (...entries) =>
  h(
    "dl.facts",
    entries.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );

/** `tone` is good, warning, bad, info or neutral. The words carry the meaning; the colour only repeats it. */
export const badge = (tone, text) => h(`span.badge.${tone}`, text);

export const notice = (tone, title, ...children) =>
  h(
    `div.notice.${tone}`,
    h("span.sign", { "aria-hidden": "true" }, SIGNS[tone]),
    h("div", title && h("strong", title), title && " ", children),
  );

export const empty = (title, text, ...controls) => h("div.empty", h("strong", title), text && muted(text), controls);

/** A button. `kind` is primary, danger, quiet or plain. */
export const button = (label, onclick, kind = "plain", attributes = {}) =>
  h(`button.${kind}`, { type: "button", onclick, ...attributes }, label);

export const link = (href, ...text) => h("a", { href }, text);
export const linkButton = (href, label, attributes = {}) => h("a.button", { href, ...attributes }, label);
export const quietLink = (href, label) => h("a.button.quiet", { href }, label);

/** A bar that is filled up to `value`, tinted up to `promised`, and hatched from there to `whole`. */
export function progress(label, value, whole, promised = whole) {
  const width = (part) => ({ style: { width: `${Math.min(100, (100 * part) / whole)}%` } });
  const range = { "aria-valuemin": 0, "aria-valuemax": whole, "aria-valuenow": Math.min(value, whole) };
  return h(
    "div.progress",
    { role: "progressbar", "aria-label": label, ...range },
    h("span.promised", width(promised)),
    h("span.done", width(value)),
  );
}
