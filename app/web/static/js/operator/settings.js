// A market's settings, its operator's link, and retiring it.

import { replaceOperatorToken } from "../core/account.js";
import { fill, h } from "../core/dom.js";
import { mechanismName } from "../core/mechanisms.js";
import { button, card, columns, facts, heading, muted } from "../ui/blocks.js";
import { confirmDialog, linkDialog } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";
import { form } from "../ui/form.js";
import { sendChanges } from "./editing.js";

export default function settingsPage(screen) {
  const { market, mechanism, account } = screen;
  const editor = h("div.live");
  const present = () => mechanism.presentSettings?.(market) ?? market.settings;
  let stale = true;

  screen.watchSlots(async () => {
    if (!stale) return;
    const settings = await present();
    const save = async (values) => {
      stale = await sendChanges(market, "", values, settings, () => market.reload().then(present));
      toast(stale ? "Saved. It holds from the next slot." : "Nothing was changed.");
      await screen.refresh();
    };
    fill(editor, form(mechanism.settingsFields(settings), "Save settings", save));
    stale = false;
  });

  return [
    heading("Settings", "Changes hold from the first slot that is not cleared."),
    columns(
      card("Rules", editor),
      h("div.stack", fixedCard(market), accessCard(screen), account.role === "admin" && retireCard(market)),
    ),
  ];
}

const fixedCard = ({ settings, calendar }) =>
  card(
    "Fixed at the start",
    facts(
      ["Name", settings.id],
      ["Mechanism", mechanismName(settings.mechanism)],
      ["Currency", settings.currency],
      ["Time zone", settings.timezone],
      ["Slot", `${settings.slot_minutes} minutes`],
      ["First slot", calendar.stamp(settings.first_slot)],
    ),
  );

function accessCard({ market, account }) {
  const replace = async () => {
    const token = await replaceOperatorToken(account, market);
    return () => linkDialog(`the operator of ${market.id}`, token);
  };
  const ask = () =>
    confirmDialog(
      "Make a new operator link?",
      "The earlier link and token stop working, also for programs that use them.",
      "Make a new link",
      replace,
    );
  return card(
    "Access",
    muted("Replace the operator’s link if it was lost or has been seen by someone else."),
    h("div", button("New operator link…", ask)),
  );
}

function retireCard(market) {
  if (market.settings.retired_at) return null;
  const retire = () => market.send("DELETE", "").then(() => (location.hash = "#/"));
  const ask = () =>
    confirmDialog(
      `Retire ${market.id}?`,
      "The market stops clearing, for good. Its statements stay readable.",
      "Retire the market",
      retire,
    );
  return card(
    "Retire",
    muted("Possible once no car is plugged in."),
    h("div", button("Retire this market…", ask, "danger")),
  );
}
