// The heading of a page about one local day. Without a day in its address, the page follows the market's clock.

import { addDays, fullDayName } from "../core/calendar.js";
import { live } from "../core/dom.js";
import { capitalised } from "../core/format.js";
import { heading, linkButton } from "./blocks.js";

const isDay = (text) => /^(199|2[01]\d)\d-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text);

/** Gives the heading, and a function that tells which day is shown. `title` replaces the day's name. */
export function dayHeading(screen, page, title) {
  const { market, args } = screen;
  const chosen = isDay(args[0]) ? args[0] : null;
  const day = () => chosen ?? market.runningDay;
  const firstDay = market.calendar.dayOf(market.firstSlot);
  const element = live((shown, name) =>
    heading(
      title ?? capitalised(name),
      (title || !/\d/.test(name)) && fullDayName(shown),
      chosen && linkButton(market.href(page), "Now"),
      linkButton(shown > firstDay && market.href(page, addDays(shown, -1)), "‹ Day before"),
      linkButton(market.href(page, addDays(shown, 1)), "Day after ›"),
    ),
  );
  screen.watch(() => element.show(day(), market.calendar.relativeDay(day())));
  return [element, day];
}
