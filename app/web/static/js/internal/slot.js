// One slot of the internal market: its curves, its energy, and every order.

import { bars } from "../charts/bars.js";
import { live } from "../core/dom.js";
import { count, kw, kwh, sum } from "../core/format.js";
import { slotPage } from "../operator/slot-page.js";
import { badge, button, card, columns, empty, facts, link, named, stats } from "../ui/blocks.js";
import { confirmDialog } from "../ui/dialog.js";
import { curvesChart } from "./curves.js";
import { carReason, offerReason } from "./reasons.js";
import { SINKS, SOURCES, intoCarsKwh } from "./sources.js";

const AREAS_SHOWN = 12;

export default function internalSlotPage(screen) {
  const { market } = screen;
  const page = slotPage(screen);
  const figures = live((slot) => slotFigures(market, slot));
  const flows = live(energyFlows);
  const curves = curvesChart(market);
  const areas = bars("Energy by area", {
    heading: "Area",
    title: "kWh",
    text: kwh,
    nothing: ["No area gave energy in this slot"],
  });
  const withdrawal = (kind) => [
    "Actions",
    (order) => order.slot.status === "open" && withdrawButton(screen, kind, order),
    "actions",
  ];
  const offers = page.list("offers", offerColumns(market), () => empty("No member offered in this slot"));
  const cars = page.list("dispatch", carColumns(market), () => empty("No car took part in this slot"));
  const waiting = page.list("offers", [...offerColumns(market).slice(0, 3), withdrawal("offer")], () =>
    empty("No offer has been made for this slot", "Standing offers join at the clearing."),
  );
  const bids = page.list("bids", [...bidColumns(market), withdrawal("bid")], () =>
    empty("No bid has been made", "Cars without a bid of their own bid automatically."),
  );

  page.watch(async (slot, path) => {
    figures.show(slot);
    if (slot.status !== "cleared") return Promise.all([waiting.load(), bids.load()]);
    const [book] = await Promise.all([market.get(`${path}/order-curves`), offers.load(), cars.load()]);
    curves.draw(slot, book);
    flows.show(slot);
    areas.draw(largestAreas(slot.area_kwh ?? {}), [{ label: "Given", colour: "green", value: (area) => area.kwh }]);
  });

  return [
    page.top,
    figures,
    page.onceCleared(
      card("Supply and demand", curves),
      columns(card("Energy by area", areas), card("The hub’s energy", flows)),
      card("Cars and their bids", cars),
      card("Members’ offers", offers),
    ),
    page.untilCleared(card("Offers", waiting), card("Bids", bids)),
  ];
}

function withdrawButton(screen, kind, { slot, member, member_id, session_id }) {
  const after = kind === "bid" ? "The car then bids automatically." : "A standing offer then applies again.";
  const withdraw = () =>
    screen.market
      .send("DELETE", `/slots/${slot.start}/${kind}`, undefined, { member_id, session_id })
      .then(() => screen.refresh());
  const ask = () => confirmDialog([`Withdraw the ${kind} of `, named(member), "?"], after, "Withdraw", withdraw);
  return button("Withdraw…", ask, "quiet");
}

function slotFigures(market, slot) {
  const prices = [
    ["Grid price", market.price(slot.grid_price), "per kWh"],
    ["Feed-in price", market.price(slot.feed_in_price), "per kWh"],
  ];
  if (slot.status !== "cleared") return stats(...prices, ["Import limit", kw(slot.limit_kw)]);
  return stats(
    ...prices,
    ["Quoted price", market.price(slot.base_price), `for ${kwh(slot.base_energy_kwh)} a car`],
    ["Traded", kwh(slot.traded_kwh), `${kwh(slot.hub_sold_kwh)} of it the hub’s`],
    ["Into cars", kwh(intoCarsKwh(slot)), `${count(slot.cars, "car")} in the clearing`],
    ["Highest import", kw(slot.peak_kw), `of a limit of ${kw(slot.limit_kw)}`],
  );
}

function energyFlows(slot) {
  const lines = [
    ...SOURCES.map((source) => [`From ${source.label.toLowerCase()}`, source.kwh(slot)]),
    ...SINKS.map((sink) => [sink.label, sink.kwh(slot)]),
    ["Renewables curtailed", slot.curtailed_kwh],
    ["Fed in by homes", slot.fed_in_kwh],
  ];
  return facts(
    ...lines.filter(([, energy]) => energy).map(([label, energy]) => [label, kwh(energy)]),
    ["Into cars", kwh(intoCarsKwh(slot))],
    slot.reserved_kw > 0 && ["Held for chargers out of reach", kw(slot.reserved_kw)],
  );
}

function largestAreas(areaKwh) {
  const areas = Object.entries(areaKwh)
    .map(([name, energy]) => ({ name, kwh: energy }))
    .sort((a, b) => b.kwh - a.kwh);
  const rest = areas.splice(AREAS_SHOWN);
  if (rest.length) areas.push({ name: count(rest.length, "other area"), kwh: sum(rest, (area) => area.kwh) });
  return areas[0]?.kwh ? areas : [];
}

const offerColumns = (market) => [
  ["Member", (offer) => [named(offer.member), " ", offer.standing && badge("neutral", "Standing")]],
  ["Offered", (offer) => kwh(offer.energy_kwh), "number"],
  ["Ask", (offer) => market.price(offer.price), "number"],
  ["Sold", (offer) => kwh(offer.accepted_kwh), "number"],
  ["Why", (offer) => offerReason(offer.reason), "wide"],
];

const driver = (market) => ["Member", (car) => link(market.href("session", car.session_id), named(car.member))];

const bidColumns = (market) => [
  driver(market),
  ["Wants", (bid) => kwh(bid.energy_kwh), "number"],
  ["Bid", (bid) => market.price(bid.price), "number"],
  ["Swap", (bid) => kwh(bid.swap_kwh), "number"],
];

const carColumns = (market) => [
  driver(market),
  ["Bid for", (car) => kwh(car.bid_kwh), "number"],
  ["Bid", (car) => market.price(car.bid_kwh ? car.bid_price : null), "number"],
  ["Traded", (car) => kwh(market.energyKwh(car.traded_kw)), "number"],
  ["Swapped", (car) => kwh(car.swap_kwh), "number"],
  ["From the grid", (car) => kwh(market.energyKwh(car.grid_kw)), "number"],
  ["Setpoint", (car) => kw(car.setpoint_kw), "number"],
  ["Why", carReason, "wide"],
];
