// What a new market still lacks. It goes away by itself.

import { h, live } from "../core/dom.js";
import { iso } from "../core/calendar.js";
import { card, linkButton, muted } from "../ui/blocks.js";

export function firstSteps(screen, { needsPrices = false, needsChargers = true } = {}) {
  const { market } = screen;
  const element = live(
    (missing) =>
      missing.length > 0 &&
      card(
        "Set up this market",
        muted("Each member gets a sign-in link for their phone, and each charger a token."),
        h(
          "div.controls",
          missing.map((page) => linkButton(market.href(page), `Add ${page}`)),
        ),
      ),
  );
  let done = false;
  screen.watchSlots(async () => {
    if (done) return;
    const lacks = async (list) => !(await market.get(`/${list}`, { limit: 1 })).items.length && list;
    const lacksPrices = async () =>
      (await market.get(`/slots/${iso(market.nextSlot)}`)).grid_price === null && "prices";
    const [prices, ...lists] = await Promise.all([
      needsPrices && lacksPrices(),
      needsChargers && lacks("chargers"),
      lacks("members"),
    ]);
    // In a market that runs, missing prices are an alert.
    done = !lists.some(Boolean);
    element.show(done ? [] : [prices, ...lists].filter(Boolean));
  });
  return element;
}
