// A community of homes, planned together a day ahead.

import { more, numberField, row, selectField, timeField } from "../ui/fields.js";
import { connectionFields } from "../ui/market-fields.js";

export const operatorPages = [
  { name: "today", label: "Day", load: () => import("./day.js") },
  { name: "slot", label: "Slot", load: () => import("./slot.js") },
];

export const memberPages = () => [
  { name: "home", label: "My day", load: () => import("./home.js") },
  { name: "charge", label: "Charge", load: () => import("../member/charge.js") },
];

export const readsHomeMeter = () => true;

export const charging = {
  promises: true,
  canWait: true,
  whyShort: "The community’s limits leave no more room before then.",
  note: "The hours are planned with the community’s day. My day shows them, and the bill.",
};

const SCHEMES = [
  ["fair", "Fair: better prices for those who give more"],
  ["single-price", "One price for all"],
];

export const settingsFields = ({ options = {}, ...settings }) => [
  connectionFields(settings),
  selectField("options.scheme", "Bills", options.scheme ?? "fair", SCHEMES),
  row(
    timeField("options.plan_at", "Plan tomorrow at", options.plan_at ?? "16:00"),
    numberField("options.max_export_kw", "Export limit", options.max_export_kw, { unit: "kW", optional: true }),
  ),
  more(
    "When the day is planned again",
    row(
      numberField("options.replan_kw", "A meter is off by", options.replan_kw ?? 1, { unit: "kW" }),
      numberField("options.replan_kwh", "A battery is off by", options.replan_kwh ?? 1, { unit: "kWh" }),
    ),
  ),
];
