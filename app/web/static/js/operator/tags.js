// The cards and key rings with which a member starts charging at an OCPP charger.

import { live } from "../core/dom.js";
import { button, card, empty, heading, named } from "../ui/blocks.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { matching, textField } from "../ui/fields.js";
import { pagedTable } from "../ui/table.js";

const NOTE = "Holding one to an OCPP charger opens a session for this member.";

export default function tagsPage(screen) {
  const { market, args } = screen;
  const member = `/members/${Number(args[0])}`;
  const change = (method, path, body) => market.send(method, member + path, body).then(() => screen.refresh());
  const add = () => formDialog("Add a tag", tagFields(), "Add tag", (tag) => change("POST", "/tags", tag));
  const remove = ({ id, tag }) =>
    confirmDialog(`Remove ${tag}?`, "It opens no more sessions. One that it has opened goes on.", "Remove", () =>
      change("DELETE", `/tags/${id}`),
    );
  const title = live((name) => heading(["RFID tags of ", named(name)], NOTE, button("Add a tag", add, "primary")));
  const rows = pagedTable(screen, {
    columns: [
      ["Tag", ({ tag }) => named(tag)],
      ["Label", ({ label }) => label && named(label)],
      ["Actions", (tag) => button("Remove…", () => remove(tag), "quiet"), "actions"],
    ],
    fetch: (page) => market.get(`${member}/tags`, page),
    nothing: () => empty("No tags yet", "Without one, the member starts charging from their own page."),
  });
  screen.watchSlots(async () => title.show((await market.get(member)).name));
  screen.watchSlots(rows.load);
  return [title, card("Tags", rows)];
}

const tagFields = () => [
  textField("tag", "Tag", "", {
    check: matching(/^[!-~]{1,36}$/, "Enter up to 36 letters or digits without spaces, such as 04A224B2."),
    hint: "Its number, as the charger sends it.",
  }),
  textField("label", "Label", "", { optional: true }),
];
