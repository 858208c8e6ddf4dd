// Numbers as they are shown. A value that is not known is a dash.

const formats = new Map();
const UNKNOWN = "–";

function format(value, options) {
  if (value === null || value === undefined) return UNKNOWN;
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat("en-GB", options));
  const text = formats.get(key).format(value);
  return text.replace("-", /[1-9]/.test(text) ? "−" : "");
}

/** A few Wh, as a short slot or a small cut has, must not read as 0. */
const usualDigits = (size) => (size < 1 ? 3 : size < 100 ? 2 : 1);

export const number = (value, digits = usualDigits(Math.abs(value))) =>
  format(value, { maximumFractionDigits: digits });

export const fixed = (value, digits) => format(value, { minimumFractionDigits: digits, maximumFractionDigits: digits });

const withUnit = (unit) => (value) => (value === null || value === undefined ? UNKNOWN : `${number(value)} ${unit}`);

export const kwh = withUnit("kWh");
export const kw = withUnit("kW");
export const km = withUnit("km");
export const percent = (share) => format(share, { style: "percent" });
export const count = (many, noun) => `${number(many, 0)} ${noun}${many === 1 ? "" : "s"}`;

/** `amount` may be the API's decimal string, which is rounded as the API rounds it and never made a float. */
export function money(amount, currency, digits) {
  const places = digits ? { minimumFractionDigits: digits, maximumFractionDigits: digits } : {};
  return format(amount, {
    style: "currency",
    currency,
    currencyDisplay: "narrowSymbol",
    roundingMode: "halfEven",
    ...places,
  });
}

export const unsigned = (amount) => String(amount).replace(/^-/, "");
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => capitalised(text) + (/[.?!]$/.test(text) ? "" : ".");

/** An API name such as `safe_rule` for which the console has no words of its own. */
export const plain = (name) => capitalised(name.replace(/[_-]/g, " "));

export const sum = (rows, value) => rows.reduce((total, row) => total + Number(value(row) ?? 0), 0);
