// A member of the broker's market: the price, its own results, and its report for the next open slot.

import { iso, ms } from "../core/calendar.js";
import { live } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { card, facts, heading, muted, stats } from "../ui/blocks.js";
import { toast } from "../ui/feedback.js";
import { numberField, row } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { brokerPriceChart } from "./today.js";

export default function tradePage(screen) {
  const { market } = screen;
  const own = async (start) => {
    const lists = await Promise.all(["supply", "demand"].map((side) => market.get(`/slots/${iso(start)}/${side}`)));
    return lists.map(({ items }) => items[0] ?? null);
  };
  const price = brokerPriceChart(market);
  const results = live((sale, purchase) => [
    sale?.why && [
      stats(
        ["You sold", kwh(sale.sold_kwh)],
        ["At", market.price(sale.price), "per kWh"],
        ["You keep", kwh(sale.kept_kwh)],
      ),
      muted(sale.why),
    ],
    purchase?.why && [
      stats(
        ["You bought", kwh(purchase.bought_kwh)],
        ["At", market.price(purchase.price), "per kWh"],
        ["You gave up", kwh(purchase.curtailed_kwh)],
      ),
      muted(purchase.why),
    ],
    !sale?.why && !purchase?.why && muted("You did not sell or buy in this slot."),
  ]);
  const reported = live((start, supply, demand) =>
    facts(
      ["Slot", market.calendar.span(start, ms(start) + market.slotMs)],
      ["Reported to sell", supply ? kwh(supply.energy_kwh) : "Nothing"],
      ["Reported to buy", typeof demand?.demand_kwh === "number" ? kwh(demand.demand_kwh) : "What your cars can take"],
    ),
  );

  screen.watchSlots(async () => {
    price.load(await market.days(market.runningDay));
    results.show(...(market.runningSlot === null ? [] : await own(market.runningSlot)));
  });
  screen.watch(async () => reported.show(market.settings.open_slot, ...(await own(market.settings.open_slot))));

  return [
    heading("Trade"),
    card("This slot", results),
    card("Next slot", reported, reportForm(screen)),
    card("Today’s price", price),
  ];
}

function reportForm(screen) {
  const { market } = screen;
  const fields = row(
    numberField("energy_kwh", "To sell", "", { unit: "kWh", optional: true, hint: "Added to what is left unsold." }),
    numberField("demand_kwh", "To buy", "", {
      unit: "kWh",
      optional: true,
      hint: "The most, for your plugged-in cars.",
    }),
  );
  return form(fields, "Report", async ({ energy_kwh, demand_kwh }) => {
    if (energy_kwh === null && demand_kwh === null) throw refuse("energy_kwh", "Enter energy to sell, or to buy.");
    await market.reload();
    const slot = `/slots/${market.settings.open_slot}`;
    if (energy_kwh !== null) await market.send("PUT", `${slot}/supply`, { energy_kwh });
    if (demand_kwh !== null) await market.send("PUT", `${slot}/demand`, { demand_kwh });
    toast(`Reported for ${market.calendar.when(market.settings.open_slot)}.`);
    await screen.refresh();
  });
}
