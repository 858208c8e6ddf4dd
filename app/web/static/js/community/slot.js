// One slot of a community's day.

import { live } from "../core/dom.js";
import { count, kwh, number } from "../core/format.js";
import { dispatchCard, slotPage } from "../operator/slot-page.js";
import { stats } from "../ui/blocks.js";
import { causesInWords } from "./plans.js";

export default function communitySlotPage(screen) {
  const { market } = screen;
  const page = slotPage(screen);
  const cars = dispatchCard(screen, page);
  const figures = live((slot) =>
    stats(
      ["Imported", kwh(slot.import_kwh), `at ${market.price(slot.grid_price)} per kWh`],
      ["Exported", kwh(slot.export_kwh), `at ${market.price(slot.feed_in_price)} per kWh`],
      ["Shared among homes", kwh(slot.community_kwh)],
      ["Into cars", kwh(slot.cars_kwh), count(slot.cars, "car")],
      ["Plan", number(slot.plan), slot.replanned_for?.length > 0 && `made for ${causesInWords(slot.replanned_for)}`],
    ),
  );
  page.watch(async (slot) => {
    figures.show(slot);
    await cars.load();
  });
  return [page.top, page.onceCleared(figures, cars)];
}
