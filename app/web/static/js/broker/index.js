// The off-grid broker.

import { more, numberField, row, selectField } from "../ui/fields.js";
import { gateField, gridPriceFields, sharedLimitField } from "../ui/market-fields.js";

export const operatorPages = [
  { name: "today", label: "Today", load: () => import("./today.js") },
  { name: "slot", label: "Slot", load: () => import("./slot.js") },
];

export const memberPages = () => [
  { name: "trade", label: "Trade", load: () => import("./trade.js") },
  { name: "charge", label: "Charge", load: () => import("../member/charge.js") },
];

export const charging = {
  promises: false,
  note: "Off the grid no amount can be promised. The car gets its share of what is bought in each slot.",
};

const SCHEMES = [
  ["net", "Commission less incentives"],
  ["published", "As published: commission on all offers"],
];

export const settingsFields = ({ options = {}, ...settings }) => [
  row(
    numberField("options.grid_price", "Highest price", options.grid_price ?? 0.37, {
      unit: "per kWh",
      hint: "Where no price series gives it.",
    }),
    numberField("options.min_price", "Lowest price", options.min_price, {
      unit: "per kWh",
      optional: true,
      hint: "By default half the highest.",
    }),
  ),
  row(
    numberField("options.commission", "Commission", options.commission ?? 0.05, {
      percent: true,
      hint: "Taken from both sides.",
    }),
    numberField("options.dr_incentive", "Incentive", options.dr_incentive ?? 0.1, {
      unit: "per kWh",
      hint: "Paid for going without.",
    }),
  ),
  sharedLimitField(settings),
  more(
    "How the price is chosen",
    selectField("options.scheme", "The broker maximises", options.scheme ?? "net", SCHEMES),
    numberField("options.discomfort_weight", "How much drivers mind going without", options.discomfort_weight ?? 0.025),
    gridPriceFields(settings),
    gateField(settings),
  ),
];
