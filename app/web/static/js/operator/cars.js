// The cars that are plugged in, with their progress toward the promise.

import { capitalised } from "../core/format.js";
import { measure, stateBadge, withPower } from "../member/promise.js";
import { card, empty, link, named } from "../ui/blocks.js";
import { namedPage, pagedTable } from "../ui/table.js";

export function carsCard(screen) {
  const { market } = screen;
  const rows = pagedTable(screen, {
    columns: [
      ["Member", (car) => link(market.href("session", car.id), named(car.member))],
      ["Charger", (car) => named(car.charger)],
      ["Leaves", (car) => capitalised(car.leaves)],
      ["Progress", (car) => measure(screen, car), "wide"],
      ["State", (car) => stateBadge(screen, car), "state"],
    ],
    async fetch(query) {
      const page = await namedPage(market, "/sessions", { ...query, open: true });
      // These follow from the clock, and must be in the data for a row to be redrawn when they change.
      const timed = (car) => ({
        ...car,
        leaves: market.calendar.when(car.departure),
        overdue: Date.parse(car.departure) <= market.now,
      });
      return { ...page, items: (await withPower(market, page.items)).map(timed) };
    },
    nothing: () => empty("No car is plugged in", "Members start charging from their own page."),
  });
  screen.watch(rows.load);
  return card("Cars plugged in now", rows);
}
