// A slot's supply and demand as staircases, with the part that traded.

import { OVERLAY, axis, chart, stroke } from "../charts/chart.js";
import { count, kwh, sum } from "../core/format.js";

/** Each step with where it starts and ends along the energy axis. */
function laidOut(steps) {
  let end = 0;
  return steps.map((step) => ({ ...step, start: end, end: (end += step.energy_kwh) }));
}

const stairs = (steps) =>
  steps.flatMap(({ start, end, price }) => [
    { x: start, y: price },
    { x: end, y: price },
  ]);

/** The element has `draw(slot, curves)`. */
export function curvesChart(market) {
  const element = chart("Supply and demand", "large");
  element.draw = (slot, curves) => {
    const [supply, demand] = [curves.supply, curves.demand].map(laidOut);
    if (!supply.length && !demand.length) return element.showNothing("Nobody offered or bid in this slot");
    const tradedKwh = sum(demand, (step) => step.traded_kwh);
    const [shorter, longer] = [supply, demand].map((side) => side.at(-1)?.end ?? 0).sort((a, b) => a - b);
    // One side is often many times the other, which would squeeze the crossing into a corner.
    const widthKwh = shorter ? Math.min(longer * 1.04, shorter * 3) : longer * 1.04;
    const level = (price) =>
      price === null
        ? []
        : [
            { x: 0, y: price },
            { x: widthKwh, y: price },
          ];
    const lines = [
      // Demand is thinner and lies on top, so both stay visible where they ask the same price.
      { label: "Demand", colour: "red", shape: "line", width: 2, data: stairs(demand) },
      { label: "Supply", colour: "green", shape: "line", width: 5, data: stairs(supply) },
      { label: "Grid price", colour: "blue", shape: "dashed", data: level(slot.grid_price) },
      { label: "Feed-in price", colour: "muted", shape: "dashed", data: level(slot.feed_in_price) },
    ].filter(({ data }) => data.length);
    const traded = { label: `Traded: ${kwh(tradedKwh)}`, colour: "grey", shape: "area" };
    const band = [0, tradedKwh].map((x) => ({ x, y: 1 }));
    const point = (side) => (step) => ({
      x: step.start < widthKwh ? (step.start + Math.min(step.end, widthKwh)) / 2 : widthKwh,
      y: step.price,
      title: `${count(step.orders, side)} at ${market.price(step.price)}`,
      values: [
        ["Energy", kwh(step.energy_kwh)],
        ["Traded", kwh(step.traded_kwh)],
      ],
    });
    element.show({
      heading: "Orders",
      legend: [...lines, ...(tradedKwh ? [traded] : [])].map(({ label, colour, shape }) => ({ label, colour, shape })),
      points: [...supply.map(point("offer")), ...demand.map(point("bid"))],
      datasets: () => [
        ...lines.map(({ data, colour, shape, width = 1 }) => ({ ...stroke(data, colour, shape), borderWidth: width })),
        { ...stroke(band, traded.colour, "area"), borderWidth: 0, yAxisID: "band" },
      ],
      scales: () => ({
        x: axis(widthKwh < longer ? `Energy, kWh (cut short of ${kwh(longer)})` : "Energy, kWh", {
          min: 0,
          max: widthKwh,
          ticks: { includeBounds: false },
        }),
        y: axis(market.priceUnit, { grace: "8%" }),
        band: OVERLAY,
      }),
    });
  };
  return element;
}
