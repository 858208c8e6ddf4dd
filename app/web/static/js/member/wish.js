// The fields in which a driver says how much, by when, and where.

import { addDays, iso } from "../core/calendar.js";
import { h } from "../core/dom.js";
import { capitalised, kw } from "../core/format.js";
import { thisDevice } from "../core/storage.js";
import { explain } from "../ui/feedback.js";
import { checkField, more, numberField, row, selectField, timeField } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { searchBox } from "../ui/table.js";

const DAYS_AHEAD = 14;
const CHARGERS_LISTED = 100;

/** A time and a day. Until the driver picks a day, it is the next on which the clock shows that time. */
export function departureFields(market, time, pickedDay = null) {
  const { calendar } = market;
  const clock = timeField("departure", "Ready by", time, { onchange: () => follow() });
  const day = selectField("day", "Day", null, [], { onchange: () => (pickedDay = day.read()) });
  let offered;

  function follow() {
    const { today } = calendar;
    const passed = clock.input.value <= calendar.timeOf(market.now);
    const chosen = pickedDay >= today ? pickedDay : addDays(today, passed ? 1 : 0);
    if (offered === `${today} ${chosen}`) return;
    offered = `${today} ${chosen}`;
    const days = Array.from({ length: DAYS_AHEAD + 1 }, (_, ahead) => addDays(today, ahead));
    day.offer(
      days.map((one) => [one, capitalised(calendar.relativeDay(one))]),
      chosen,
    );
  }

  follow();
  return Object.assign(row(clock, day), { follow });
}

/** The instant that the fields name. Of a time that comes twice the earlier is taken, so the car is never late. */
export function departureOf(market, { departure, day }) {
  const instants = market.calendar.instantsAt(day, departure);
  if (!instants.length) throw refuse("departure", `The clocks skip ${departure} on that day. Pick another time.`);
  const coming = instants.find((instant) => instant > market.now);
  if (!coming) throw refuse("departure", `That time has passed: it is now ${market.calendar.timeOf(market.now)}.`);
  return iso(coming);
}

/** A choice of charger, with a search where there are too many to list. It has `load()` for the screen to watch. */
function chargerPicker(market, lastId, onlyIds) {
  const select = selectField("charger_id", "Charger", null, []);
  const search = searchBox("Find a charger by name", () => load().catch((error) => select.fail(explain(error))));
  let listed;
  search.hidden = true;

  async function load() {
    const name = search.value.trim();
    const picked = Number(select.input.value) || lastId;
    const { items, next } = await market.get("/chargers", { name, id: onlyIds, limit: CHARGERS_LISTED });
    if (next && !name && picked && !items.some(({ id }) => id === picked)) {
      items.unshift(...(await market.get("/chargers", { id: picked })).items);
    }
    const working = items.filter((charger) => !charger.retired_at);
    // One that is in use stays on offer: a car that is past its departure gives way.
    const choices = working.map((one) => [
      one.id,
      `${one.name} · ${kw(one.max_kw)}${one.free_connectors ? "" : " · in use"}`,
    ]);
    if (name !== search.value.trim() || listed === (listed = JSON.stringify(choices))) return;
    const usual = working.find(({ id }) => id === (Number(select.input.value) || lastId));
    const chosen = usual ?? working.find((one) => one.free_connectors);
    select.offer(
      choices.length ? choices : [["", name ? "No name matches" : "The operator has added no charger yet"]],
      chosen?.id,
    );
    search.hidden = !next && !name;
  }

  return Object.assign(h("div.fields", search, select), { load });
}

/**
 * The form that opens a session. It starts from what this driver asked for last time,
 * or from the amount and the chargers in the page's address.
 */
export function plugInForm(screen, done, controls) {
  const { market, account, mechanism } = screen;
  const memory = `wish.${market.id}.${account.member_id}`;
  const last = JSON.parse(thisDevice.get(memory)) ?? { energy_kwh: 30, time: "07:00" };
  const [energyKwh = last.energy_kwh, chargerIds] = screen.args;
  const charger = chargerPicker(market, last.charger_id, chargerIds?.split(",", CHARGERS_LISTED));
  const departure = departureFields(market, last.time);
  const { canWait, canSwap } = mechanism.charging;
  const fields = [
    numberField("energy_kwh", "I need", energyKwh, { unit: "kWh" }),
    departure,
    charger,
    more(
      "More options",
      canWait && checkField("charge_now", "Charge now", false, { hint: "Do not wait for cheaper hours." }),
      numberField("max_kw", "The most my car takes", last.max_kw, { unit: "kW", optional: true }),
      canSwap &&
        account.member.storage &&
        numberField("swap_kw", "Swap from my home storage", last.swap_kw, {
          unit: "kW",
          optional: true,
          hint: "Your home gives this much, and the car gets it free of cost.",
        }),
    ),
  ];

  async function submit(values) {
    const { day, ...wish } = { ...values, departure: departureOf(market, values), swap_kw: values.swap_kw ?? 0 };
    const session = await market.send("POST", "/sessions", wish).catch((error) => {
      const taken = error.status === 409 && error.errors[0]?.field === "charger_id";
      throw taken ? refuse("charger_id", "Another car is using this charger.") : error;
    });
    thisDevice.set(memory, JSON.stringify({ ...values, time: values.departure }));
    await done(session);
  }

  screen.watch(departure.follow);
  screen.watchSlots(charger.load);
  return form(fields, "Start charging", submit, { controls });
}
