// Modal dialogs: a form, a question, or a secret that is shown once.

import { h, uniqueId } from "../core/dom.js";
import { signInLink } from "../core/link.js";
import { button, linkButton, muted, named } from "./blocks.js";
import { textField } from "./fields.js";
import { form } from "./form.js";

/** `content` is given the function that closes the dialog. */
function dialog(title, content) {
  const id = uniqueId();
  const element = h("dialog", { "aria-labelledby": id, onclose: () => element.remove() });
  element.append(
    h("h2", { id }, title),
    content(() => element.close()),
  );
  document.body.append(element);
  element.showModal();
}

export function closeDialogs() {
  document.querySelectorAll("dialog").forEach((element) => element.close());
}

/** Closes once `submit` has succeeded. What that gives, if it is a function, runs afterwards. */
export function formDialog(title, fields, label, submit, { kind, controls } = {}) {
  dialog(title, (close) => {
    const submitted = async (values) => {
      const next = await submit(values);
      close();
      if (typeof next === "function") next();
    };
    return form(fields, label, submitted, { kind, controls: [button("Cancel", close), controls] });
  });
}

export const confirmDialog = (title, consequence, label, work) =>
  formDialog(title, h("p", consequence), label, work, { kind: "danger" });

/** Shows [label, value] pairs to copy. */
export function secretDialog(title, note, secrets, ...controls) {
  dialog(title, (close) =>
    h("div.fields", muted(note), secrets.map(copyable), h("div.controls", button("Done", close, "primary"), controls)),
  );
}

export function linkDialog(name, token) {
  const url = signInLink(token);
  const note = "Whoever has this link is signed in by it, so hand it over in private. It is shown only this once.";
  secretDialog(
    ["Sign-in link for ", named(name)],
    note,
    [["Sign-in link", url]],
    navigator.share && button("Share", () => navigator.share({ url }).catch(() => {})),
    linkButton(url, "Open in a new tab", { target: "_blank", rel: "noopener" }),
  );
}

function copyable([label, value]) {
  const attributes = { readonly: true, maxlength: null, onfocus: () => shown.input.select() };
  const shown = textField("secret", label, value, { attributes });
  const copy = button("Copy", async () => {
    shown.input.select();
    // The clipboard API exists only on HTTPS and localhost.
    const copied = await navigator.clipboard?.writeText(value).then(
      () => true,
      () => false,
    );
    if (copied || document.execCommand("copy")) copy.textContent = "Copied";
  });
  shown.input.after(copy);
  return shown;
}
