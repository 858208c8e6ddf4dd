// The readings of a charger's or a home's meters, with their flags, and entering one by hand.

import { iso } from "../core/calendar.js";
import { h } from "../core/dom.js";
import { fixed } from "../core/format.js";
import { badge, button, cardWith, empty } from "./blocks.js";
import { confirmDialog, formDialog } from "./dialog.js";
import { toast } from "./feedback.js";
import { checkField, dateField, numberField, row, selectField, timeField } from "./fields.js";
import { instantOf } from "./form.js";
import { pagedTable } from "./table.js";

const ROWS = 50;
const STATES = {
  good: ["good", "Good"],
  pending: ["neutral", "Being checked"],
  lower: ["warning", "Not billed: lower than before"],
  jump: ["warning", "Not billed: rose too fast"],
};

/** Which meters something has: the path of their readings, and the field that tells them apart with its choices. */
export const homeMeters = (member) => ({
  path: `/members/${member.id}/readings`,
  key: "direction",
  choices: [
    ["export", "Home export"],
    ["import", "Home import"],
  ],
});

export const chargerMeters = (charger) => ({
  path: `/chargers/${charger.id}/readings`,
  key: "connector",
  choices: Array.from({ length: charger.connectors }, (_, at) => [at + 1, `Connector ${at + 1}`]),
});

const isFlagged = ({ status }) => status === "lower" || status === "jump";
const register = (reading) => `${fixed(reading.register_kwh, 3)} kWh`;

/** An alert names a reading's time and holder, but not which of the holder's meters it is from. */
async function meterFlaggedAt(market, { path, key, choices }, at) {
  for (const [choice] of choices) {
    const { items } = await market.get(path, { [key]: choice, from: iso(at), limit: 1 });
    if (items.some(isFlagged)) return choice;
  }
}

/** The element has `load()`. It opens on today's readings, or shortly before a flagged one. */
export async function readingsCard(screen, meters, flaggedAt) {
  const { market } = screen;
  const { calendar } = market;
  const start = flaggedAt ? flaggedAt - market.slotMs : calendar.startOf(market.runningDay);
  const onchange = () => rows.restart();
  const first = flaggedAt && (await meterFlaggedAt(market, meters, flaggedAt));
  const meter = selectField("meter", "Meter", first, meters.choices, { onchange });
  const day = dateField("day", "From day", calendar.dayOf(start), { onchange });
  const time = timeField("time", "From time", calendar.timeOf(start), { onchange });
  meter.hidden = meters.choices.length === 1;

  function from() {
    if (!day.input.value || !day.input.validity.valid) return null;
    const [instant] = calendar.instantsAt(day.input.value, time.input.value || "00:00");
    return iso(instant ?? calendar.startOf(day.input.value));
  }

  async function send(reading) {
    await market.send("POST", meters.path, { ...reading, [meters.key]: meter.read() });
    toast("Saved. The bills follow within seconds.");
    await screen.refresh();
  }

  const rows = pagedTable(screen, {
    columns: [
      ["Time", (reading) => calendar.stamp(reading.at) + iso(reading.at).slice(16, 19)],
      ["Meter shows", register, "number"],
      ["State", state, "state"],
      ["Actions", (reading) => isFlagged(reading) && exchangeButton(reading, send), "actions"],
    ],
    fetch: (page) => market.get(meters.path, { ...page, [meters.key]: meter.read(), from: from() }),
    nothing: () => empty("No readings from this time on", "Without readings, a slot is billed as it was dispatched."),
    limit: ROWS,
  });
  const add = button("Add a reading", () => readingDialog(market, send));
  return Object.assign(cardWith("Readings", add, h("div.filters", meter, day, time), rows), { load: rows.load });
}

const state = (reading) => [badge(...STATES[reading.status]), " ", reading.exchange && badge("info", "New meter")];

function exchangeButton(reading, send) {
  const consequence = `Counting starts afresh from ${register(reading)}, and nothing is counted between the reading before and this one. This cannot be undone.`;
  const declare = () => send({ at: reading.at, register_kwh: reading.register_kwh, exchange: true });
  const ask = () => confirmDialog("Was the meter exchanged here?", consequence, "It is a new meter", declare);
  return button("New meter…", ask, "quiet");
}

function readingDialog(market, send) {
  const { calendar } = market;
  const fields = [
    row(dateField("day", "Day", calendar.today), timeField("at", "Time", calendar.timeOf(market.now))),
    numberField("register_kwh", "Meter shows", "", { unit: "kWh", hint: "Its running total." }),
    checkField("exchange", "This is the first reading of a new meter", false),
  ];
  formDialog("Add a reading", fields, "Add reading", ({ day, at, ...reading }) =>
    send({ ...reading, at: iso(instantOf(calendar, day, at, "at")) }),
  );
}
