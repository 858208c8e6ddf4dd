// Where a slot's energy came from, and where it went other than into cars. The import's two parts come first,
// so that in a stack they stand against the limit.

const less = (whole, part) => (whole === null ? null : Math.max(0, whole - (part ?? 0)));

export const SOURCES = [
  { label: "Grid", colour: "blue", kwh: (slot) => less(slot.import_kwh, slot.members_kwh) },
  { label: "Members", colour: "green", kwh: (slot) => slot.members_kwh },
  { label: "Renewables", colour: "orange", kwh: (slot) => less(slot.renewables_kwh, slot.curtailed_kwh) },
  { label: "Battery", colour: "purple", kwh: (slot) => slot.discharge_kwh },
];

export const SINKS = [
  { label: "Into the battery", colour: "sky", kwh: (slot) => slot.charge_kwh },
  { label: "Exported", colour: "grey", kwh: (slot) => slot.export_kwh },
];

export const intoCarsKwh = (slot) => (slot.traded_kwh ?? 0) + (slot.swap_kwh ?? 0) + (slot.grid_kwh ?? 0);
