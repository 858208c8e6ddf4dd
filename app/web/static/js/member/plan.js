// What a session has drawn and is expected to draw: its cost, the hours in words, and a chart.

import { timeline } from "../charts/timeline.js";
import { DAY, iso, ms, runsOf } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kw, kwh, sum } from "../core/format.js";
import { facts, muted, stats } from "../ui/blocks.js";

const WINDOWS_SHOWN = 4;
const MOST_SLOTS = 1000;

function planInWords({ calendar, slotMs }, plan, efficiency) {
  const within = ({ start, end }) => plan.slots.filter((slot) => ms(slot.start) >= start && ms(slot.start) < end);
  const runs = runsOf(
    plan.slots.map((slot) => ms(slot.start)),
    slotMs,
  );
  const windows = runs.map((run) => ({ ...run, energyKwh: sum(within(run), (slot) => slot.energy_kwh) }));
  const later = windows.slice(WINDOWS_SHOWN);
  const line = ({ start, end, energyKwh }) => [calendar.period(start, end), kwh(energyKwh)];
  return h(
    "div",
    h("h3", "The plan"),
    facts(
      ...windows.slice(0, WINDOWS_SHOWN).map(line),
      later.length > 0 && ["Later", kwh(sum(later, (one) => one.energyKwh))],
    ),
    h(
      "p.hint",
      efficiency < 1 && "This includes what is lost in charging. ",
      "The hours may shift, and the promise holds.",
    ),
  );
}

function costs(market, plan) {
  const finish = plan.expected_finish;
  const { calendar } = market;
  return stats(
    plan.slots.length > 0 && [
      "Expected cost",
      market.money(plan.expected_cost),
      plan.expected_cost === null ? "prices are not known yet" : "in all",
    ],
    [plan.slots.length ? "Cost so far" : "Cost", market.money(plan.cost_so_far)],
    finish && ["Done by about", calendar.timeOf(finish), calendar.relativeDay(calendar.dayOf(finish))],
  );
}

/** From the arrival, or a day ago, to the departure or the end of the plan. */
function spanOf(market, session, plan) {
  const last = Math.max(
    ...[session.ended_at ?? session.departure, plan?.expected_finish ?? 0].map(ms),
    session.ended_at ? 0 : market.now,
  );
  const since = Math.min(market.nextSlot, last) - Math.min(DAY, (MOST_SLOTS / 4) * market.slotMs);
  const from = market.slotAt(Math.max(ms(session.arrival), since));
  return {
    from,
    to: Math.min(Math.max(market.slotAt(last - 1), from) + market.slotMs, from + MOST_SLOTS * market.slotMs),
  };
}

/** Has `figures` and `details` to place, and `load(session)`. */
export function sessionPlan({ market, mechanism }) {
  const figures = live((plan) => plan && costs(market, plan));
  const words = live((plan, efficiency) =>
    plan ? plan.slots.length > 0 && planInWords(market, plan, efficiency) : muted(mechanism.charging.note),
  );
  const chart = timeline(market, "Charging power and price", {
    left: { title: "kW", text: kw },
    right: { title: market.priceUnit, text: (price) => market.price(price) },
    size: "small",
    nothing: ["Nothing has been charged yet"],
  });

  async function load(session) {
    const plan = mechanism.charging.hasPlan ? await market.get(`/sessions/${session.id}/plan`) : null;
    const { from, to } = spanOf(market, session, plan);
    const period = { from: iso(from), to: iso(to), limit: MOST_SLOTS };
    const [slots, draws] = await Promise.all([
      market.get("/slots", period),
      market.get("/draws", { ...period, session_id: session.id }),
    ]);
    const drawn = new Map(draws.items.map((draw) => [ms(draw.start), market.powerKw(draw.drawn_kwh)]));
    const planned = new Map(plan?.slots.map((slot) => [ms(slot.start), slot.power_kw]));
    figures.show(plan);
    words.show(plan, session.efficiency);
    chart.draw({ from, to, slots: slots.items }, [
      { label: "Charged", colour: "accent", shape: "bar", value: (slot) => drawn.get(ms(slot.start)) },
      { label: "Planned", colour: "sky", shape: "bar", value: (slot) => planned.get(ms(slot.start)) },
      plan && { label: "Grid price", colour: "red", shape: "line", right: true, value: (slot) => slot.grid_price },
    ]);
  }

  return { figures, details: [words, chart], load };
}
