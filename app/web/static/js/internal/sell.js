// The seller's page: a standing offer, what became of it, and the earnings.

import { iso } from "../core/calendar.js";
import { fill, h, live } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { badge, button, card, cardWith, facts, heading, progress } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { action, toast } from "../ui/feedback.js";
import { more, numberField, row } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { earningsCard } from "./earnings.js";
import { offerReason } from "./reasons.js";

export default (screen) => [heading("Sell"), offerCard(screen), earningsCard(screen), storageCard(screen)];

function offerCard(screen) {
  const { market } = screen;
  const state = live((selling) => (selling ? badge("good", "Selling") : badge("neutral", "Not selling")));
  const lead = live((offer) => h("p.lead", offerInWords(market, offer)));
  const editor = h("div.live");
  let editing;
  screen.watchSlots(async () => {
    const [offer = null] = (await market.get("/standing-offers")).items;
    state.show(Boolean(offer));
    lead.show(offer);
    // Only when the offer has changed, so that a refresh does not take away what is being typed.
    if (editing !== (editing = JSON.stringify(offer))) fill(editor, offerForm(screen, offer));
  });
  return cardWith("Your offer", state, lead, editor);
}

function offerInWords(market, offer) {
  if (!offer) return "Sell what your storage can spare to the cars that charge here.";
  const what = offer.reserve_kwh
    ? `what your storage holds above ${kwh(offer.reserve_kwh)}`
    : "all that your storage holds";
  const floor = offer.min_price === null ? "the feed-in price" : `${market.price(offer.min_price)} per kWh`;
  return `You sell ${what}, never for less than ${floor}.`;
}

function offerForm(screen, offer) {
  const { market, account } = screen;
  const path = `/members/${account.member_id}/standing-offer`;
  const capacityKwh = account.member.storage.capacity_kwh;
  const fields = [
    row(
      numberField("reserve_kwh", "Reserve", offer?.reserve_kwh ?? 0, { unit: "kWh", hint: "Kept for your home." }),
      numberField("min_price", "Lowest price", offer?.min_price, { unit: market.priceUnit, optional: true }),
    ),
    more(
      "More options",
      numberField("max_kw", "The most my home gives", offer?.max_kw, { unit: "kW", optional: true }),
    ),
  ];

  async function save(values) {
    if (values.reserve_kwh > capacityKwh)
      throw refuse("reserve_kwh", `Your storage holds at most ${kwh(capacityKwh)}.`);
    await market.send("PUT", path, { ...values, ask_share: offer?.ask_share ?? null });
    toast("Saved. It holds from the next slot.");
    await screen.refresh();
  }

  const stop = action("Stop selling", () => market.send("DELETE", path).then(() => screen.refresh()));
  return form(fields, offer ? "Save" : "Start selling", save, { controls: offer && stop });
}

const soldInWords = (market, { accepted_kwh, energy_kwh, paid_price }) =>
  accepted_kwh ? `${kwh(accepted_kwh)} of ${kwh(energy_kwh)} at ${market.price(paid_price)}` : "Nothing";

function storageCard(screen) {
  const { market, account } = screen;
  const path = `/members/${account.member_id}`;
  const level = live(({ level_kwh, capacity_kwh }) =>
    h(
      "div.measure",
      progress("Stored, kWh", level_kwh, capacity_kwh),
      h("span.muted", `${kwh(level_kwh)} of ${kwh(capacity_kwh)} stored`),
    ),
  );
  const lastSlot = live((slot, [sale]) => [
    facts(
      ["Slot", market.calendar.span(slot.start, slot.end)],
      ["Grid price", `${market.price(slot.grid_price)} per kWh`],
      ["Feed-in price", `${market.price(slot.feed_in_price)} per kWh`],
      sale?.reason && ["You sold", soldInWords(market, sale)],
    ),
    sale?.reason && h("p.hint", offerReason(sale.reason)),
  ]);
  screen.watchSlots(async () => {
    const slot = `/slots/${iso(market.runningSlot ?? market.nextSlot)}`;
    const [member, prices, offers] = await Promise.all([path, slot, `${slot}/offers`].map((one) => market.get(one)));
    account.member = member.storage ? member : account.member;
    level.show(account.member.storage);
    lastSlot.show(prices, offers.items);
  });

  const report = () =>
    formDialog(
      "What does your storage hold?",
      numberField("level_kwh", "Stored now", account.member.storage.level_kwh, { unit: "kWh" }),
      "Save",
      (values) => market.send("PUT", `${path}/storage`, values).then(() => screen.refresh()),
    );
  return card("Right now", level, h("div.controls", button("Correct the level", report)), lastSlot);
}
