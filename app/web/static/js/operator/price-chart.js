import { timeline } from "../charts/timeline.js";
import { card } from "../ui/blocks.js";

/** The grid and feed-in prices of slots. The element has `draw(span)`. */
export function priceChart(market, options) {
  const left = { title: market.priceUnit, text: (price) => market.price(price) };
  const element = timeline(market, "Prices", { left, nothing: ["No prices for these slots"], ...options });
  const { draw } = element;
  element.draw = (span) => {
    const priced = span.slots.some((slot) => slot.grid_price !== null);
    draw(span, [
      { label: "Grid price", colour: "blue", shape: "line", value: (slot) => slot.grid_price },
      priced && { label: "Feed-in price", colour: "orange", shape: "dashed", value: (slot) => slot.feed_in_price },
    ]);
  };
  return element;
}

export function comingPricesCard(screen) {
  const { market } = screen;
  const chart = priceChart(market, {
    nothing: ["No prices for today or tomorrow", "Without a price, cars get only what their promises need."],
  });
  screen.watchSlots(async () => chart.draw(await market.days(market.runningDay, 2)));
  return card("Today and tomorrow", chart);
}
