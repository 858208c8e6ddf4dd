// The hub's day at a glance.

import { timeline } from "../charts/timeline.js";
import { iso } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kw, kwh, percent, sum } from "../core/format.js";
import { alerts } from "../operator/alerts.js";
import { carsCard } from "../operator/cars.js";
import { firstSteps } from "../operator/first-steps.js";
import { priceChart } from "../operator/price-chart.js";
import { card, columns, stats } from "../ui/blocks.js";
import { dayHeading } from "../ui/day.js";
import { SINKS, SOURCES, intoCarsKwh } from "./sources.js";

export default function todayPage(screen) {
  const { market } = screen;
  const [title, day] = dayHeading(screen, "today");
  const href = (slot) => market.href("slot", slot.start);
  const figures = live((...entries) => stats(...entries));
  const prices = priceChart(market, { href, size: "small" });
  const power = timeline(market, "Power by source", {
    left: { title: "kW", text: kw },
    href,
    size: "large",
    nothing: ["The market has no slots on this day"],
  });
  const battery = timeline(market, "Energy in the battery", {
    left: { title: "kWh", text: kwh },
    href,
    size: "small",
    nothing: ["The market has no slots on this day"],
  });

  screen.watchSlots(async () => {
    const span = await market.days(day());
    const { total } = await market.get("/statement", { from: iso(span.from), to: iso(span.to), limit: 1 });
    figures.show(...dayFigures(market, span.slots, total));
    prices.draw(span);
    power.draw(span, powerSeries(market));
    if (!market.settings.battery) return;
    battery.draw(span, [
      { label: "Stored", colour: "purple", shape: "area", value: (slot) => slot.battery_kwh },
      { label: "Capacity", colour: "ink", shape: "dashed", value: () => market.settings.battery?.capacity_kwh },
    ]);
  });

  return [
    title,
    alerts(screen),
    firstSteps(screen, { needsPrices: true }),
    figures,
    card(
      "Power by source",
      h("p.hint", "Only what comes from the grid and from members counts against the limit."),
      power,
    ),
    columns(card("Prices", prices), market.settings.battery && card("Battery", battery)),
    carsCard(screen),
  ];
}

function powerSeries(market) {
  const bar =
    (sign) =>
    ({ label, colour, kwh: energy }) => ({
      label,
      colour,
      shape: "bar",
      ifAny: true,
      value: (slot) => (energy(slot) === null ? null : sign * market.powerKw(energy(slot))),
    });
  return [
    ...SOURCES.map(bar(1)),
    ...SINKS.map(bar(-1)),
    { label: "Import limit", colour: "ink", shape: "dashed", value: (slot) => slot.limit_kw },
  ];
}

function dayFigures(market, slots, result) {
  const cleared = slots.filter((slot) => slot.status === "cleared");
  const running = slots.find((slot) => Date.parse(slot.start) === market.runningSlot && slot.status === "cleared");
  const peak = cleared.reduce((most, slot) => (slot.peak_kw > most.peak_kw ? slot : most), cleared[0]);
  const carsKwh = sum(cleared, intoCarsKwh);
  const localKwh = carsKwh - sum(cleared, (slot) => slot.grid_kwh);
  return [
    running && ["Import now", kw(market.powerKw(running.import_kwh)), `of a limit of ${kw(running.limit_kw)}`],
    running && ["Grid price now", market.price(running.grid_price), "per kWh"],
    ["Into cars", kwh(carsKwh), carsKwh > 0 && `${percent(localKwh / carsKwh)} traded or swapped`],
    ["Highest import", kw(peak?.peak_kw), peak?.peak_kw > 0 && `at ${market.calendar.timeOf(peak.start)}`],
    running &&
      market.settings.battery && [
        "Battery",
        kwh(running.battery_kwh),
        `of ${kwh(market.settings.battery.capacity_kwh)}`,
      ],
    ["Operator’s result", market.money(result), "for this day"],
  ];
}
