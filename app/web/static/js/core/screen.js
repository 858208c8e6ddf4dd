// What a page is given: the market, the account, its address, and a way to keep itself up to date.

const STALE_MS = 15_000;

export class Screen {
  #watchers = [];
  #queue = Promise.resolve();
  #last = { slot: null, at: -Infinity };

  /** `args` are the parts of the address after the page's name. `market` is null on the admin's own page. */
  constructor(account, market, mechanism, args) {
    Object.assign(this, { account, market, mechanism, args });
    this.onRefresh = () => {};
  }

  /** Run `load` now, and every few seconds. */
  watch(load) {
    this.#watchers.push({ load, always: true });
  }

  /** Run `load` now, after each slot and each change made here, and otherwise seldom. For what is costly to ask. */
  watchSlots(load) {
    this.#watchers.push({ load, always: false });
  }

  /** Load everything again. Gives the error if that failed; `onRefresh` is told the same. */
  refresh({ routine = false } = {}) {
    // One at a time, so that an older answer never paints over a newer one.
    this.#queue = this.#queue.then(async () => {
      const error = await this.#load(routine).then(
        () => null,
        (caught) => caught,
      );
      this.onRefresh(error);
      return error;
    });
    return this.#queue;
  }

  async #load(routine) {
    const { market } = this;
    await market?.reload();
    const present = {
      slot: [market?.nextSlot, market?.runningSlot, market?.settings.open_slot].join(),
      at: performance.now(),
    };
    const all = !routine || present.slot !== this.#last.slot || present.at - this.#last.at > STALE_MS;
    if (all) this.#last = { slot: null, at: -Infinity };
    const due = this.#watchers.filter(({ always }) => all || always);
    const failed = (await Promise.allSettled(due.map(({ load }) => load()))).find(({ reason }) => reason);
    if (failed) throw failed.reason;
    if (all) this.#last = present;
  }
}
