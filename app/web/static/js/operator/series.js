// Prices and the other series: uploading a file, seeing what was understood, and what the coming slots will use.

import { addDays, iso } from "../core/calendar.js";
import { fill, h } from "../core/dom.js";
import { button, card, columns, empty, heading, linkButton, muted } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";
import { dateField, fileField, more, numberField, row, selectField, textField } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { comingPricesCard } from "./price-chart.js";
import { understood } from "./understood.js";

export const PRICE_SERIES = [
  ["price", "Energy price"],
  ["feed_in_price", "Feed-in price"],
  ["grid_fee", "Grid fee"],
];
const SERIES = [...PRICE_SERIES, ["renewables_kw", "Renewables, kW"], ["import_limit_kw", "Import limit, kW"]];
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

  async function report(name, answer, source) {
    fill(result, await understood(market, name, answer, source));
    await screen.refresh();
  }

  const note = `The grid price is the energy price${factor === 1 ? "" : ` times ${factor}`} plus the grid fee, by default ${market.price(fee)} per kWh.`;
  return [
    heading(
      "Prices",
      note,
      linkButton(market.href("tariffs"), "Weekly tariffs"),
      button("Set one value…", () => flatValueDialog(market, report)),
      button("Remove values…", () => removalDialog(screen)),
    ),
    columns(card("Upload a file", uploadForm(market, report)), card("What was understood", result)),
    comingPricesCard(screen),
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

const dayFields = ({ today }) =>
  row(dateField("first", "First day", today), dateField("last", "Last day", addDays(today, 6)));

/** The start and the end of the days that `dayFields` name. */
function boundsOf(calendar, { first, last }) {
  if (last < first) throw refuse("last", "Must not be before the first day.");
  return [first, addDays(last, 1)].map((day) => iso(calendar.startOf(day)));
}

function flatValueDialog(market, report) {
  const fields = [
    row(
      selectField("name", "Series", "price", SERIES),
      numberField("value", "Value", "", { signed: true, hint: `${market.priceUnit}, or kW.` }),
    ),
    dayFields(market.calendar),
  ];
  formDialog("One value for whole days", fields, "Save", async ({ name, value, ...days }) => {
    const [start, end] = boundsOf(market.calendar, days);
    await report(name, await market.send("PUT", `/series/${name}`, { points: [{ start, end, value }] }), "The value");
  });
}

function removalDialog(screen) {
  const { market } = screen;
  const fields = [
    muted(
      "The weekly tariff or the market’s setting then holds on those days. Slots that are billed stay as they are.",
    ),
    selectField("name", "Series", "price", SERIES),
    dayFields(market.calendar),
  ];
  async function remove({ name, ...days }) {
    const [from, to] = boundsOf(market.calendar, days);
    await market.send("DELETE", `/series/${name}`, undefined, { from, to });
    toast("Removed.");
    await screen.refresh();
  }
  formDialog("Remove values for whole days", fields, "Remove", remove, { kind: "danger" });
}
