// The holds that are still open, and tables of holds.

import { h } from "../core/dom.js";
import { km, kwh, number, plain } from "../core/format.js";
import { badge, named, progress } from "../ui/blocks.js";

export const MOST_ON_MAP = 500;
const OPEN = ["waiting", "held", "charging"];
const TONES = { waiting: "warning", held: "info", charging: "good", declined: "bad" };

/** Up to `most` of each open status, and whether there are more. */
export async function openHolds(market, most = MOST_ON_MAP) {
  const lists = await Promise.all(OPEN.map((status) => market.upTo(most, "/holds", { status })));
  return { items: lists.flatMap(({ items }) => items), more: lists.some(({ more }) => more) };
}

export const loadMeasure = (grid) =>
  h(
    "div.measure",
    progress("Load, kWh", grid.load_kwh, grid.excess_kwh || 1),
    h("span.muted", `${number(grid.load_kwh)} of ${kwh(grid.excess_kwh)} taken`),
  );

export const holdBadge = (hold) => badge(TONES[hold.status] ?? "neutral", plain(hold.status));

export function holdReason(market, hold) {
  if (hold.price === null) return hold.why ?? (hold.round && `Its round is at ${market.calendar.when(hold.round)}.`);
  if (!hold.premium) return "There was energy enough, so the price follows the load alone.";
  return `Energy was scarce, which added ${market.price(hold.premium)} to the price.`;
}

export const holdColumns = (market) => [
  ["Member", (hold) => named(hold.member)],
  ["Micro-grid", (hold) => (hold.microgrid ? named(hold.microgrid) : "–")],
  ["State", holdBadge],
  ["Trip", (hold) => km(hold.distance_km), "number"],
  ["Energy", (hold) => kwh(hold.energy_kwh), "number"],
  ["Price", (hold) => market.price(hold.price), "number"],
  ["Why", (hold) => holdReason(market, hold), "wide"],
];

/** A page of holds with the names of their members and micro-grids. */
export async function holdsPage(market, query) {
  const page = await market.get("/holds", query);
  const names = await market.names(
    "members",
    page.items.flatMap((hold) => [hold.member_id, hold.microgrid_id]),
  );
  return {
    ...page,
    items: page.items.map((hold) => ({ ...hold, member: names[hold.member_id], microgrid: names[hold.microgrid_id] })),
  };
}
