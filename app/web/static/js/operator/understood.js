// What the server made of an uploaded series.

import { h } from "../core/dom.js";
import { count, kw, number } from "../core/format.js";
import { facts, named, notice } from "../ui/blocks.js";

const REMARKS_SENT = 100;
const VALUES_SHOWN = 3;

const remarks = (title, lines) =>
  lines.length > 0 &&
  h(
    "details",
    h("summary", `${title}: ${lines.length}${lines.length === REMARKS_SENT ? " or more" : ""}`),
    h(
      "ul.remarks",
      lines.map((line) => h("li", line)),
    ),
  );

/** The report on `answer`. It reads the first stored values back, which shows a wrong unit or zone at once. */
export async function understood(market, name, answer, source) {
  const { calendar } = market;
  const { items } = await market.get(`/series/${name}`, { from: answer.start, to: answer.end, limit: VALUES_SHOWN });
  const value = (point) => (name.endsWith("_kw") ? kw(point.value) : `${market.money(point.value, 4)} per kWh`);
  const gap = ({ start, end }) => `${calendar.stamp(start)} to ${calendar.stamp(end)}`;
  return [
    notice("good", null, named(source), ` is stored: ${count(answer.points, "point")}.`),
    Date.parse(answer.end) <= market.now &&
      notice("warning", null, "It ends before the market’s present time, so no coming slot uses it."),
    answer.gaps.length > 0 && notice("warning", null, "It has gaps, listed below."),
    facts(
      ["Format", answer.format],
      answer.selected && ["Selected", answer.selected],
      ["From", calendar.stamp(answer.start)],
      ["To", calendar.stamp(answer.end)],
      answer.points > 1 && ["Step", `${number(answer.step_minutes)} minutes`],
      ["Unit as given", answer.unit],
      ["First values", items.map((point) => h("div", `${calendar.timeOf(point.start)}: ${value(point)}`))],
    ),
    answer.notes.map((note) => notice("info", null, note)),
    remarks("Gaps", answer.gaps.map(gap)),
    remarks("Rows left out", answer.skipped),
    answer.choices.length > 1 && remarks("Series in the file", answer.choices),
  ];
}
