// What the operator's and the member's page about a community's day share.

import { ms } from "../core/calendar.js";
import { kwh, percent, plain, sentence } from "../core/format.js";
import { notice } from "../ui/blocks.js";

const SHORTFALLS_SHOWN = 5;
const SHORT = {
  ev: "The car is short",
  storage: "The storage is short",
  appliance: "An appliance is short",
  line: "A line’s limit is passed",
  import: "The import limit is passed",
  export: "The export limit is passed",
};
const CAUSES = {
  wishes: "new wishes",
  meter: "a meter off the plan",
  storage: "a storage level off the plan",
  car: "a car",
  prices: "new prices",
  limits: "new limits",
};

/** A day's slots for a timeline, each with its `index` into the day's lists. */
export function spanOf({ slotMs }, day) {
  const from = ms(day.start);
  const slots = Array.from({ length: day.slots }, (_, index) => ({ start: from + index * slotMs, index }));
  return { from, to: from + day.slots * slotMs, slots };
}

export const inList = (values) => (slot) => values?.[slot.index];
export const causesInWords = (causes) => causes.map((cause) => CAUSES[cause] ?? plain(cause)).join(", ");

export const shortfallNotices = (shortfalls) =>
  shortfalls
    .slice(0, SHORTFALLS_SHOWN)
    .map(({ kind, shortfall_kwh, cause }) =>
      notice("warning", `${SHORT[kind]} by ${kwh(shortfall_kwh)}.`, sentence(cause)),
    );

/** The entry of `stats` for a bill beside the bill alone. */
export function savingFigure(market, bill, alone) {
  if (bill === null || alone === null) return ["Saving", "–"];
  const saving = alone - bill;
  return [
    saving < 0 ? "Extra cost" : "Saving",
    market.money(Math.abs(saving)),
    alone > 0 && bill >= 0 && percent(Math.abs(saving) / alone),
  ];
}
