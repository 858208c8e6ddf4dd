// A member's own offer and bids for one slot: placing and withdrawing them, and what became of them.

import { h, live } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { slotPage } from "../operator/slot-page.js";
import { button, card, empty, facts, linkButton, muted, named, stats } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { action, toast } from "../ui/feedback.js";
import { numberField, row } from "../ui/fields.js";
import { carReason, offerReason } from "./reasons.js";

export default function ordersPage(screen) {
  const { market, account } = screen;
  const page = slotPage(screen, { name: "orders", follow: () => market.settings.open_slot });
  const prices = live((quote) => quoteFigures(market, quote));
  const selling = live((slot, offer) => account.member.storage && card("Your offer", offerPart(screen, slot, offer)));
  const buying = live((slot, cars) => [
    cars.map((car) => bidCard(screen, slot, car)),
    !cars.length && noCar(market, slot),
  ]);

  page.watch(async ({ start, end, status }, path) => {
    const [quote, offers, cars] = await Promise.all([
      market.get(`${path}/quote`),
      market.get(`${path}/offers`),
      carsIn(market, path, status),
    ]);
    const slot = { path, status, name: market.calendar.period(start, end) };
    prices.show(quote);
    selling.show(slot, offers.items[0] ?? null);
    buying.show(slot, cars);
  });

  return [page.top, card("Prices per kWh", prices), selling, buying];
}

/** A cleared slot's results. Before that, the cars that are plugged in, each with its `bid` if it has one. */
async function carsIn(market, path, status) {
  const cars = async (list, query) => market.withChargers((await market.get(list, query)).items);
  if (status === "cleared") return cars(`${path}/dispatch`);
  if (status === "missed") return [];
  const [sessions, bids] = await Promise.all([cars("/sessions", { open: true }), market.get(`${path}/bids`)]);
  return sessions.map(({ id, charger }) => ({ id, charger, bid: bids.items.find((bid) => bid.session_id === id) }));
}

const quoteFigures = (market, quote) =>
  stats(
    ["Grid price", market.price(quote.grid_price), "no bid pays more"],
    ["Feed-in price", market.price(quote.feed_in_price), "no offer earns less"],
    quote.base_energy_kwh > 0 && ["Quoted", market.price(quote.base_price), `buys ${kwh(quote.base_energy_kwh)}`],
  );

const terms = (market, energyKwh, price) => `${kwh(energyKwh)} at ${market.price(price)}`;

function offerPart(screen, slot, offer) {
  const { market } = screen;
  const without =
    slot.status === "cleared" ? "You made no offer." : "None for this slot alone. What you set under Sell applies.";
  const fields = () => orderFields(market, offer, ["Sell up to", "0 sits this slot out."], "For at least");
  return [
    offer
      ? facts(
          [offer.standing ? "Standing offer" : "Offered", terms(market, offer.energy_kwh, offer.price)],
          offer.reason && [
            "Sold",
            offer.accepted_kwh ? terms(market, offer.accepted_kwh, offer.paid_price) : "Nothing",
          ],
        )
      : muted(without),
    offer?.reason && h("p.hint", offerReason(offer.reason)),
    orderControls(screen, slot, { kind: "offer", placed: offer, fields }),
  ];
}

function bidCard(screen, slot, car) {
  const { market } = screen;
  const title = ["Your bid at ", named(car.charger)];
  if (slot.status === "cleared") return card(title, bidResult(market, car));
  const { bid } = car;
  const fields = () => [
    orderFields(market, bid, ["Buy up to", "Your promise holds whatever you bid."], "For at most"),
    screen.account.member.storage &&
      numberField("swap_kwh", "Swap from my home storage", bid?.swap_kwh ?? 0, { unit: "kWh" }),
  ];
  return card(
    title,
    bid
      ? facts(["Bid", terms(market, bid.energy_kwh, bid.price)], bid.swap_kwh > 0 && ["Swap", kwh(bid.swap_kwh)])
      : muted("The car bids automatically."),
    orderControls(screen, slot, { kind: "bid", placed: bid, fields, whose: { session_id: car.id } }),
  );
}

const bidResult = (market, car) => [
  facts(
    car.bid_kwh > 0 && ["Bid", terms(market, car.bid_kwh, car.bid_price)],
    ["Bought in the market", kwh(market.energyKwh(car.traded_kw))],
    car.swap_kwh > 0 && ["Swapped", kwh(car.swap_kwh)],
    ["From the grid", kwh(market.energyKwh(car.grid_kw))],
  ),
  h("p.hint", carReason(car)),
];

const noCar = (market, { status }) =>
  card(
    "Your bid",
    status === "open"
      ? empty("No car is plugged in", "You can bid once one is.", linkButton(market.href("charge"), "Plug in"))
      : muted("No car of yours took part."),
  );

const orderFields = (market, order, [energyLabel, hint], priceLabel) =>
  row(
    numberField("energy_kwh", energyLabel, order?.energy_kwh, { unit: "kWh", hint }),
    numberField("price", priceLabel, order?.price, { unit: market.priceUnit, signed: true }),
  );

/** `kind` is offer or bid. The dialog keeps to the slot that it names, also if the page moves on meanwhile. */
function orderControls(screen, slot, { kind, placed, fields, whose }) {
  if (slot.status !== "open") return null;
  const { market } = screen;
  const path = `${slot.path}/${kind}`;

  async function place(values) {
    await market.send("PUT", path, { ...values, ...whose });
    toast(`Your ${kind} for ${slot.name} is in.`);
    await screen.refresh();
  }

  const ask = () => formDialog(`Your ${kind} for ${slot.name}`, fields(), `Place ${kind}`, place);
  const withdraw = () => market.send("DELETE", path, undefined, whose).then(() => screen.refresh());
  return h(
    "div.controls",
    button(placed ? `Change ${kind}` : { offer: "Make an offer", bid: "Make a bid" }[kind], ask),
    placed && action(`Withdraw ${kind}`, withdraw),
  );
}
