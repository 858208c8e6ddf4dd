// A member's day in the community: its bill beside the bill alone, and when everything runs.

import { timeline } from "../charts/timeline.js";
import { HOUR, ms, runsOf } from "../core/calendar.js";
import { h, live } from "../core/dom.js";
import { kw, number } from "../core/format.js";
import { button, card, empty, facts, muted, notice, stats } from "../ui/blocks.js";
import { dayHeading } from "../ui/day.js";
import { formDialog } from "../ui/dialog.js";
import { action, toast } from "../ui/feedback.js";
import { checkField, numberField, row, selectField, timeField } from "../ui/fields.js";
import { instantOf, refuse } from "../ui/form.js";
import { inList, savingFigure, shortfallNotices, spanOf } from "./plans.js";

export default function homePage(screen) {
  const { market, account } = screen;
  const [title, date] = dayHeading(screen, "home");
  const own = () => `/days/${date()}/members/${account.member_id}`;
  const bill = live((day, schedule) => (schedule ? billInWords(market, day, schedule) : notPlanned(market, day)));
  const appliances = live((day, schedule) => [
    schedule?.appliances.length
      ? facts(...schedule.appliances.map((slots, at) => [`Appliance ${at + 1}`, hoursInWords(market, day, slots)]))
      : muted("None is planned."),
    day.status !== "over" &&
      h(
        "div.controls",
        button("Add an appliance", () => applianceDialog(screen, day, own())),
        // Appliances are known by their place in the list, which must not shift once one may have run.
        day.status !== "running" &&
          schedule?.appliances.length > 0 &&
          action("Remove one", () => removalDialog(screen, own())),
      ),
  ]);
  const chart = timeline(market, "Your home’s power", {
    left: { title: "kW; below 0 it gives", text: kw },
    nothing: ["No schedule yet"],
  });

  screen.watch(async () => {
    const [day, bills] = await Promise.all([market.get(`/days/${date()}`), market.get(`/days/${date()}/bills`)]);
    const schedule = bills.items.length ? await market.get(`${own()}/schedule`) : null;
    const carKw = schedule?.ev_kw.map((power, at) => power || schedule.charger_kw[at]);
    bill.show(day, schedule);
    appliances.show(day, schedule);
    chart.draw(spanOf(market, day), [
      { label: "Storage", colour: "purple", shape: "bar", ifAny: true, value: inList(schedule?.storage_kw) },
      { label: "Car", colour: "sky", shape: "bar", ifAny: true, value: inList(carKw) },
      { label: "Whole home", colour: "ink", shape: "line", value: inList(schedule?.net_kw) },
    ]);
  });

  return [title, card("Your bill", bill), card("Schedule", chart), card("Appliances", appliances)];
}

const notPlanned = (market, day) =>
  empty(
    "Your home is in no plan for this day",
    day.status !== "over" && `It joins once it has sent its wishes, from ${market.calendar.when(day.plan_at)} on.`,
  );

function billInWords(market, day, schedule) {
  const { bill, bill_alone: alone, rank } = schedule;
  const amount = (value) => market.money(Math.abs(value));
  const words = () =>
    `Keep to the plan and you ${bill < 0 ? "earn" : "pay"} ${amount(bill)}. Alone you would ${alone < 0 ? "earn" : "pay"} ${amount(alone)}.`;
  return [
    bill === null
      ? muted("This day has no bill beside a bill alone yet. The statement shows what is posted.")
      : h("p.lead", words()),
    !schedule.up_to_date && notice("info", null, "Your latest wishes are waiting to be planned."),
    shortfallNotices(schedule.shortfalls),
    stats(savingFigure(market, bill, alone), rank && ["Rank", rank, "higher is better"], [
      schedule.posted < 0 ? "Earned so far" : "Billed so far",
      amount(schedule.posted),
    ]),
  ];
}

function hoursInWords({ calendar, slotMs }, day, slots) {
  const runs = runsOf(
    slots.map((index) => ms(day.start) + index * slotMs),
    slotMs,
  );
  return runs.length ? runs.map(({ start, end }) => h("div", calendar.span(start, end))) : "Does not run";
}

async function removalDialog(screen, path) {
  const { market } = screen;
  const wishes = await market.get(`${path}/wishes`);
  const hours = (slots) => number((slots * market.slotMs) / HOUR);
  const choices = wishes.appliances.map((one, at) => [
    at,
    `Appliance ${at + 1}: ${kw(one.power_kw)} for ${hours(one.slots)} h`,
  ]);
  async function remove({ place }) {
    await market.send("PUT", `${path}/wishes`, { ...wishes, appliances: wishes.appliances.toSpliced(place, 1) });
    toast("Removed. It goes once the day is planned again.");
    await screen.refresh();
  }
  formDialog("Remove an appliance", selectField("place", "Appliance", 0, choices), "Remove", remove, {
    kind: "danger",
  });
}

/** Adds to the wishes that the home has sent, and leaves the rest of them as they are. */
function applianceDialog(screen, day, path) {
  const { market } = screen;
  const slotOf = (name, time, round) =>
    round((instantOf(market.calendar, day.date, time, name) - ms(day.start)) / market.slotMs);
  const fields = [
    day.status === "running" && muted("This day has begun, so the rest of it is planned again, at your cost."),
    row(numberField("power_kw", "Power", "", { unit: "kW" }), numberField("hours", "Runs for", "", { unit: "hours" })),
    row(timeField("earliest", "Not before", "08:00"), timeField("latest", "Done by", "22:00")),
    checkField("interruptible", "It may pause and go on", false),
  ];
  formDialog("Add an appliance", fields, "Add", async ({ hours, ...given }) => {
    const slots = Math.ceil((hours * HOUR) / market.slotMs);
    const earliest = slotOf("earliest", given.earliest, Math.ceil);
    const latest = given.latest === "00:00" ? day.slots : slotOf("latest", given.latest, Math.floor);
    if (!(given.power_kw > 0)) throw refuse("power_kw", "Must be more than 0.");
    if (slots < 1) throw refuse("hours", "Must be more than 0.");
    if (latest - earliest < slots) throw refuse("latest", "That leaves too little time for it to run.");
    const wishes = (await market.find(`${path}/wishes`)) ?? { appliances: [] };
    await market.send("PUT", `${path}/wishes`, {
      ...wishes,
      appliances: [...wishes.appliances, { ...given, slots, earliest, latest }],
    });
    toast("Added. It appears once the day is planned.");
    await screen.refresh();
  });
}
