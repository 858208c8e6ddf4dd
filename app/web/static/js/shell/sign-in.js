import { h } from "../core/dom.js";
import { tokenIn } from "../core/link.js";
import { muted, notice } from "../ui/blocks.js";
import { textField } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";

const ICON = new URL("../../icon.svg", import.meta.url);

export const brand = (href) =>
  h("a.brand", { href }, h("img", { src: ICON, alt: "", width: 26, height: 26 }), "Voltfair");

/** `reason` says why an earlier sign-in did not hold. */
export function signInPage(reason, enter) {
  document.title = "Sign in · Voltfair";
  const attributes = { type: "password", maxlength: 2000, autocomplete: "current-password" };
  const token = textField("token", "Token or sign-in link", "", { attributes, check: tokenIn });
  const submit = (values) =>
    enter(values.token).catch((error) => {
      throw [401, 403].includes(error.status) ? refuse("token", error.message) : error;
    });
  return h(
    "main.door",
    brand(),
    h(
      "div.card",
      h("h1", "Sign in"),
      reason && h("div", { role: "alert" }, notice("warning", null, reason)),
      form(token, "Sign in", submit),
    ),
    muted("Members get a link from their market’s operator. The admin token is printed when Voltfair first starts."),
  );
}
