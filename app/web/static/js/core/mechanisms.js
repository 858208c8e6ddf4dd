// Each mechanism's pages live in a folder of its name, whose index.js exports:
//   operatorPages, memberPages(member)   pages, as in shell/pages.js
//   settingsFields(settings)             fields for its settings; `settings` is {} for a new market

export const MECHANISMS = [
  ["internal", "Internal market: a charging hub"],
  ["community", "Community: homes planned together"],
  ["broker", "Broker: off the grid"],
  ["routing", "Routing: cars among micro-grids"],
];

export const loadMechanism = (name) => import(`../${name}/index.js`);
export const mechanismName = (name) => MECHANISMS.find(([known]) => known === name)[1].split(":")[0];
