// Settings that several mechanisms share.

import { numberField, row } from "./fields.js";

/** How the grid price follows from the energy price. */
export const gridPriceFields = (settings) =>
  row(
    numberField("grid_fee", "Grid fee", settings.grid_fee ?? 0, {
      unit: "per kWh",
      signed: true,
      hint: "Added to the energy price.",
    }),
    numberField("price_factor", "Price factor", settings.price_factor ?? 1, {
      hint: "Multiplies the energy price, as for tax.",
    }),
  );

/** For a market with a connection to the grid. */
export const connectionFields = (settings) => [
  row(
    numberField("import_limit_kw", "Import limit", settings.import_limit_kw, {
      unit: "kW",
      hint: settings.id ? "Lowering it can cut promises." : "The most that the connection carries.",
    }),
    numberField("feed_in_price", "Feed-in price", settings.feed_in_price ?? 0, {
      unit: "per kWh",
      signed: true,
      hint: "What the grid pays.",
    }),
  ),
  gridPriceFields(settings),
];

/** For a market whose chargers may share no connection. */
export const sharedLimitField = (settings) =>
  numberField("import_limit_kw", "Shared limit", settings.import_limit_kw ?? 0, {
    unit: "kW",
    hint: "The most that all chargers draw together, or 0 if they share no connection.",
  });

export const gateField = (settings) =>
  numberField("gate_seconds", "Gate", settings.gate_seconds ?? 30, {
    unit: "seconds",
    hint: "Orders close this long before a slot.",
  });
