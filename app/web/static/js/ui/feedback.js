// Tells the person how an action went.

import { Problem } from "../core/api.js";
import { h } from "../core/dom.js";
import { sentence } from "../core/format.js";
import { button } from "./blocks.js";

const TOAST_MS = { good: 4000, bad: 10_000 };
let calendar = null;

/** Messages name times in this calendar's zone from now on; in UTC if it is null. */
export function explainTimesIn(marketCalendar) {
  calendar = marketCalendar;
}

/** One of the API's messages as a sentence. */
export function inWords(text) {
  const worded = text.replace(/^(Input|String) should/, "Must");
  return sentence(calendar?.localised(worded) ?? worded);
}

export function explain(error) {
  if (error instanceof Problem) return inWords(error.errors.length === 1 ? error.errors[0].cause : error.message);
  console.error(error);
  return "Something went wrong in this page. Reload it and try again.";
}

export function toast(text, tone = "good") {
  const element = h(`p.toast.${tone}`, text);
  document.getElementById("toasts").replaceChildren(element);
  setTimeout(() => element.remove(), TOAST_MS[tone]);
}

/** Run `work` unless the control is busy already. It is not disabled meanwhile, as that would drop the focus. */
export async function whileBusy(control, work) {
  if (control.hasAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await work();
  } finally {
    control.removeAttribute("aria-busy");
  }
}

/** A button that calls the API, and says so if that fails. */
export function action(label, work, kind, attributes) {
  const run = () => whileBusy(control, work).catch((error) => toast(explain(error), "bad"));
  const control = button(label, run, kind, attributes);
  return control;
}
