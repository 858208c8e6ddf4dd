// Changing or retiring a member or a charger.

import { button, named } from "../ui/blocks.js";
import { closeDialogs, confirmDialog, formDialog } from "../ui/dialog.js";

const isGroup = (value) => value?.constructor === Object;

/** The entries of `values` that differ from those in `before`. Of a group, only the parts that differ. */
function differences(values, before) {
  return Object.entries(values).flatMap(([name, value]) => {
    if (!isGroup(value) || !before[name]) return value === before[name] ? [] : [[name, value]];
    const parts = differences(value, before[name]);
    return parts.length ? [[name, Object.fromEntries(parts)]] : [];
  });
}

/**
 * Send only what differs from the values that the form began with. Sending the rest could undo what happened
 * meanwhile, such as a storage level that has moved. The API takes a group such as `storage` only whole, so its other
 * parts come from `present()`. Gives whether anything differed.
 */
export async function sendChanges(market, path, values, before, present) {
  const changes = differences(values, before);
  if (!changes.length) return false;
  const now = await present();
  const whole = ([name, value]) => [name, isGroup(value) ? { ...values[name], ...now[name], ...value } : value];
  await market.send("PATCH", path, Object.fromEntries(changes.map(whole)));
  return true;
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

  const save = (values) => sendChanges(market, path, values, thing, () => market.get(path)).then(refresh);
  formDialog(["Edit ", named(thing.name)], fields, "Save", save, {
    controls: button("Retire…", retire, "danger.apart"),
  });
}
