// The operator makes a member a micro-grid, or changes one.

import { h } from "../core/dom.js";
import { muted, named } from "../ui/blocks.js";
import { formDialog } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";
import { checkField, more, selectField } from "../ui/fields.js";
import { onGlobe, placeFields, supplyFields } from "./places.js";

const CHARGERS_LISTED = 200;
const KINDS = [
  [true, "Latitude and longitude"],
  [false, "Kilometres on a plane"],
];

export async function microgridDialog({ market }, member) {
  const [own, any, chargers] = await Promise.all([
    market.get("/microgrids", { id: member.id }),
    market.get("/microgrids", { limit: 1 }),
    market.get("/chargers", { limit: CHARGERS_LISTED }),
  ]);
  const [grid = { charger_ids: [] }] = own.items;
  const listed = chargers.items.filter((charger) => !charger.retired_at);
  const fields = [
    any.items.length ? placeFields(onGlobe(any.items[0]), grid) : firstPlaceFields(),
    supplyFields(grid),
    more(
      "Chargers that stand there",
      listed.map(({ id, name }) => checkField(`chargers.${id}`, name, grid.charger_ids.includes(id))),
      chargers.next && muted(`These are the first ${CHARGERS_LISTED}. Assign others through the API.`),
      !listed.length && muted("The market has no chargers yet."),
    ),
  ];
  formDialog(
    ["Micro-grid of ", named(member.name)],
    fields,
    "Save",
    async ({ chargers: ticked = {}, kind, ...supply }) => {
      const ids = new Set([...grid.charger_ids, ...listed.map(({ id }) => id)].filter((id) => ticked[id] ?? true));
      await market.send("PUT", `/microgrids/${member.id}`, supply);
      await market.send("PUT", `/microgrids/${member.id}/chargers`, { charger_ids: [...ids] });
      toast("Saved.");
    },
  );
}

/** The first micro-grid decides which kind of place the market uses. */
function firstPlaceFields() {
  const place = h("div", placeFields(true));
  const onchange = () => place.replaceChildren(placeFields(kind.read()));
  const kind = selectField("kind", "Places are given as", true, KINDS, { onchange });
  return [kind, place];
}
