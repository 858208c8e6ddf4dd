// One account's statement for a period: its total, its sums by kind, its lines, and the same as CSV.

import { addDays, addMonths, iso } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kwh, plain } from "../core/format.js";
import { badge, card, cardWith, empty, stats } from "./blocks.js";
import { action } from "./feedback.js";
import { dateField, selectField } from "./fields.js";
import { pagedTable, table } from "./table.js";

const KINDS = {
  purchase: "Bought in the market",
  sale: "Sold in the market",
  grid: "Bought at the grid price",
  swap: "Swapped from home",
  swap_unused: "Swap not drawn, fed in",
  excess: "Drawn beyond the setpoint",
  sale_shortfall: "Sold but not delivered",
  swap_shortfall: "Swapped but not delivered",
  import: "Imported from the grid",
  export: "Exported to the grid",
  feed_in: "Fed in by homes",
  incentive: "Incentive for going without",
  community_bought: "Bought from the community",
  community_sold: "Sold to the community",
  community_share: "Share of the saving",
  grid_bought: "Bought from the grid",
  grid_sold: "Sold to the grid",
  above_plan: "More than planned",
  below_plan: "Less than planned",
  replan: "Planning again",
};
const OPERATOR_KINDS = {
  purchase: "Sold to members in the market",
  sale: "Bought from members",
  grid: "Sold to members at the grid price",
};
const PERIODS = [
  ["month", "This month"],
  ["last", "Last month"],
  ["day", "Today"],
  ["all", "All time"],
  ["days", "Choose days"],
];

/** A period picker. `query()` gives `from` and `to` for the API, at the market's midnights. */
export function periodPicker(market, onchange) {
  const first = dateField("first", "First day", market.runningDay, { onchange });
  const last = dateField("last", "Last day", market.runningDay, { onchange });
  const showDays = () => [first, last].forEach((field) => (field.hidden = period.read() !== "days"));
  const period = selectField("period", "Period", "month", PERIODS, { onchange: () => (showDays(), onchange()) });
  const chosen = () =>
    [first, last].map(({ input }) => (input.value && input.validity.valid ? input.value : market.runningDay)).sort();

  function query() {
    const [today, [from, through]] = [market.runningDay, chosen()];
    const days = {
      month: [addMonths(today, 0), addMonths(today, 1)],
      last: [addMonths(today, -1), addMonths(today, 0)],
      day: [today, addDays(today, 1)],
      days: [from, addDays(through, 1)],
    }[period.read()];
    return days ? { from: iso(market.calendar.startOf(days[0])), to: iso(market.calendar.startOf(days[1])) } : {};
  }

  showDays();
  return { fields: [period, first, last], query };
}

/** `figures(statement)` gives the entries for `stats`. `query.account` is "operator" or "grid" for those accounts. */
export function statement(screen, path, { query = {}, figures }) {
  const { market } = screen;
  const kind = (line) =>
    (query.account === "operator" && OPERATOR_KINDS[line.kind]) || KINDS[line.kind] || plain(line.kind);
  const period = periodPicker(market, () => lines.restart());
  const sums = [
    ["For", kind],
    ["Energy", (sum) => kwh(sum.energy_kwh), "number"],
    ["Amount", (sum) => market.money(sum.amount), "number"],
  ];
  const summary = live(
    (whole) => whole.sums.length > 0 && [stats(...figures(whole)), h("div.brief", table(sums, whole.sums))],
  );
  const lines = pagedTable(screen, {
    columns: [
      ["Slot", (line) => market.calendar.stamp(line.slot)],
      ["For", (line) => [kind(line), " ", line.correction && badge("neutral", "Correction")], "wide"],
      ["Energy", (line) => kwh(line.energy_kwh), "number"],
      ["Per kWh", (line) => market.price(line.price), "number"],
      ["Amount", (line) => market.money(line.amount, 4), "number"],
    ],
    async fetch(page) {
      const { items, next, ...whole } = await market.get(path, { ...query, ...period.query(), ...page });
      summary.show(whole);
      return { items, next };
    },
    nothing: () => empty("Nothing in this period", "Lines appear here as slots are cleared and billed."),
  });
  screen.watchSlots(lines.load);
  const download = action("Download CSV", () =>
    market.api.download(market.path + path, { ...query, ...period.query() }),
  );
  return [card("Summary", h("div.filters", period.fields), summary), cardWith("Lines", download, lines)];
}
