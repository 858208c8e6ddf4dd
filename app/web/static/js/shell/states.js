// What stands in a page's place while it loads, or when it cannot.

import { h } from "../core/dom.js";
import { empty } from "../ui/blocks.js";
import { action, explain } from "../ui/feedback.js";

export const loading = () => h("div.skeleton", { role: "status" }, h("span.unseen", "Loading"), h("div"), h("div"));

export const failure = (error, retry, ...controls) =>
  h(
    "div.card",
    { role: "alert" },
    empty("This could not be loaded", explain(error), action("Try again", retry), controls),
  );
