// Weekly time-of-use tables for the energy price, the feed-in price and the grid fee.

import { fill, h } from "../core/dom.js";
import { capitalised } from "../core/format.js";
import { badge, button, cardWith, columns, heading, linkButton } from "../ui/blocks.js";
import { confirmDialog } from "../ui/dialog.js";
import { toast } from "../ui/feedback.js";
import { Mistake, numberField, row, timeField } from "../ui/fields.js";
import { form, refuse } from "../ui/form.js";
import { comingPricesCard } from "./price-chart.js";
import { PRICE_SERIES } from "./series.js";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const NEW_PERIOD = { days: DAYS.slice(0, 5), from: "17:00", to: "21:00" };
const OVERLAP = /periods\[(\d+)\] and periods\[(\d+)\] overlap on (\w+) at (\S+)/;

export default function tariffsPage(screen) {
  const { market, args } = screen;
  const [name, label] = PRICE_SERIES.find(([known]) => known === args[0]) ?? PRICE_SERIES[0];
  const path = `/tariffs/${name}`;
  const [state, editor] = [h("div.live"), h("div.live")];

  function edit(tariff) {
    fill(state, tariff ? badge("good", "In use") : badge("neutral", "No tariff"));
    fill(editor, tariffForm(market, tariff, save, tariff && button("Remove the tariff…", askToRemove, "danger.apart")));
  }

  async function save(tariff) {
    edit(await market.send("PUT", path, tariff));
    toast("Saved. It holds from the next slot.");
    await screen.refresh();
  }

  function askToRemove() {
    const left = name === "price" ? "then have no price" : "then use the market’s setting";
    confirmDialog("Remove this tariff?", `Slots without a value of their own ${left}.`, "Remove", async () => {
      await market.send("DELETE", path);
      edit(null);
      await screen.refresh();
    });
  }

  // Only once, so that a refresh does not take away what is being typed.
  screen.watchSlots(async () => editor.firstChild || edit(await market.find(path)));

  const ways = PRICE_SERIES.map(([other, text]) =>
    linkButton(market.href("tariffs", other), text, { "aria-current": other === name && "true" }),
  );
  return [
    heading("Weekly tariffs", "A tariff holds wherever no file or value is stored.", ways),
    columns(cardWith(label, state, editor), h("div.stack", comingPricesCard(screen))),
  ];
}

function tariffForm(market, tariff, save, controls) {
  const periods = h("div.fields.periods");
  let made = 0;

  function add(period) {
    const remove = () => (group.remove(), another.focus());
    const group = periodFields(market, `periods.${made++}`, period, remove);
    return periods.appendChild(group);
  }

  function submit({ default: usual, periods: given = {} }) {
    const keys = Object.keys(given);
    return save({ default: usual, periods: Object.values(given) }).catch((error) => {
      const [, earlier, later, day, time] = OVERLAP.exec(error.message) ?? [];
      if (!day) throw error;
      const { from, to } = given[keys[earlier]];
      throw refuse(`periods.${keys[later]}.from`, `Overlaps ${from}–${to} on ${capitalised(day)} at ${time}.`);
    });
  }

  const another = button("Add a period", () => add(NEW_PERIOD).querySelector("input").focus());
  tariff?.periods.forEach(add);
  const fields = [
    numberField("default", "Outside the periods", tariff?.default, { unit: market.priceUnit, signed: true }),
    periods,
    h("p.hint", "A period that runs over midnight belongs to the day on which it begins."),
    h("div", another),
  ];
  return form(fields, "Save tariff", submit, { controls });
}

const periodFields = (market, name, { days, from, to, value }, remove) =>
  h(
    "div.fields.period",
    { role: "group", "aria-label": "Period" },
    daysField(`${name}.days`, days),
    row(
      timeField(`${name}.from`, "From", from),
      // A time input has no 24:00, and an end of 00:00 means the same.
      timeField(`${name}.to`, "To", to === "24:00" ? "00:00" : to),
      numberField(`${name}.value`, "Value", value, { unit: market.priceUnit, signed: true }),
    ),
    h("div", button("Remove this period", remove, "quiet")),
  );

function daysField(name, chosen) {
  const boxes = DAYS.map((day) => h("input", { type: "checkbox", checked: chosen.includes(day) }));
  const fault = h("p.fault", { hidden: true });
  const days = boxes.map((box, at) => h("label", box, capitalised(DAYS[at])));
  return Object.assign(h("div.field", { "data-name": name }, h("div.days", days), fault), {
    input: boxes[0],
    read() {
      if (!boxes.some((box) => box.checked)) throw new Mistake("Pick at least one day.");
      return DAYS.filter((_, at) => boxes[at].checked);
    },
    fail: (text) => (fill(fault, text).hidden = !text),
  });
}
