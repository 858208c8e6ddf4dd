// Each mechanism's pages live in a folder of its name, whose index.js exports:
//   operatorPages                  pages, as in shell/pages.js
//   memberPages(member, market)    the same, for one member
//   charging                       what a driver is told and may do: promises, hasPlan, canWait, canSwap, whyShort, note
//   settingsFields(settings)       fields for its settings; `settings` is {} for a new market
// and where it needs them:
//   presentSettings(market)        the settings to show, if not those stored
//   ignoresPrices                  true leaves out the page of prices
//   readsHomeMeter(member)         whether this member's bill follows a home meter
//   memberActions                  [label, run(screen, member)] for each row of the operator's list of members

export const MECHANISMS = [
  ["internal", "Internal market: a charging hub"],
  ["community", "Community: homes planned together"],
  ["broker", "Broker: off the grid"],
  ["routing", "Routing: cars among micro-grids"],
];

export const loadMechanism = (name) => import(`../${name}/index.js`);
export const mechanismName = (name) => MECHANISMS.find(([known]) => known === name)[1].split(":")[0];
