// The driver's page: the cars that are plugged in, or the form for one more.

import { fill, h } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { button, card, heading, link, muted, notice } from "../ui/blocks.js";
import { withPower } from "./promise.js";
import { sessionCard } from "./session.js";
import { plugInForm } from "./wish.js";

const MOST_CARS = 20;

export default function chargePage(screen) {
  const { market } = screen;
  const cards = new Map();
  const list = h("div.live");
  const receipt = h("div.live", { role: "status" });
  const overflow = muted(`These are the ${MOST_CARS} cars that were plugged in first.`);
  const another = button("Plug in another car", () => setAdding(true));
  const cancel = button("Cancel", () => setAdding(false));
  const ask = card("Plug in", plugInForm(screen, pluggedIn, cancel));
  let adding = false;

  function arrange() {
    ask.hidden = cards.size > 0 && !adding;
    another.hidden = !ask.hidden;
    cancel.hidden = cards.size === 0;
  }

  function setAdding(value) {
    adding = value;
    arrange();
    (adding ? ask.querySelector("input") : another).focus();
  }

  async function pluggedIn(session) {
    adding = false;
    fill(receipt);
    await screen.refresh();
    cards.get(session.id)?.querySelector(".lead").focus();
  }

  function stopped(session) {
    const details = link(market.href("statement"), "See the statement");
    fill(receipt, notice("good", "Charging has ended.", `The car got ${kwh(session.delivered_kwh)}. `, details));
  }

  async function show(session) {
    // A new card needs its place on the page to size its chart, and is shown once it is whole.
    if (!cards.has(session.id)) {
      cards.set(session.id, list.appendChild(sessionCard(screen, stopped)));
      cards.get(session.id).classList.add("waiting");
    }
    await cards.get(session.id).show(session);
    cards.get(session.id).classList.remove("waiting");
  }

  screen.watch(async () => {
    const { items, next } = await market.get("/sessions", { open: true, limit: MOST_CARS });
    const sessions = await withPower(market, await market.withChargers(items));
    await Promise.all(sessions.map(show));
    for (const [id, element] of cards) {
      if (items.some((session) => session.id === id)) continue;
      element.remove();
      cards.delete(id);
    }
    overflow.hidden = !next;
    arrange();
  });

  return [heading("Charge"), receipt, list, overflow, ask, another];
}
