// The settings that every market has, and that can change.

import { more, numberField, row } from "../ui/fields.js";

export const limitField = (settings) =>
  numberField("import_limit_kw", "Import limit", settings.import_limit_kw, {
    unit: "kW",
    hint: "The most that the connection carries.",
  });

export const tariffFields = (settings) =>
  row(
    numberField("feed_in_price", "Feed-in price", settings.feed_in_price ?? 0, { unit: "per kWh", signed: true }),
    numberField("grid_fee", "Grid fee", settings.grid_fee ?? 0, { unit: "per kWh", signed: true }),
  );

export const rareFields = (settings) =>
  more(
    "Tax and gate",
    row(
      numberField("price_factor", "Price factor", settings.price_factor ?? 1, {
        hint: "Multiplies the energy price, as for tax.",
      }),
      numberField("gate_seconds", "Gate", settings.gate_seconds ?? 30, {
        unit: "seconds",
        hint: "Orders close this long before a slot.",
      }),
    ),
  );
