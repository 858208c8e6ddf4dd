// The broker's day: its price, and what became of the demand.

import { timeline } from "../charts/timeline.js";
import { live } from "../core/dom.js";
import { kw, kwh, percent, sum } from "../core/format.js";
import { alerts } from "../operator/alerts.js";
import { carsCard } from "../operator/cars.js";
import { firstSteps } from "../operator/first-steps.js";
import { card, stats } from "../ui/blocks.js";
import { dayHeading } from "../ui/day.js";

const NOTHING = ["No slot of this day has been cleared"];

/** The element has `load(span)`. */
export function brokerPriceChart(market, options) {
  const left = { title: market.priceUnit, text: (price) => market.price(price) };
  const element = timeline(market, "The broker’s price", { left, size: "small", nothing: NOTHING, ...options });
  element.load = (span) =>
    element.draw(span, [
      { label: "Price", colour: "blue", shape: "line", value: (slot) => slot.price },
      {
        label: "Highest",
        colour: "red",
        shape: "dashed",
        value: (slot) => (slot.status === "cleared" ? slot.grid_price : null),
      },
      { label: "Lowest", colour: "muted", shape: "dashed", value: (slot) => slot.min_price },
    ]);
  return element;
}

export default function brokerDayPage(screen) {
  const { market } = screen;
  const [title, day] = dayHeading(screen, "today");
  const href = (slot) => market.href("slot", slot.start);
  const figures = live((...entries) => stats(...entries));
  const price = brokerPriceChart(market, { href });
  const power = timeline(market, "Demand and supply", {
    left: { title: "kW", text: kw },
    href,
    size: "large",
    nothing: NOTHING,
  });

  screen.watchSlots(async () => {
    const span = await market.days(day());
    const total = (name) => sum(span.slots, (slot) => slot[name]);
    const mean = (name) => (slot) => market.powerKw(slot[name]);
    const running = span.slots.find((slot) => Date.parse(slot.start) === market.runningSlot);
    figures.show(
      running && ["Price now", market.price(running.price), "per kWh"],
      [
        "Bought",
        kwh(total("traded_kwh")),
        total("demand_kwh") > 0 && `${percent(total("traded_kwh") / total("demand_kwh"))} of the demand`,
      ],
      ["Given up", kwh(total("curtailed_demand_kwh")), `for ${market.money(total("incentives_paid"))} in incentives`],
      ["Shed", kwh(total("shed_kwh")), "wanted, but not to be had"],
      ["Broker’s result", market.money(total("net_result")), "as cleared, after incentives"],
    );
    price.load(span);
    power.draw(span, [
      { label: "Bought", colour: "blue", shape: "bar", value: mean("traded_kwh") },
      { label: "Given up", colour: "sky", shape: "bar", ifAny: true, value: mean("curtailed_demand_kwh") },
      { label: "Shed", colour: "red", shape: "bar", ifAny: true, value: mean("shed_kwh") },
      { label: "Offered", colour: "ink", shape: "line", value: mean("offered_kwh") },
    ]);
  });

  return [
    title,
    alerts(screen),
    firstSteps(screen),
    figures,
    card("Demand and supply", power),
    card("Price", price),
    carsCard(screen),
  ];
}
