// One slot of routing: its round, and what the cars drew.

import { live } from "../core/dom.js";
import { count, kwh, number } from "../core/format.js";
import { dispatchCard, slotPage } from "../operator/slot-page.js";
import { stats } from "../ui/blocks.js";

export default function routingSlotPage(screen) {
  const page = slotPage(screen);
  const cars = dispatchCard(screen, page);
  const figures = live((slot) =>
    stats(
      ["Requests in the round", number(slot.requests), `${number(slot.granted)} granted`],
      ["Granted", kwh(slot.granted_kwh), `of an excess of ${kwh(slot.excess_kwh)}`],
      ["Gain from deviating", screen.market.money(slot.max_gain), "the most for any car"],
      ["Into cars", kwh(slot.traded_kwh), count(slot.cars, "car")],
    ),
  );
  page.watch(async (slot) => {
    figures.show(slot);
    await cars.load();
  });
  return [page.top, page.onceCleared(figures, cars)];
}
