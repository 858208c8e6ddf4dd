// What every mechanism's page about one slot has. Without a slot in its address, it follows the running slot.

import { iso, ms } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kw, kwh, plain, sentence } from "../core/format.js";
import { badge, button, card, empty, heading, link, linkButton, named, notice } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { dateField, row, timeField } from "../ui/fields.js";
import { refuse } from "../ui/form.js";
import { namedPage, pagedTable } from "../ui/table.js";

const TONES = { open: "info", closed: "warning", cleared: "good", missed: "bad" };
const NOTES = {
  open: "This slot still takes orders. Its results appear once it is cleared.",
  closed: "The gate has closed, and the clearing is due.",
  missed: "The service was down during this slot, so nothing was dispatched.",
};

/**
 * Gives `top`, the heading; `watch(load(slot, path))`; `list(name, columns, nothing)`, a table of one of the slot's
 * lists for `load` to load; and `onceCleared` and `untilCleared`, which wrap what is shown only then.
 */
export function slotPage(screen) {
  const { market, args } = screen;
  const chosen = Number.isNaN(ms(args[0] ?? "")) ? null : Math.max(market.firstSlot, market.slotAt(args[0]));
  const top = live((slot) => [slotHeading(market, slot, chosen !== null), remarks(slot)]);
  const [after, before] = [h("div.stack"), h("div.stack")];
  const lists = [];
  let path;

  function list(name, columns, nothing) {
    lists.push(pagedTable(screen, { columns, nothing, fetch: (page) => namedPage(market, `${path}/${name}`, page) }));
    return lists.at(-1);
  }

  function watch(load) {
    screen.watchSlots(async () => {
      const next = `/slots/${iso(chosen ?? market.runningSlot ?? market.nextSlot)}`;
      if (next !== path) lists.forEach((rows) => rows.rewind());
      path = next;
      const slot = await market.get(path);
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

function slotHeading(market, slot, chosen) {
  const { calendar } = market;
  const to = (slots) => market.href("slot", iso(ms(slot.start) + slots * market.slotMs));
  return heading(
    `Slot ${calendar.span(slot.start, slot.end)}`,
    [calendar.stamp(slot.start).split(",")[0], " ", badge(TONES[slot.status], plain(slot.status))],
    chosen && linkButton(market.href("slot"), "Now"),
    button("Go to…", () => pickSlot(market, slot)),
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

function pickSlot(market, slot) {
  const { calendar } = market;
  const fields = row(
    dateField("day", "Day", calendar.dayOf(slot.start)),
    timeField("time", "Time", calendar.timeOf(slot.start)),
  );
  formDialog("Go to a slot", fields, "Go", ({ day, time }) => {
    const [instant] = calendar.instantsAt(day, time);
    if (!instant) throw refuse("time", "The clocks skip this time on that day.");
    if (instant < market.firstSlot) throw refuse("day", `The market began at ${calendar.when(market.firstSlot)}.`);
    location.hash = market.href("slot", iso(market.slotAt(instant)));
  });
}
