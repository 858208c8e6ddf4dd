// The community's day: its exchange with the grid, its plans, and every bill beside the bill alone.

import { bars } from "../charts/bars.js";
import { timeline } from "../charts/timeline.js";
import { h, live } from "../core/dom.js";
import { capitalised, count, kw, kwh, number, sum } from "../core/format.js";
import { alerts } from "../operator/alerts.js";
import { carsCard } from "../operator/cars.js";
import { firstSteps } from "../operator/first-steps.js";
import { priceChart } from "../operator/price-chart.js";
import { card, columns, empty, facts, link, muted, named, notice, stats } from "../ui/blocks.js";
import { dayHeading } from "../ui/day.js";
import { namedPage, pagedTable } from "../ui/table.js";
import { causesInWords, savingFigure, shortfallNotices } from "./plans.js";

const PLANS_SHOWN = 5;
const BILLS_SHOWN = 12;

export default function communityDayPage(screen) {
  const { market } = screen;
  const [title, date] = dayHeading(screen, "today");
  const href = (slot) => market.href("slot", slot.start);
  const summary = live((day, sharedKwh) => [remarks(market, day), dayFigures(market, day, sharedKwh)]);
  const plans = live((made) => planList(market, made));
  const prices = priceChart(market, { href, size: "small" });
  const power = timeline(market, "Exchange with the grid", {
    left: { title: "kW", text: kw },
    href,
    size: "large",
    nothing: ["The market has no slots on this day"],
  });
  const bills = billCards(screen, date);

  screen.watchSlots(async () => {
    const [day, span] = await Promise.all([market.get(`/days/${date()}`), market.days(date()), bills.load()]);
    const planned = (slot) => day.grid_kw?.[(Date.parse(slot.start) - Date.parse(day.start)) / market.slotMs];
    summary.show(
      day,
      sum(span.slots, (slot) => slot.community_kwh),
    );
    plans.show(day.plans);
    prices.draw(span);
    power.draw(span, [
      {
        label: "Imported",
        colour: "blue",
        shape: "bar",
        ifAny: true,
        value: (slot) => market.powerKw(slot.import_kwh),
      },
      {
        label: "Shared among homes",
        colour: "green",
        shape: "bar",
        ifAny: true,
        value: (slot) => market.powerKw(slot.community_kwh),
      },
      {
        label: "Exported",
        colour: "orange",
        shape: "bar",
        ifAny: true,
        value: (slot) => slot.export_kwh && -market.powerKw(slot.export_kwh),
      },
      { label: "Planned import", colour: "ink", shape: "line", value: planned },
      { label: "Import limit", colour: "red", shape: "dashed", value: (slot) => slot.limit_kw },
    ]);
  });

  return [
    title,
    alerts(screen),
    firstSteps(screen, { needsPrices: true, needsChargers: false }),
    summary,
    card("Exchange with the grid", power),
    bills,
    columns(card("Prices", prices), card("Plans", plans)),
    carsCard(screen),
  ];
}

const remarks = (market, day) => [
  day.status === "open" &&
    notice(
      "info",
      "Not planned yet.",
      `The plan is made from ${market.calendar.when(day.plan_at)}, once a member has sent wishes.`,
    ),
  day.plans.at(-1)?.prices_guessed &&
    notice("warning", "Some prices were missing,", "so the plan uses those of the day before."),
  shortfallNotices(day.shortfalls),
];

const dayFigures = (market, day, sharedKwh) =>
  stats(
    ["Cost together", market.money(day.cost), `for ${count(day.members, "home")}`],
    ["Cost alone", market.money(day.cost_alone), "each home for itself"],
    savingFigure(market, day.cost, day.cost_alone),
    ["Shared among homes", kwh(sharedKwh), day.status !== "over" && "so far"],
  );

function planList({ calendar }, plans) {
  if (!plans.length) return empty("No plan yet");
  const line = (plan) => [
    `Plan ${plan.number}, from ${calendar.timeOf(plan.start)}`,
    plan.number === 1 ? "The first" : capitalised(causesInWords(plan.causes)),
  ];
  return [facts(...plans.slice(-PLANS_SHOWN).reverse().map(line)), muted(quality(plans.at(-1)))];
}

function quality({ gap }) {
  if (gap === null) return "The latest was made by a simple rule, with no proof of how good it is.";
  return `No plan can beat the latest by more than ${number(Math.max(1, Math.ceil(gap * 10_000)) / 100)}%.`;
}

/** The chart shows the same page of members as the table. */
function billCards(screen, date) {
  const { market } = screen;
  const money = (amount) => market.money(amount);
  const nothing = ["No bills yet", "They follow the day’s first plan."];
  const chart = bars("Bills beside bills alone", {
    heading: "Member",
    title: `${market.currency}; below 0 the member is paid`,
    text: money,
    nothing,
  });
  const rows = pagedTable(screen, {
    columns: [
      ["Member", (bill) => link(market.href("statements", bill.member_id), named(bill.member))],
      ["Rank", (bill) => number(bill.rank), "number"],
      ["Bill", (bill) => money(bill.bill), "number"],
      ["Alone", (bill) => money(bill.bill_alone), "number"],
      ["Saving", (bill) => money(bill.bill === null ? null : bill.bill_alone - bill.bill), "number"],
    ],
    async fetch(query) {
      const page = await namedPage(market, `/days/${date()}/bills`, query);
      chart.draw(
        page.items.filter((bill) => bill.bill !== null).map((bill) => ({ ...bill, name: bill.member })),
        [
          { label: "In the community", colour: "accent", value: (bill) => bill.bill },
          { label: "Alone", colour: "grey", value: (bill) => bill.bill_alone },
        ],
      );
      return page;
    },
    nothing: () => empty(...nothing),
    limit: BILLS_SHOWN,
  });
  return Object.assign(
    columns(card("Bills beside bills alone", chart), card("Bills and ranks", h("div.stack.brief", rows))),
    {
      load: rows.load,
    },
  );
}
