// What needs attention, the most pressing first, each with a way to it.

import { h, live } from "../core/dom.js";
import { plain } from "../core/format.js";
import { button, link, named, notice } from "../ui/blocks.js";

const AT_FIRST = 4;
const NAMED_AT_ONCE = 100;

const toSession = (alert) => ["See the car", "session", alert.session_id];
const toSlot = (alert) => ["See the first", "slot", alert.at];
const toPrices = () => ["Add prices", "prices"];
const toReading = ({ charger_id, member_id, at }) =>
  charger_id
    ? ["See the readings", "charger-meter", charger_id, at]
    : ["See the readings", "home-meter", member_id, at];
const KINDS = {
  clearing_behind: ["bad", "Clearing is behind."],
  promise_at_risk: ["bad", "A promise is at risk.", toSession],
  promise_cut: ["warning", "A promise was cut.", toSession],
  charger_out_of_reach: ["warning", "A charger is out of reach.", () => ["See the chargers", "chargers"]],
  prices_missing: ["warning", "Prices are missing.", toPrices],
  slots_unbilled: ["warning", "Slots are not billed.", toPrices],
  slots_missed: ["warning", "Slots were missed.", toSlot],
  fallback: ["warning", "A fallback was used.", toSlot],
  reading_flagged: ["info", "A meter reading was flagged.", toReading],
};

export function alerts(screen) {
  const { market } = screen;
  let showAll = false;

  function toggle() {
    showAll = !showAll;
    screen.refresh({ routine: true });
  }

  const element = live((shown, all) => {
    if (!all) return notice("good", null, "Nothing needs attention.");
    const more = all > AT_FIRST && h("div", button(showAll ? "Show fewer" : `Show all ${all}`, toggle, "quiet"));
    return [shown.map((alert) => alertNotice(market, alert)), more];
  }, "section.notices");
  element.setAttribute("aria-label", "Needs attention");
  screen.watch(async () => {
    const { items } = await market.get("/alerts");
    element.show(await market.named(items.slice(0, showAll ? NAMED_AT_ONCE : AT_FIRST)), items.length);
  });
  return element;
}

/** Warns that statements lack the slots that wait for a price. */
export function unbilledNotice(screen) {
  const element = live((found) => found.map((alert) => alertNotice(screen.market, alert)));
  screen.watchSlots(async () => {
    const { items } = await screen.market.get("/alerts");
    element.show(items.filter(({ kind }) => kind === "slots_unbilled"));
  });
  return element;
}

function alertNotice(market, alert) {
  const [tone, title, way] = KINDS[alert.kind] ?? ["warning", `${plain(alert.kind)}.`];
  const [label, ...page] = way?.(alert) ?? [];
  const who = alert.member ?? (!alert.detail.startsWith(alert.charger) && alert.charger);
  return notice(
    tone,
    title,
    who && [named(who), ": "],
    market.calendar.localised(alert.detail),
    " ",
    label && link(market.href(...page), label),
  );
}
