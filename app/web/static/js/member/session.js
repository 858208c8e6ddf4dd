// One session, with what its driver or the operator can do to it.

import { ms } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { button, named } from "../ui/blocks.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { action, toast } from "../ui/feedback.js";
import { numberField } from "../ui/fields.js";
import { sessionPlan } from "./plan.js";
import { headline, measure, stateBadge, warnings } from "./promise.js";
import { departureFields, departureOf } from "./wish.js";

/** The element has `show(session)`, for a session with its `charger` and `power_kw`. */
export function sessionCard(screen, onStopped = () => {}) {
  const { market } = screen;
  const plan = sessionPlan(screen);
  const top = live((session) => [h("h2", named(session.charger)), stateBadge(screen, session)], "header");
  const lead = h("p.lead", { "aria-live": "polite", tabindex: -1 });
  const state = live((session) => [warnings(screen, session), measure(screen, session)]);
  const controls = live(
    (session) => session.status !== "ended" && h("div.controls", buttons(screen, session, onStopped)),
  );
  let plannedFor;

  return Object.assign(
    h("section.card", { "aria-label": "Charging session" }, top, lead, state, plan.figures, controls, plan.details),
    {
      async show(session) {
        // A plan is costly to ask for, and follows from these.
        const basis = JSON.stringify([session, market.nextSlot]);
        if (basis !== plannedFor) await plan.load(session);
        plannedFor = basis;
        const said = headline(screen, session);
        if (lead.textContent !== said) lead.textContent = said;
        for (const part of [top, state, controls]) part.show(session, said);
      },
    },
  );
}

function buttons(screen, session, onStopped) {
  const { market, mechanism } = screen;
  const path = `/sessions/${session.id}`;

  async function hurry() {
    await market.send("PATCH", path, { charge_now: !session.charge_now });
    toast(
      session.charge_now ? "The car will wait for cheaper hours." : "The car will charge as soon as there is room.",
    );
    await screen.refresh();
  }

  async function end() {
    onStopped(await market.send("DELETE", path));
    await screen.refresh();
  }

  const full = session.status === "complete";
  const consequence = `The car has ${kwh(session.delivered_kwh)} of ${kwh(session.energy_kwh)}. Stopping gives up the rest and frees the charger.`;
  return [
    mechanism.charging.canWait &&
      !full &&
      (session.charge_now ? action("Wait for cheaper hours", hurry) : action("Charge now", hurry, "primary")),
    full && action("Finish", end, "primary"),
    button("Change", () => changeDialog(screen, session)),
    !full && button("Stop", () => confirmDialog("Stop charging?", consequence, "Stop charging", end)),
  ];
}

function changeDialog(screen, session) {
  const { market } = screen;
  const before = {
    departure: market.calendar.timeOf(session.departure),
    day: market.calendar.dayOf(session.departure),
  };
  const fields = [
    numberField("energy_kwh", "Energy in all", session.energy_kwh, {
      unit: "kWh",
      hint: "What is charged already counts toward this.",
    }),
    departureFields(market, before.departure, ms(session.departure) > market.now ? before.day : null),
  ];
  formDialog("Change this session", fields, "Save", async (values) => {
    // The fields hold no seconds. Sending a departure that is sooner by a few would put the promise up for review.
    const moved = values.departure !== before.departure || values.day !== before.day;
    const departure = moved ? { departure: departureOf(market, values) } : {};
    await market.send("PATCH", `/sessions/${session.id}`, { energy_kwh: values.energy_kwh, ...departure });
    await screen.refresh();
  });
}
