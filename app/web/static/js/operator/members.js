// Members: adding them, changing them, and handing out their sign-in links.

import { kwh, number } from "../core/format.js";
import { badge, button, cardWith, empty, heading, named, quietLink } from "../ui/blocks.js";
import { confirmDialog, formDialog, linkDialog } from "../ui/dialog.js";
import { action } from "../ui/feedback.js";
import { numberField, optionalGroup, row, textField } from "../ui/fields.js";
import { searchableTable } from "../ui/table.js";
import { editDialog } from "./editing.js";

export default function membersPage(screen) {
  const { market } = screen;
  const add = () =>
    formDialog("Add a member", memberFields({ area: "main" }), "Add member", async (values) => {
      const member = await market.send("POST", "/members", values);
      screen.refresh();
      return () => linkDialog(member.name, member.token);
    });
  const columns = [
    ["Name", (member) => [named(member.name), " ", member.retired_at && badge("neutral", "Retired")]],
    ["Area", (member) => named(member.area)],
    ["Storage", ({ storage }) => (storage ? `${number(storage.level_kwh)} of ${kwh(storage.capacity_kwh)}` : "None")],
    ["Actions", (member) => actions(screen, member), "actions"],
  ];
  const nothing = () => empty("No members yet", "A member with a car charges here. One with storage can sell.");
  return [
    heading("Members", null, button("Add a member", add, "primary")),
    cardWith("All members", ...searchableTable(screen, "members", columns, nothing)),
  ];
}

const memberFields = ({ name, area, storage }) => [
  textField("name", "Name", name),
  textField("area", "Area", area, { hint: "The part of the local grid that the home is in." }),
  optionalGroup(
    "storage",
    "Has storage to sell from",
    Boolean(storage),
    row(
      numberField("storage.capacity_kwh", "Capacity", storage?.capacity_kwh, { unit: "kWh" }),
      numberField("storage.level_kwh", "Stored now", storage?.level_kwh, { unit: "kWh" }),
    ),
  ),
];

function actions(screen, member) {
  const { market } = screen;
  const path = `/members/${member.id}`;
  const newLink = () =>
    confirmDialog(
      ["New link for ", named(member.name)],
      "The member’s earlier link and token stop working.",
      "Make a new link",
      async () => {
        const { token } = await market.send("POST", `${path}/token`);
        return () => linkDialog(member.name, token);
      },
    );
  const own = screen.mechanism.memberActions?.map(([label, run]) => action(label, () => run(screen, member), "quiet"));
  const retiring = "The member’s link stops working, for good. The statement stays.";
  const edit = () => editDialog(screen, path, member, memberFields(member), retiring);
  return [
    screen.mechanism.readsHomeMeter?.(member) && quietLink(market.href("home-meter", member.id), "Meter"),
    !member.retired_at && [
      quietLink(market.href("tags", member.id), "Tags"),
      button("New link", newLink, "quiet"),
      button("Edit", edit, "quiet"),
      own,
    ],
    quietLink(market.href("statements", member.id), "Statement"),
  ];
}
