// The admin's page: every market, and opening a new one.

import { Calendar, iso } from "../core/calendar.js";
import { fill, h } from "../core/dom.js";
import { kw } from "../core/format.js";
import { MECHANISMS, loadMechanism, mechanismName } from "../core/mechanisms.js";
import { badge, card, empty, heading, link } from "../ui/blocks.js";
import { formDialog, linkDialog } from "../ui/dialog.js";
import { action } from "../ui/feedback.js";
import { Mistake, dateField, matching, optionalGroup, row, selectField, textField, timeField } from "../ui/fields.js";
import { instantOf, refuse } from "../ui/form.js";
import { pagedTable } from "../ui/table.js";

const SLOT_MINUTES = [1, 5, 15, 30, 60];

export default function marketsPage(screen) {
  const rows = pagedTable(screen, {
    columns: [
      ["Name", (market) => link(`#/${market.id}`, market.id)],
      ["Mechanism", (market) => mechanismName(market.mechanism)],
      ["Time zone", (market) => market.timezone],
      ["Import limit", (market) => kw(market.import_limit_kw || null), "number"],
      ["State", state],
    ],
    async fetch(query) {
      const page = await screen.account.api.get("/markets", query);
      return { ...page, items: page.items.map(({ now, ...lasting }) => lasting) };
    },
    nothing: () => empty("No markets yet", "A market on a test clock is a safe place to try everything."),
  });
  screen.watchSlots(rows.load);
  return [
    heading(
      "Markets",
      null,
      action("Create a market", () => createDialog(screen), "primary"),
    ),
    card("All markets", rows),
  ];
}

function state(market) {
  if (market.retired_at) return badge("neutral", "Retired");
  return market.test_clock ? badge("info", "Test clock") : badge("good", "Live");
}

function knownZone(zone) {
  try {
    new Calendar(zone);
  } catch {
    throw new Mistake("Enter a zone such as Europe/Berlin.");
  }
  return zone;
}

async function createDialog(screen) {
  const mechanisms = await Promise.all(MECHANISMS.map(([name]) => loadMechanism(name)));
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  const own = h("div.fields", mechanisms[0].settingsFields({}));
  const mechanism = selectField("mechanism", "Mechanism", "internal", MECHANISMS, {
    onchange: () => fill(own, mechanisms[mechanism.input.selectedIndex].settingsFields({})),
  });
  const fields = [
    textField("id", "Name", "", {
      check: matching(/^[a-z0-9][a-z0-9_-]{0,62}$/, "Use lower-case letters, digits, - and _, as in depot-north."),
      attributes: { autocapitalize: "none" },
    }),
    mechanism,
    row(
      textField("currency", "Currency", "EUR", {
        check: matching(/^[A-Z]{3}$/, "Enter a code such as EUR.", (text) => text.toUpperCase()),
      }),
      textField("timezone", "Time zone", zone, { check: knownZone, choices: Intl.supportedValuesOf("timeZone") }),
      selectField(
        "slot_minutes",
        "Slot",
        15,
        SLOT_MINUTES.map((minutes) => [minutes, `${minutes} min`]),
      ),
    ),
    optionalGroup(
      "test_clock",
      "Run on a test clock, which moves only when you step it",
      false,
      row(
        dateField("test_clock.day", "First day", new Calendar(zone, Date.now).today),
        timeField("test_clock.time", "Starting at", "00:00"),
      ),
    ),
    own,
  ];
  formDialog("Create a market", fields, "Create market", async (values) => {
    const settings = { ...values, test_clock: clockStart(values) };
    const market = await screen.account.api.send("POST", "/markets", settings);
    screen.refresh();
    return () => linkDialog(`the operator of ${market.id}`, market.operator_token);
  });
}

function clockStart({ test_clock: start, timezone, slot_minutes: minutes }) {
  if (!start) return null;
  const instant = instantOf(new Calendar(timezone), start.day, start.time, "test_clock.time");
  if (Number(start.time.slice(3)) % minutes)
    throw refuse("test_clock.time", `Must be the start of a ${minutes}-minute slot.`);
  return iso(instant);
}
