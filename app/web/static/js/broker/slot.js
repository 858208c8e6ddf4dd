// One slot of the broker: why this price, and what each side answered.

import { OVERLAY, axis, chart, stroke } from "../charts/chart.js";
import { live } from "../core/dom.js";
import { kwh, number } from "../core/format.js";
import { slotPage } from "../operator/slot-page.js";
import { card, columns, empty, named, stats } from "../ui/blocks.js";

const energy = (label, name) => [label, (row) => kwh(row[name]), "number"];
const MEMBER = ["Member", (row) => named(row.member)];
const SELLERS = [
  MEMBER,
  energy("Reported", "energy_kwh"),
  energy("Carried over", "carried_kwh"),
  energy("Offered", "offered_kwh"),
  energy("Sold", "sold_kwh"),
  energy("Kept", "kept_kwh"),
];
const FACILITIES = [
  MEMBER,
  ["Cars", (row) => number(row.cars), "number"],
  energy("Demand", "demand_kwh"),
  energy("Given up", "curtailed_kwh"),
  energy("Shed", "shed_kwh"),
  energy("Bought", "bought_kwh"),
];

export default function brokerSlotPage(screen) {
  const { market } = screen;
  const page = slotPage(screen);
  const figures = live((slot) =>
    stats(
      [
        "Price",
        market.price(slot.price),
        `between ${market.price(slot.min_price)} and ${market.price(slot.grid_price)}`,
      ],
      ["Offered", kwh(slot.offered_kwh)],
      ["Bought", kwh(slot.traded_kwh), `of a demand of ${kwh(slot.demand_kwh)}`],
      ["Shed", kwh(slot.shed_kwh)],
      ["Broker’s result", market.money(slot.net_result), `after ${market.money(slot.incentives_paid)} in incentives`],
    ),
  );
  const answers = overPrices(market, "Supply and demand at each price", "kWh", kwh, [
    { label: "Sellers offer", colour: "green", name: "offered_kwh" },
    { label: "Facilities want", colour: "red", name: "wanted_kwh" },
  ]);
  const result = overPrices(
    market,
    "The broker’s result at each price",
    market.currency,
    (amount) => market.money(amount),
    [{ label: "Result, where supply covers demand", colour: "blue", name: "net_result" }],
  );
  const sellers = page.list("supply", SELLERS, () => empty("No seller has reported energy"));
  const facilities = page.list("demand", FACILITIES, () => empty("No facility has reported demand"));

  page.watch(async (slot, path) => {
    const [curves] = await Promise.all([
      slot.status === "cleared" && market.get(`${path}/curves`),
      sellers.load(),
      facilities.load(),
    ]);
    if (!curves) return;
    figures.show(slot);
    for (const element of [answers, result]) element.draw(curves.points, slot.price);
  });

  return [
    page.top,
    page.onceCleared(figures, columns(card("Supply and demand", answers), card("The broker’s result", result))),
    card("Sellers", sellers),
    card("Facilities", facilities),
  ];
}

/** Curves over the range of prices, with the chosen one marked. The element has `draw(points, price)`. */
function overPrices(market, label, title, text, series) {
  const element = chart(label, "large");
  element.draw = (points, price) => {
    if (series.every(({ name }) => points.every((point) => point[name] === null))) {
      return element.showNothing(
        "No price lets supply cover demand",
        "The highest price was taken, and the fullest cars were shed.",
      );
    }
    element.show({
      heading: "Price",
      legend: [
        ...series.map((one) => ({ ...one, shape: "line" })),
        { label: `Chosen: ${market.price(price)}`, colour: "ink", shape: "dashed" },
      ],
      points: points.map((point) => ({
        x: point.price,
        title: market.price(point.price),
        values: series.map((one) => [one.label, text(point[one.name])]),
      })),
      datasets: () => [
        ...series.map(({ colour, name }) =>
          stroke(
            points.map((point) => ({ x: point.price, y: point[name] })),
            colour,
          ),
        ),
        {
          ...stroke(
            [0, 1].map((y) => ({ x: price, y })),
            "ink",
            "dashed",
          ),
          yAxisID: "mark",
          clip: false,
        },
      ],
      scales: () => ({
        x: axis(`Price, ${market.priceUnit}`, {
          min: points[0].price,
          max: points.at(-1).price,
          ticks: { includeBounds: false },
        }),
        y: axis(title, { beginAtZero: true }),
        mark: OVERLAY,
      }),
    });
  };
  return element;
}
