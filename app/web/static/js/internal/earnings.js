// What a seller has earned in a period.

import { bars } from "../charts/bars.js";
import { h, live } from "../core/dom.js";
import { kwh, sum, unsigned } from "../core/format.js";
import { card, stats } from "../ui/blocks.js";
import { periodPicker } from "../ui/statement.js";

const SELLING = ["sale", "sale_shortfall"];

export function earningsCard(screen) {
  const { market, account } = screen;
  const period = periodPicker(market, () => screen.refresh());
  const figures = live(
    (soldKwh, earned, extra) =>
      soldKwh > 0 &&
      stats(
        ["Sold", kwh(soldKwh)],
        ["Earned", market.money(earned)],
        [extra < 0 ? "Less" : "More", market.money(unsigned(extra)), "than feeding in"],
      ),
  );
  const chart = bars("Earnings against feeding in", {
    heading: "The same energy",
    title: market.currency,
    text: (amount) => market.money(amount),
    nothing: ["Nothing sold in this period", "You sell when cars bid at least your price."],
  });

  screen.watchSlots(async () => {
    const { sums } = await market.get(`/members/${account.member_id}/statement`, { ...period.query(), limit: 1 });
    const selling = sums.filter(({ kind }) => SELLING.includes(kind));
    const soldKwh = selling.find(({ kind }) => kind === "sale")?.energy_kwh ?? 0;
    const [earned, extra] = [sum(selling, (one) => one.amount), sum(selling, (one) => one.saving)];
    const rows = [
      { name: "Sold here", amount: earned },
      { name: "If fed in", amount: earned - extra },
    ];
    figures.show(soldKwh, earned, extra);
    chart.draw(soldKwh ? rows : [], [{ label: "Earnings", colour: "accent", value: (row) => row.amount }]);
  });

  return card("Earnings", h("div.filters", period.fields), figures, chart);
}
