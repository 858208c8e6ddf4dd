// Which pages an account has. A page is {name, label, load}, where `load` imports a module whose default export
// takes a `Screen` and gives the page's elements. One without a label has no tab, and names the tab that it is `under`.
// The console opens on the page that `isStart`, or else on the first.

const meterPage = (name) => async () => ({ default: (await import("../operator/meter.js"))[name] });

const MARKETS = { name: "markets", load: () => import("../operator/markets.js") };
const STATEMENT = { name: "statement", label: "Statement", load: () => import("../member/statement.js") };
const OWN_METER = { name: "meter", under: "statement", load: meterPage("homeMeterPage") };
const OPERATOR = [
  { name: "members", label: "Members", load: () => import("../operator/members.js") },
  { name: "chargers", label: "Chargers", load: () => import("../operator/chargers.js") },
  { name: "prices", label: "Prices", load: () => import("../operator/series.js") },
  { name: "statements", label: "Statements", load: () => import("../operator/statements.js") },
  { name: "settings", label: "Settings", load: () => import("../operator/settings.js") },
  { name: "session", under: "today", load: () => import("../operator/session.js") },
  { name: "tariffs", under: "prices", load: () => import("../operator/tariffs.js") },
  { name: "tags", under: "members", load: () => import("../operator/tags.js") },
  { name: "home-meter", under: "members", load: meterPage("homeMeterPage") },
  { name: "charger-meter", under: "chargers", load: meterPage("chargerMeterPage") },
];

export async function pagesFor(account, market, mechanism) {
  if (!market) return [MARKETS];
  if (account.role !== "member") {
    return [
      ...mechanism.operatorPages,
      ...OPERATOR.filter(({ name }) => name !== "prices" || !mechanism.ignoresPrices),
    ];
  }
  account.member = await market.get(`/members/${account.member_id}`);
  return [...(await mechanism.memberPages(account.member, market)), STATEMENT, OWN_METER];
}
