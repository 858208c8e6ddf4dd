// The market's time, and the controls of a test clock.

import { iso } from "../core/calendar.js";
import { h } from "../core/dom.js";
import { Problem } from "../core/api.js";
import { badge, button } from "../ui/blocks.js";
import { action, explain, toast } from "../ui/feedback.js";

const BETWEEN_SLOTS_MS = 600;
const FIRST_LOOK_MS = 100;
const LAST_LOOK_MS = 1000;
const PATIENCE_MS = 150_000;

const pause = (duration) => new Promise((resolve) => setTimeout(resolve, duration));

/** The element has `show()` and `stop()`. `refresh` redraws the open page. */
export function clock(market, { mayStep, refresh }) {
  const time = h("time");
  const play = button("Play", () => (playing ? stop() : run()));
  let playing = null;

  async function step() {
    await clearNextSlot(market);
    await refresh();
  }

  async function run() {
    const mine = (playing = Symbol());
    play.textContent = "Pause";
    try {
      while (playing === mine) {
        await step();
        await pause(BETWEEN_SLOTS_MS);
      }
    } catch (error) {
      stop();
      toast(explain(error), "bad");
    }
  }

  function stop() {
    playing = null;
    play.textContent = "Play";
  }

  function show() {
    time.dateTime = iso(market.now);
    time.textContent = market.calendar.stamp(market.now);
  }

  show();
  const steppable = mayStep && market.onTestClock && !market.settings.retired_at;
  const element = h(
    "div.clock",
    { title: `The market’s time, in ${market.settings.timezone}` },
    market.settings.retired_at ? badge("neutral", "Retired") : market.onTestClock && badge("info", "Test clock"),
    time,
    steppable && h("div.controls", action("Step", step, "plain", { title: "Clear the next slot" }), play),
  );
  return Object.assign(element, { show, stop });
}

async function clearNextSlot(market) {
  const start = market.nextSlot;
  await market.send("POST", `/slots/${iso(start)}/clear`);
  for (let waited = 0, wait = FIRST_LOOK_MS; waited < PATIENCE_MS; waited += wait) {
    await pause(wait);
    await market.reload();
    if (market.nextSlot > start) return;
    wait = Math.min(wait * 1.3, LAST_LOOK_MS);
  }
  throw new Problem(503, "The slot has not been cleared yet. Is a worker running?");
}
