// Tables, and lists that the API hands out a page at a time. On a phone each row becomes a small card.

import { h, live } from "../core/dom.js";
import { button, empty } from "./blocks.js";

const ROWS = 25;
const TYPING_MS = 250;

/** A column is [heading, cell(row), kind], where kind is "number", "wide", "state" or "actions". */
export function table(columns, rows) {
  const shown = columns.filter(Boolean);
  const headings = shown.map(([title, , kind]) =>
    h("th", { scope: "col", class: kind }, kind === "actions" ? h("span.unseen", title) : title),
  );
  const cells = (row) => shown.map(([title, cell, kind]) => h("td", { class: kind, "data-label": title }, cell(row)));
  return h(
    "table",
    h("thead", h("tr", headings)),
    h(
      "tbody",
      rows.map((row) => h("tr", cells(row))),
    ),
  );
}

/**
 * One page of a list at a time. `fetch({cursor, limit})` gives the API's page, and `nothing()` stands for an empty list.
 * The element has `load()` for the screen to watch, `rewind()` to go back to the first page, and `restart()` to do
 * that and load, as after a change of filter.
 */
export function pagedTable(screen, { columns, fetch, nothing, limit = ROWS }) {
  let cursors = [null];
  const turn = (to) => {
    cursors = to;
    screen.refresh();
  };
  const element = live((rows, next, trail) => {
    if (!rows.length) return nothing();
    const first = (trail.length - 1) * limit + 1;
    const pager = h(
      "nav.pager",
      { "aria-label": "Pages" },
      h("span.muted", `Rows ${first} to ${first + rows.length - 1}`),
      button("Previous", () => turn(trail.slice(0, -1)), "plain", { disabled: trail.length === 1 }),
      button("Next", () => turn([...trail, next]), "plain", { disabled: !next }),
    );
    return [table(columns, rows), (next || trail.length > 1) && pager];
  });
  element.rewind = () => (cursors = [null]);
  element.restart = () => turn([null]);
  element.load = async () => {
    const trail = cursors;
    const page = await fetch({ cursor: trail.at(-1), limit });
    if (page.items.length || trail.length === 1) return element.show(page.items, page.next, trail);
    cursors = trail.slice(0, -1);
    return element.load();
  };
  return element;
}

/** A page of one of the market's lists, with its members' and chargers' names. */
export async function namedPage(market, path, query) {
  const page = await market.get(path, query);
  return { ...page, items: await market.named(page.items) };
}

/** Calls `search` once the typing pauses. */
export function searchBox(label, search) {
  let timer;
  const oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(search, TYPING_MS);
  };
  return h("input.search", { type: "search", "aria-label": label, placeholder: label, maxlength: 200, oninput });
}

/** The "members" or "chargers", with a search by name. Gives the search box and the table. */
export function searchableTable(screen, list, columns, nothing) {
  const box = searchBox("Find by name", () => rows.restart());
  const rows = pagedTable(screen, {
    columns,
    fetch: (page) => screen.market.get(`/${list}`, { ...page, name: box.value.trim() }),
    nothing: () => (box.value.trim() ? empty("No name matches") : nothing()),
  });
  screen.watch(rows.load);
  return [box, rows];
}
