// Prices and the other series: uploading a file, seeing what was understood, and what the coming slots will use.

import { addDays, iso } from "../core/calendar.js";
import { fill, h } from "../core/dom.js";
import { button, card, columns, empty, heading } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { dateField, fileField, more, numberField, row, selectField, textField } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { priceChart } from "./price-chart.js";
import { understood } from "./understood.js";

const SERIES = [
  ["price", "Energy price"],
  ["feed_in_price", "Feed-in price"],
  ["grid_fee", "Grid fee"],
  ["renewables_kw", "Renewables, kW"],
  ["import_limit_kw", "Import limit, kW"],
];
const DATE_ORDERS = [
  [null, "As the file shows"],
  ["dmy", "Day first"],
  ["mdy", "Month first"],
];
const DECIMALS = [
  [null, "As the file shows"],
  ["point", "Point"],
  ["comma", "Comma"],
];

export default function seriesPage(screen) {
  const { market } = screen;
  const { price_factor: factor, grid_fee: fee } = market.settings;
  const result = h(
    "div.stack.fills",
    { role: "status" },
    empty("Nothing uploaded yet", "The format, the period, the unit and any gaps will be shown here."),
  );
  const coming = priceChart(market, {
    nothing: ["No prices for today or tomorrow", "Without a price, cars get only what their promises need."],
  });
  screen.watchSlots(async () => coming.draw(await market.days(market.runningDay, 2)));

  async function report(name, answer, source) {
    fill(result, await understood(market, name, answer, source));
    await screen.refresh();
  }

  const note = `The grid price is the energy price${factor === 1 ? "" : ` times ${factor}`} plus the grid fee, by default ${market.price(fee)} per kWh.`;
  return [
    heading(
      "Prices",
      note,
      button("Set one value…", () => flatValueDialog(market, report)),
    ),
    columns(card("Upload a file", uploadForm(market, report)), card("What was understood", result)),
    card("Today and tomorrow", coming),
  ];
}

function uploadForm(market, report) {
  const hints = more(
    "If the file does not say",
    row(
      textField("select", "Zone, node or column", "", { optional: true }),
      textField("unit", "Unit", "", {
        optional: true,
        choices: [`${market.currency}/MWh`, market.priceUnit, "ct/kWh", "kW", "MW"],
      }),
    ),
    row(
      textField("timezone", "Time zone", "", { optional: true, choices: Intl.supportedValuesOf("timeZone") }),
      selectField("date_order", "Dates", null, DATE_ORDERS),
    ),
    row(selectField("decimal", "Decimal mark", null, DECIMALS), dateField("day", "Day", "", { optional: true })),
  );
  const fields = [
    selectField("name", "It holds", "price", SERIES),
    fileField("file", "File", {
      hint: "As you downloaded it from ENTSO-E, Nord Pool, SMARD and others, or your own table. It replaces the period that it covers.",
    }),
    hints,
  ];
  return form(fields, "Upload", async ({ name, file, ...options }) => {
    const answer = await market.api
      .upload(`${market.path}/series/${name}`, file, { ...options, filename: file.name })
      .catch((error) => {
        hints.open ||= error.status === 422;
        throw error;
      });
    await report(name, answer, file.name);
  });
}

function flatValueDialog(market, report) {
  const { calendar } = market;
  const fields = [
    row(
      selectField("name", "Series", "price", SERIES),
      numberField("value", "Value", "", { signed: true, hint: `${market.priceUnit}, or kW.` }),
    ),
    row(dateField("first", "First day", calendar.today), dateField("last", "Last day", addDays(calendar.today, 6))),
  ];
  formDialog("One value for whole days", fields, "Save", async ({ name, value, first, last }) => {
    if (last < first) throw refuse("last", "Must not be before the first day.");
    const [start, end] = [first, addDays(last, 1)].map((day) => iso(calendar.startOf(day)));
    await report(name, await market.send("PUT", `/series/${name}`, { points: [{ start, end, value }] }), "The value");
  });
}
