// Chargers: adding them, changing them, and what each needs to connect.

import { kw, number } from "../core/format.js";
import { badge, button, cardWith, empty, heading, named, quietLink } from "../ui/blocks.js";
import { confirmDialog, formDialog, secretDialog } from "../ui/dialog.js";
import { numberField, row, selectField, textField } from "../ui/fields.js";
import { searchableTable } from "../ui/table.js";
import { editDialog } from "./editing.js";

const USUAL = { max_kw: 11, min_kw: 4.14, phases: 3, voltage: 230, connectors: 1 };

export default function chargersPage(screen) {
  const { market } = screen;
  const add = () =>
    formDialog("Add a charger", chargerFields(USUAL), "Add charger", async (values) => {
      const charger = await market.send("POST", "/chargers", values);
      screen.refresh();
      return () => connectionDialog(charger, charger.token);
    });
  const meter = (charger) => quietLink(market.href("charger-meter", charger.id), "Meter");
  const columns = [
    ["Name", (charger) => named(charger.name)],
    ["State", state],
    ["Power", ({ min_kw, max_kw }) => `${min_kw ? `${number(min_kw)} to` : "Up to"} ${kw(max_kw)}`],
    ["Last heard", ({ seen_at }) => (seen_at ? market.calendar.stamp(seen_at) : "Never")],
    ["Actions", (charger) => [meter(charger), !charger.retired_at && actions(screen, charger)], "actions"],
  ];
  const nothing = () => empty("No chargers yet", "A charger connects by OCPP, or asks the API for its setpoint.");
  return [
    heading("Chargers", null, button("Add a charger", add, "primary")),
    cardWith("All chargers", ...searchableTable(screen, "chargers", columns, nothing)),
  ];
}

function state({ retired_at, out_of_reach, connectors, free_connectors }) {
  if (retired_at) return badge("neutral", "Retired");
  if (out_of_reach) return badge("bad", "Out of reach");
  if (!free_connectors) return badge("info", "In use");
  return badge("good", connectors > 1 ? `${free_connectors} of ${connectors} free` : "Free");
}

const chargerFields = (charger) => [
  textField("name", "Name", charger.name),
  row(
    numberField("max_kw", "Highest power", charger.max_kw, { unit: "kW", hint: "Of each connector." }),
    numberField("min_kw", "Lowest power", charger.min_kw, {
      unit: "kW",
      hint: "6 A is 1.38 kW on one phase, 4.14 kW on three.",
    }),
  ),
  row(
    selectField(
      "phases",
      "Phases",
      charger.phases,
      [1, 2, 3].map((phases) => [phases, String(phases)]),
    ),
    numberField("voltage", "Voltage", charger.voltage, { unit: "V" }),
    numberField("connectors", "Connectors", charger.connectors),
  ),
];

function connectionDialog(charger, token) {
  const address = new URL(`ocpp/${charger.id}`, location.href).href.replace(/^http/, "ws");
  secretDialog(
    ["Connect ", named(charger.name)],
    "Enter these in the charger’s OCPP settings. The password is also its API token, and is shown only this once.",
    [
      ["OCPP address", address],
      ["Identity", String(charger.id)],
      ["Password", token],
    ],
  );
}

function actions(screen, charger) {
  const path = `/chargers/${charger.id}`;
  const consequence = "The charger cannot connect until it has the new one.";
  const newToken = () =>
    confirmDialog(["New password for ", named(charger.name)], consequence, "Make a new password", async () => {
      const { token } = await screen.market.send("POST", `${path}/token`);
      return () => connectionDialog(charger, token);
    });
  const retiring = "The charger can no longer connect or be used, for good.";
  return [
    button("New password", newToken, "quiet"),
    button("Edit", () => editDialog(screen, path, charger, chargerFields(charger), retiring), "quiet"),
  ];
}
