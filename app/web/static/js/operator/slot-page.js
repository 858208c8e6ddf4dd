// What every mechanism's page about one slot has. Without a slot in its address, it follows the clock.

import { fullDayName, iso, ms } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kw, kwh, plain, sentence } from "../core/format.js";
import { badge, button, card, empty, heading, link, linkButton, named, notice } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { dateField, row, timeField } from "../ui/fields.js";
import { instantOf, refuse } from "../ui/form.js";
import { namedPage, pagedTable } from "../ui/table.js";

const TONES = { open: "info", closed: "warning", cleared: "good", missed: "bad" };
const NOTES = {
  open: "This slot still takes orders. Its results appear once it is cleared.",
  closed: "The gate has closed, and the clearing is due.",
  missed: "The service was down during this slot, so nothing was dispatched.",
};

/**
 * Gives `top`, the heading; `watch(load(slot, path))`; `list(part, columns, nothing)`, a table of one of the slot's
 * lists for `load` to load, whose rows know their `slot`; and
 * `onceCleared` and `untilCleared`, which wrap what is shown only then.
 * `name` is the page's in its address, and `follow()` gives the slot to show while none is chosen.
 */
export function slotPage(screen, { name = "slot", follow } = {}) {
  const { market, args } = screen;
  const chosen = Number.isNaN(ms(args[0] ?? "")) ? null : Math.max(market.firstSlot, market.slotAt(args[0]));
  const top = live((slot) => [slotHeading(market, name, slot, chosen !== null), remarks(slot)]);
  const [after, before] = [h("div.stack"), h("div.stack")];
  const lists = [];
  let slot;

  function list(part, columns, nothing) {
    async function fetch(query) {
      const { start, status } = slot;
      const page = await namedPage(market, `/slots/${start}/${part}`, query);
      return { ...page, items: page.items.map((item) => ({ ...item, slot: { start, status } })) };
    }
    lists.push(pagedTable(screen, { columns, nothing, fetch }));
    return lists.at(-1);
  }

  function watch(load) {
    screen.watchSlots(async () => {
      const start = iso(chosen ?? follow?.() ?? market.runningSlot ?? market.nextSlot);
      if (start !== slot?.start) lists.forEach((rows) => rows.rewind());
      const path = `/slots/${start}`;
      slot = await market.get(path);
      before.hidden = slot.status === "cleared";
      after.hidden = !before.hidden;
      top.show(slot);
      await load(slot, path);
    });
  }

  const wrap =
    (parent) =>
    (...children) => (parent.append(...children), parent);
  return { top, watch, list, onceCleared: wrap(after), untilCleared: wrap(before) };
}

/** What each car was told and drew, for mechanisms without bids. The element has `load()`. */
export function dispatchCard({ market }, page) {
  const columns = [
    ["Member", (car) => link(market.href("session", car.session_id), named(car.member))],
    ["Charger", (car) => named(car.charger)],
    ["Setpoint", (car) => kw(car.setpoint_kw), "number"],
    ["Dispatched", (car) => kwh(car.energy_kwh), "number"],
    ["Metered", (car) => kwh(car.metered ? car.drawn_kwh : null), "number"],
  ];
  const rows = page.list("dispatch", columns, () => empty("No car charged in this slot"));
  return Object.assign(card("Cars", rows), { load: rows.load });
}

function slotHeading(market, page, slot, chosen) {
  const { calendar } = market;
  const to = (slots) => market.href(page, iso(ms(slot.start) + slots * market.slotMs));
  return heading(
    `Slot ${calendar.span(slot.start, slot.end)}`,
    [fullDayName(calendar.dayOf(slot.start)), " ", badge(TONES[slot.status], plain(slot.status))],
    chosen && linkButton(market.href(page), "Now"),
    button("Go to…", () => pickSlot(market, page, slot)),
    linkButton(ms(slot.start) > market.firstSlot && to(-1), "‹ Earlier"),
    linkButton(to(1), "Later ›"),
  );
}

const remarks = (slot) => [
  NOTES[slot.status] && notice(slot.status === "missed" ? "bad" : "info", null, NOTES[slot.status]),
  slot.fallback && notice("warning", "A fallback rule served this slot.", sentence(slot.fallback)),
  slot.unbilled &&
    notice("warning", "Not billed yet.", "The slot was cleared without a price, and is billed when one arrives."),
];

function pickSlot(market, page, slot) {
  const { calendar } = market;
  const fields = row(
    dateField("day", "Day", calendar.dayOf(slot.start)),
    timeField("time", "Time", calendar.timeOf(slot.start)),
  );
  formDialog("Go to a slot", fields, "Go", ({ day, time }) => {
    const instant = instantOf(calendar, day, time, "time");
    if (instant < market.firstSlot) throw refuse("day", `The market began at ${calendar.when(market.firstSlot)}.`);
    location.hash = market.href(page, iso(market.slotAt(instant)));
  });
}
