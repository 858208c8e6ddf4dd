// A member's own micro-grid: its load and price, and reporting what it has.

import { fill, h, live } from "../core/dom.js";
import { kwh } from "../core/format.js";
import { card, heading, stats } from "../ui/blocks.js";
import { toast } from "../ui/feedback.js";
import { more } from "../ui/fields.js";
import { form } from "../ui/form.js";
import { loadMeasure } from "./holds.js";
import { onGlobe, placeFields, supplyFields } from "./places.js";

export default function microgridPage(screen) {
  const { market, account } = screen;
  const path = `/microgrids/${account.member_id}`;
  const editor = h("div.live");
  const state = live((grid) => [
    stats(
      ["Price", market.price(grid.price), "per kWh at this load"],
      ["Free", kwh(grid.free_kwh), `reported at ${market.calendar.when(grid.reported_at)}`],
    ),
    loadMeasure(grid),
  ]);

  async function report(values) {
    await market.send("PUT", path, values);
    toast("Reported.");
    await screen.refresh();
  }

  const fields = (grid) => [supplyFields(grid), more("Place", placeFields(onGlobe(grid), grid))];

  screen.watch(async () => {
    const grid = await market.get(path);
    state.show(grid);
    if (!editor.firstChild) fill(editor, form(fields(grid), "Report", report));
  });

  return [heading("Your micro-grid"), card("Right now", state), card("Report what you have", editor)];
}
