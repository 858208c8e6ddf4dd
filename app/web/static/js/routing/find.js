// A driver asks for a place to charge, and is told where, how much and at what price.

import { fill, h, live } from "../core/dom.js";
import { km, kwh } from "../core/format.js";
import { thisDevice } from "../core/storage.js";
import { card, cardWith, heading, linkButton, muted, named, stats } from "../ui/blocks.js";
import { action, toast } from "../ui/feedback.js";
import { numberField, row } from "../ui/fields.js";
import { form } from "../ui/form.js";
import { MOST_ON_MAP, holdBadge, holdReason, openHolds } from "./holds.js";
import { map } from "./map.js";
import { onGlobe, placeFields, placeInWords } from "./places.js";

const MOST_HOLDS = 10;

export default function findPage(screen) {
  const { market, account } = screen;
  const memory = `car.${market.id}.${account.member_id}`;
  const remembered = () => JSON.parse(thisDevice.get(memory)) ?? {};
  const picture = map(market);
  const answers = live((holds) => holds.map((hold) => holdCard(screen, hold)));
  const ask = h("div.live");

  async function request(car) {
    const hold = await market.send("POST", "/holds", car);
    thisDevice.set(memory, JSON.stringify({ ...car, hold: hold.id }));
    await screen.refresh();
  }

  /** The open holds or, with none, the last one asked for here, which may have been declined. */
  async function ownHolds() {
    const open = (await openHolds(market, MOST_HOLDS)).items.filter((hold) => hold.member_id === account.member_id);
    const last = remembered().hold;
    return open.length || !last
      ? [open, open]
      : [
          open,
          await market.get(`/holds/${last}`).then(
            (hold) => [hold],
            () => [],
          ),
        ];
  }

  screen.watch(async () => {
    const [{ items: grids }, [open, shown]] = await Promise.all([market.upTo(MOST_ON_MAP, "/microgrids"), ownHolds()]);
    answers.show(
      shown.map((hold) => ({ ...hold, microgrid: grids.find((grid) => grid.member_id === hold.microgrid_id) })),
    );
    picture.draw(grids, open);
    if (grids.length && !ask.firstChild)
      fill(ask, card("Ask for a place", requestForm(onGlobe(grids[0]), remembered(), request)));
    ask.hidden = open.filter((hold) => hold.status !== "charging").length >= market.settings.options.holds_per_member;
  });

  return [heading("Find a charge"), answers, ask, card("Micro-grids", picture)];
}

function requestForm(inDegrees, last, request) {
  const place = placeFields(inDegrees, last);
  const locate = () =>
    new Promise((resolve, reject) =>
      navigator.geolocation.getCurrentPosition(resolve, reject, { timeout: 15_000 }),
    ).then(
      ({ coords }) =>
        [coords.latitude, coords.longitude].forEach(
          (degrees, at) => (place.children[at].input.value = degrees.toFixed(5)),
        ),
      () => toast("This device did not give its position. Enter it by hand.", "bad"),
    );
  const battery = row(
    numberField("level_kwh", "Charge left", "", { unit: "kWh" }),
    numberField("capacity_kwh", "Battery size", last.capacity_kwh, { unit: "kWh" }),
  );
  return form([battery, place], "Find a place", request, { controls: inDegrees && action("Use my position", locate) });
}

function holdInWords({ calendar }, hold) {
  const where = named(hold.microgrid?.name ?? "the micro-grid");
  return {
    waiting: () => `Energy is scarce, so your request waits for the round at ${calendar.when(hold.round)}.`,
    held: () => [`${kwh(hold.energy_kwh)} are held for you at `, where, ` until ${calendar.when(hold.expires_at)}.`],
    charging: () => ["You are charging at ", where, `: ${kwh(hold.delivered_kwh)} of ${kwh(hold.energy_kwh)}.`],
    done: () => [`You got ${kwh(hold.delivered_kwh)} at `, where, "."],
    declined: () => "No place could be held for you.",
    expired: () => `Your hold ran out at ${calendar.when(hold.expires_at)}.`,
    cancelled: () => "Your request was cancelled.",
  }[hold.status]();
}

function holdCard(screen, hold) {
  const { market } = screen;
  const cancel = action("Give it up", () => market.send("DELETE", `/holds/${hold.id}`).then(() => screen.refresh()));
  const terms = ["held", "charging"].includes(hold.status);
  return cardWith(
    "Your request",
    holdBadge(hold),
    h("p.lead", holdInWords(market, hold)),
    terms &&
      stats(
        ["Price", market.price(hold.price), "per kWh, fixed"],
        ["At most", market.money(hold.price * hold.energy_kwh), "in all"],
        ["Trip", km(hold.distance_km), `to ${placeInWords(hold.place)}`],
      ),
    (terms || hold.reason) && muted(holdReason(market, hold)),
    ["waiting", "held"].includes(hold.status) &&
      h(
        "div.controls",
        terms && linkButton(market.href("charge", hold.energy_kwh, hold.microgrid?.charger_ids), "I am there: plug in"),
        cancel,
      ),
  );
}
