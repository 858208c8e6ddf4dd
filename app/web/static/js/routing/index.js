// Routing cars among micro-grids.

import { more, numberField, row } from "../ui/fields.js";
import { gateField, sharedLimitField } from "../ui/market-fields.js";

export const operatorPages = [
  { name: "today", label: "Map", load: () => import("./overview.js") },
  { name: "slot", label: "Slot", load: () => import("./slot.js") },
];

export async function memberPages(member, market) {
  const { items } = await market.get("/microgrids", { id: member.id });
  const find = { name: "find", label: "Find a charge", load: () => import("./find.js") };
  const charge = { name: "charge", label: "Charge", load: () => import("../member/charge.js") };
  const own = { name: "microgrid", label: "Micro-grid", load: () => import("./microgrid.js") };
  return items.length ? [own, find, charge] : [find, charge];
}

export const ignoresPrices = true;

export const memberActions = [
  ["Micro-grid", async (screen, member) => (await import("./enrol.js")).microgridDialog(screen, member)],
];

export const charging = {
  promises: true,
  whyShort: "A car gets no more than is held for it at this micro-grid. Ask for that under Find a charge.",
  note: "The price per kWh is the one that was held for this car.",
};

export const settingsFields = ({ options = {}, ...settings }) => [
  row(
    numberField("options.hold_minutes", "A place is held for", options.hold_minutes ?? 30, { unit: "minutes" }),
    numberField("options.holds_per_member", "Holds per member", options.holds_per_member ?? 1),
  ),
  sharedLimitField(settings),
  more(
    "How cars are placed",
    row(
      numberField("options.energy_value", "Worth to an empty car", options.energy_value ?? 1, { unit: "per kWh" }),
      numberField("options.travel_cost", "Cost of driving", options.travel_cost ?? 0.1, { unit: "per km" }),
    ),
    numberField("options.instant_share", "Answer at once up to a load of", options.instant_share ?? 0.5, {
      percent: true,
      hint: "Beyond it cars wait for the next round, where the emptiest come first.",
    }),
    gateField(settings),
  ),
];
