// The pages about one charger's or one home's meters. Their address holds its id, and perhaps a flagged reading's time.

import { ms } from "../core/calendar.js";
import { fill, h } from "../core/dom.js";
import { heading, named } from "../ui/blocks.js";
import { chargerMeters, homeMeters, readingsCard } from "../ui/meter.js";

const NOTE = "Readings correct the bills, however late they come. A flagged one is left out.";

export const chargerMeterPage = (screen) => meterPage(screen, `/chargers/${Number(screen.args[0])}`, chargerMeters);
export const homeMeterPage = (screen) =>
  meterPage(screen, `/members/${screen.account.member_id ?? Number(screen.args[0])}`, homeMeters);

function meterPage(screen, path, metersOf) {
  const page = h("div.live");
  let readings;
  screen.watch(async () => {
    if (!readings) {
      const holder = await screen.market.get(path);
      readings = await readingsCard(screen, metersOf(holder), ms(screen.args[1] ?? ""));
      fill(page, heading(["Meter of ", named(holder.name)], NOTE), readings);
    }
    await readings.load();
  });
  return page;
}
