// The internal market of a charging hub.

import { iso } from "../core/calendar.js";
import { more, numberField, optionalGroup, row, selectField } from "../ui/fields.js";
import { connectionFields, gateField } from "../ui/market-fields.js";

export const operatorPages = [
  { name: "today", label: "Today", load: () => import("./today.js") },
  { name: "slot", label: "Slot", load: () => import("./slot.js") },
];

/** A member who sells and has no car plugged in starts on the seller's page. */
export async function memberPages(member, market) {
  const charge = { name: "charge", label: "Charge", load: () => import("../member/charge.js") };
  const sell = { name: "sell", label: "Sell", load: () => import("./sell.js") };
  const orders = { name: "orders", label: "Orders", load: () => import("./orders.js") };
  if (!member.storage) return [charge, orders];
  const [offers, cars] = await Promise.all([
    market.get("/standing-offers"),
    market.get("/sessions", { open: true, limit: 1 }),
  ]);
  return [charge, { ...sell, isStart: offers.items.length > 0 && !cars.items.length }, orders];
}

export const readsHomeMeter = (member) => Boolean(member.storage);

export const charging = {
  promises: true,
  hasPlan: true,
  canWait: true,
  canSwap: true,
  whyShort: "The site’s power limit leaves no more room before then. The car gets the rest if room appears.",
};

const STRATEGIES = [
  ["planner", "Planner: charge in cheap hours"],
  ["published", "As published: Algorithms 1 to 3"],
];
const DELIVERIES = [
  ["direct", "Direct: through the connection"],
  ["buffered", "Buffered: out of the hub’s battery"],
];

export function settingsFields(settings) {
  const { battery } = settings;
  return [
    connectionFields(settings),
    optionalGroup(
      "battery",
      "The hub has a battery",
      Boolean(battery),
      row(
        numberField("battery.capacity_kwh", "Capacity", battery?.capacity_kwh, { unit: "kWh" }),
        numberField("battery.level_kwh", "Stored now", battery?.level_kwh ?? 0, { unit: "kWh" }),
        numberField("battery.power_kw", "Power", battery?.power_kw, { unit: "kW" }),
      ),
      row(
        numberField("battery.efficiency", "Efficiency each way", battery?.efficiency ?? 1, { percent: true }),
        numberField("battery.wear_price", "Cost of wear", battery?.wear_price ?? 0, { unit: "per kWh" }),
      ),
    ),
    more(
      "How the market trades",
      selectField("strategy", "Strategy", settings.strategy ?? "planner", STRATEGIES),
      selectField("delivery", "Delivery of members’ energy", settings.delivery ?? "direct", DELIVERIES),
      row(
        numberField("balance_weight", "Weight of area balance", settings.balance_weight ?? 0.01, { unit: "per kWh" }),
        numberField("trickle_kw", "Trickle for waiting cars", settings.trickle_kw ?? 0, { unit: "kW" }),
      ),
      numberField("peak_price", "Charge on the month’s peak", settings.peak_price ?? 0, { unit: "per kW" }),
      gateField(settings),
    ),
  ];
}

/** The settings as they stand now: the battery's stored setting is the level at which it began. */
export async function presentSettings(market) {
  const { settings } = market;
  if (!settings.battery || market.nextSlot === market.firstSlot) return settings;
  const { battery_kwh } = await market.get(`/slots/${iso(market.nextSlot - market.slotMs)}`);
  const level_kwh = Math.min(battery_kwh ?? settings.battery.level_kwh, settings.battery.capacity_kwh);
  return { ...settings, battery: { ...settings.battery, level_kwh } };
}
