// The operator's map, with every micro-grid's load and price, and the holds.

import { h, live } from "../core/dom.js";
import { count, kwh, number, sum } from "../core/format.js";
import { alerts } from "../operator/alerts.js";
import { carsCard } from "../operator/cars.js";
import { firstSteps } from "../operator/first-steps.js";
import { card, columns, empty, heading, muted, named, stats } from "../ui/blocks.js";
import { selectField } from "../ui/fields.js";
import { pagedTable } from "../ui/table.js";
import { MOST_ON_MAP, holdColumns, holdsPage, loadMeasure, openHolds } from "./holds.js";
import { map } from "./map.js";

const STATES = [
  ["held", "Held"],
  ["waiting", "Waiting"],
  ["charging", "Charging"],
  ["done", "Done"],
  ["declined", "Declined"],
  ["expired", "Expired"],
  ["cancelled", "Cancelled"],
];

export default function overviewPage(screen) {
  const { market } = screen;
  const picture = map(market);
  const figures = live((...entries) => stats(...entries));
  const partial = muted(`The map and the figures hold the first ${MOST_ON_MAP} of each kind.`);
  const grids = pagedTable(screen, {
    columns: [
      ["Name", (grid) => named(grid.name)],
      ["Load", loadMeasure, "wide"],
      ["Price", (grid) => market.price(grid.price), "number"],
    ],
    fetch: (page) => market.get("/microgrids", page),
    nothing: () => empty("No micro-grid yet", "Under Members, give a member a place and an excess to sell."),
    limit: 8,
  });

  screen.watchSlots(async () => {
    const [all, holds] = await Promise.all([market.upTo(MOST_ON_MAP, "/microgrids"), openHolds(market), grids.load()]);
    const cars = (status) => number(holds.items.filter((hold) => hold.status === status).length);
    figures.show(
      ["Free energy", kwh(sum(all.items, (grid) => grid.free_kwh)), `at ${count(all.items.length, "micro-grid")}`],
      ["Cars waiting", cars("waiting"), "for the next round"],
      ["Cars with a hold", cars("held"), "on their way"],
      ["Cars charging", cars("charging")],
    );
    picture.draw(all.items, holds.items);
    partial.hidden = !all.more && !holds.more;
  });

  return [
    heading("Map", "Cars are shown where they asked from, with a line to the micro-grid that they were given."),
    alerts(screen),
    firstSteps(screen),
    figures,
    columns(card("Cars and micro-grids", picture, partial), card("Micro-grids", grids)),
    holdsCard(screen),
    carsCard(screen),
  ];
}

function holdsCard(screen) {
  const state = selectField("status", "State", "held", STATES, { onchange: () => rows.restart() });
  const rows = pagedTable(screen, {
    columns: holdColumns(screen.market),
    fetch: (page) => holdsPage(screen.market, { ...page, status: state.read() }),
    nothing: () => empty("No hold is in this state"),
    limit: 10,
  });
  screen.watchSlots(rows.load);
  return card("Holds", h("div.filters", state), rows);
}
