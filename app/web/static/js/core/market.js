// One market as the pages see it: its settings, its clock, and the API below its path.

import { Calendar, MINUTE, addDays, iso, ms } from "./calendar.js";
import { money } from "./format.js";

const PAGE_ITEMS = 1000;

export class Market {
  constructor(api, settings) {
    this.api = api;
    this.settings = settings;
    this.id = settings.id;
    this.currency = settings.currency;
    this.path = `/markets/${settings.id}`;
    this.slotMs = settings.slot_minutes * MINUTE;
    this.onTestClock = settings.test_clock !== null;
    this.calendar = new Calendar(settings.timezone, () => this.now);
  }

  static async load(api, id) {
    return new Market(api, await api.get(`/markets/${encodeURIComponent(id)}`));
  }

  async reload() {
    const settings = await this.get("");
    // Answers can overtake each other, and time does not run backwards.
    if (ms(settings.next_slot) >= this.nextSlot) this.settings = settings;
  }

  /** The market's time as of the last reload. The browser's clock is never asked. */
  get now() {
    return ms(this.settings.now);
  }

  get firstSlot() {
    return ms(this.settings.first_slot);
  }

  get nextSlot() {
    return ms(this.settings.next_slot);
  }

  /** The slot whose setpoints hold now: on a test clock the one cleared last. Null before the first. */
  get runningSlot() {
    const start = Math.min(this.slotAt(this.now), this.nextSlot - this.slotMs);
    return start < this.firstSlot ? null : start;
  }

  get runningDay() {
    return this.calendar.dayOf(this.runningSlot ?? this.now);
  }

  slotAt(instant) {
    return this.firstSlot + Math.floor((ms(instant) - this.firstSlot) / this.slotMs) * this.slotMs;
  }

  /** The mean power of a slot's energy. */
  powerKw(energyKwh) {
    return energyKwh === null || energyKwh === undefined ? null : (energyKwh * 60) / this.settings.slot_minutes;
  }

  /** The energy of a slot at this mean power. */
  energyKwh(powerKw) {
    return (powerKw * this.settings.slot_minutes) / 60;
  }

  money(amount, digits) {
    return money(amount, this.currency, digits);
  }

  price(perKwh) {
    return money(perKwh, this.currency, 3);
  }

  get priceUnit() {
    return `${this.currency}/kWh`;
  }

  /** The address of one of this market's pages. */
  href(...parts) {
    return ["#", this.id, ...parts].join("/");
  }

  get(path, query) {
    return this.api.get(this.path + path, query);
  }

  /** As `get`, but null if there is no such thing. */
  find(path) {
    return this.get(path).catch((error) => (error.status === 404 ? null : Promise.reject(error)));
  }

  send(method, path, body, query) {
    return this.api.send(method, this.path + path, body, query);
  }

  /** Up to `most` items of a list, and whether it has more. */
  async upTo(most, path, query) {
    const items = [];
    let cursor = null;
    do {
      const page = await this.get(path, { ...query, cursor, limit: Math.min(PAGE_ITEMS, most - items.length) });
      items.push(...page.items);
      cursor = page.next;
    } while (cursor && items.length < most);
    return { items, more: Boolean(cursor) };
  }

  /** The bounds and the slots of one or more local days. */
  async days(first, count = 1) {
    const [from, to] = [first, addDays(first, count)].map((day) => this.calendar.startOf(day));
    const { items } = await this.upTo(Math.ceil((to - from) / this.slotMs), "/slots", { from: iso(from), to: iso(to) });
    return { from, to, slots: items };
  }

  /** The names of the "members" or "chargers" with these ids, at most 100 of them. */
  async names(list, ids) {
    const id = [...new Set(ids)].filter(Boolean);
    const { items } = id.length ? await this.get(`/${list}`, { id, limit: id.length }) : { items: [] };
    return Object.fromEntries(items.map((item) => [item.id, item.name]));
  }

  /** Rows with the name of their `charger_id` as `charger`. A member may ask this too. */
  async withChargers(rows) {
    const names = await this.names(
      "chargers",
      rows.map((row) => row.charger_id),
    );
    return rows.map((row) => ({ ...row, charger: names[row.charger_id] }));
  }

  /** Rows with the name of their `member_id` as `member`, and of their `charger_id` as `charger`. */
  async named(rows) {
    const ids = rows.map((row) => row.member_id);
    const [members, placed] = await Promise.all([this.names("members", ids), this.withChargers(rows)]);
    return placed.map((row) => ({ ...row, member: members[row.member_id] }));
  }
}
