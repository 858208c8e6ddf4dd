// Times in a market's zone, whatever the browser's. An instant is epoch milliseconds or an RFC 3339 string;
// a day is "YYYY-MM-DD" and a time of day "HH:MM".

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const NEAR_DAYS = { "-1": "yesterday", 0: "today", 1: "tomorrow" };
const STAMP = /\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z/g;

export const ms = (instant) => (typeof instant === "number" ? instant : Date.parse(instant));
export const iso = (instant) => new Date(ms(instant)).toISOString().replace(".000", "");
export const addDays = (day, count) => iso(ms(day) + count * DAY).slice(0, 10);

export function addMonths(day, count) {
  const date = new Date(day);
  return iso(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + count)).slice(0, 10);
}

/** "Fri 15 Jan". */
export function dayName(day) {
  const date = new Date(day);
  return `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

export const fullDayName = (day) => `${dayName(day)} ${day.slice(0, 4)}`;

/** Joins the rising starts of slots into runs of neighbours: [{start, end}]. */
export function runsOf(starts, slotMs) {
  const runs = [];
  for (const start of starts) {
    if (runs.at(-1)?.end !== start) runs.push({ start });
    runs.at(-1).end = start + slotMs;
  }
  return runs;
}

export class Calendar {
  #format;
  #now;

  /** `now` gives the market's time. */
  constructor(zone, now) {
    const digits = { month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit" };
    this.#format = new Intl.DateTimeFormat("en-GB", { timeZone: zone, hourCycle: "h23", year: "numeric", ...digits });
    this.#now = now;
  }

  /** "YYYY-MM-DDTHH:MM" on the market's wall clock. */
  #wall(instant) {
    const part = Object.fromEntries(this.#format.formatToParts(ms(instant)).map(({ type, value }) => [type, value]));
    return `${part.year}-${part.month}-${part.day}T${part.hour}:${part.minute}`;
  }

  dayOf(instant) {
    return this.#wall(instant).slice(0, 10);
  }

  timeOf(instant) {
    return this.#wall(instant).slice(11);
  }

  get today() {
    return this.dayOf(this.#now());
  }

  /** When the wall clock shows this time, earliest first: never if the clocks skip it, twice if they go back. */
  instantsAt(day, time) {
    const wall = `${day}T${time}`;
    const asUtc = ms(`${wall}Z`);
    const offsets = [asUtc - DAY, asUtc + DAY].map((near) => ms(`${this.#wall(near)}Z`) - near);
    return [...new Set(offsets)].map((offset) => asUtc - offset).filter((instant) => this.#wall(instant) === wall);
  }

  /** Some zones skip midnight when their clocks go forward. */
  startOf(day) {
    return ["00:00", "01:00", "02:00"].flatMap((time) => this.instantsAt(day, time))[0];
  }

  /** "today", "tomorrow", "yesterday" or "Fri 15 Jan". */
  relativeDay(day) {
    const named = day.slice(0, 4) === this.today.slice(0, 4) ? dayName(day) : fullDayName(day);
    return NEAR_DAYS[(ms(day) - ms(this.today)) / DAY] ?? named;
  }

  /** "07:00 tomorrow", or "07:00 on Fri 15 Jan". */
  when(instant) {
    const day = this.relativeDay(this.dayOf(instant));
    return `${this.timeOf(instant)} ${/\d/.test(day) ? "on " : ""}${day}`;
  }

  /** "Fri 15 Jan 2027, 07:00". */
  stamp(instant) {
    return `${fullDayName(this.dayOf(instant))}, ${this.timeOf(instant)}`;
  }

  /** "07:00–07:15". */
  span(start, end) {
    return `${this.timeOf(start)}–${this.timeOf(end)}`;
  }

  /** "02:00–04:45 tomorrow", or "22:00 today to 07:00 tomorrow". */
  period(start, end) {
    const day = this.dayOf(start);
    if (day !== this.dayOf(ms(end) - 1)) return `${this.when(start)} to ${this.when(end)}`;
    return `${this.span(start, end)} ${this.relativeDay(day)}`;
  }

  /** The API's messages name times in UTC. */
  localised(text) {
    return text.replace(STAMP, (stamp) => this.when(stamp));
  }
}
