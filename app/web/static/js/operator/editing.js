// Changing or retiring a member or a charger.

import { button, named } from "../ui/blocks.js";
import { closeDialogs, confirmDialog, formDialog } from "../ui/dialog.js";

const same = (given, stored) =>
  given?.constructor === Object
    ? Boolean(stored) && Object.keys(given).every((name) => same(given[name], stored[name]))
    : given === stored;

/**
 * Send only the values that differ from those that the form began with. Sending the rest could undo what happened
 * meanwhile, such as a storage level that has moved. Gives whether there were any.
 */
export async function sendChanges(market, path, values, before) {
  const changes = Object.entries(values).filter(([name, value]) => !same(value, before[name]));
  if (changes.length) await market.send("PATCH", path, Object.fromEntries(changes));
  return changes.length > 0;
}

export function editDialog(screen, path, thing, fields, retiring) {
  const { market } = screen;
  const refresh = () => screen.refresh();

  function retire() {
    closeDialogs();
    confirmDialog(["Retire ", named(thing.name), "?"], retiring, "Retire", () =>
      market.send("DELETE", path).then(refresh),
    );
  }

  const save = (values) => sendChanges(market, path, values, thing).then(refresh);
  formDialog(["Edit ", named(thing.name)], fields, "Save", save, {
    controls: button("Retire…", retire, "danger.apart"),
  });
}
