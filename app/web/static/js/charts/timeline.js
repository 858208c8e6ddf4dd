// Values slot by slot, on the market's wall clock.

import { HOUR, MINUTE, dayName, ms } from "../core/calendar.js";
import { themeColour } from "../core/theme.js";
import { OVERLAY, axis, chart, stroke } from "./chart.js";

const TICK_PX = 64;
const TICK_MINUTES = [15, 30, 60, 120, 180, 240, 360, 720, 1440];
const AXIS_PX = 62;
const known = (value) => value !== null && value !== undefined;

/**
 * `element.draw({from, to, slots}, series)`. Each slot has a `start`.
 * A series is {label, colour, shape, value(slot)}, where shape is bar (stacked), line, dashed or area.
 * With `right` it uses the second axis, and with `ifAny` it is left out while it is all zero.
 * `left` and `right` describe the axes as {title, text(value)} and Chart.js's own options.
 */
export function timeline(market, label, { left, right, href, size, nothing }) {
  const element = chart(label, size);
  const { calendar, slotMs } = market;

  element.draw = ({ from, to, slots }, all) => {
    const matters = ({ value, ifAny }) => slots.some((slot) => (ifAny ? value(slot) : known(value(slot))));
    const series = all.filter((one) => one && matters(one));
    if (!series.length) return element.showNothing(...nothing);
    const valueOf = (one, slot) => [one.label, (one.right ? right : left).text(one.value(slot))];
    const day = (start) => (to - from > 25 * HOUR ? `${dayName(calendar.dayOf(start))}, ` : "");
    element.show({
      heading: "Slot",
      legend: series.map(({ label, colour, shape }) => ({ label, colour, shape })),
      points: slots.map((slot) => ({
        x: ms(slot.start) + slotMs / 2,
        title: day(slot.start) + calendar.span(slot.start, ms(slot.start) + slotMs),
        values: series.map((one) => valueOf(one, slot)),
        href: href?.(slot),
      })),
      datasets: () => [...series.map((one) => dataset(one, slots, slotMs)), nowLine(market.now, from, to)],
      scales: () => ({
        x: timeAxis(market, from, to),
        y: valueAxis(left, { stacked: true }),
        now: OVERLAY,
        ...(series.some((one) => one.right) && {
          right: valueAxis(right, { position: "right", grid: { display: false } }),
        }),
      }),
    });
  };
  return element;
}

function dataset({ label, colour, shape, value, right }, slots, slotMs) {
  const yAxisID = right ? "right" : "y";
  const y = (slot) => value(slot) ?? null;
  if (shape !== "bar") {
    const steps = slots.flatMap((slot) => [0, slotMs].map((into) => ({ x: ms(slot.start) + into, y: y(slot) })));
    return { ...stroke(steps, colour, shape), yAxisID, stack: label, order: 0 };
  }
  const bars = slots.map((slot) => ({ x: ms(slot.start) + slotMs / 2, y: y(slot) }));
  // Chart.js takes a bar's width from its nearest neighbour, so a lone bar needs one.
  const data = [{ x: bars[0].x - slotMs, y: null }, ...bars];
  const width = { categoryPercentage: 1, barPercentage: slots.length > 100 ? 1 : 0.88 };
  return { type: "bar", data, yAxisID, stack: "bars", order: 1, backgroundColor: themeColour(colour), ...width };
}

function nowLine(now, from, to) {
  const ends = now > from && now < to ? [0, 1].map((y) => ({ x: now, y })) : [];
  return { ...stroke(ends, "muted"), yAxisID: "now", borderWidth: 1, borderDash: [2, 3] };
}

function valueAxis({ title, text, ...own }, options) {
  // One width for all, so that the times of charts that stand above each other line up.
  const afterFit = (scale) => (scale.width = Math.max(scale.width, AXIS_PX));
  return axis(title, { beginAtZero: true, afterFit, ...options, ...own });
}

function timeAxis({ calendar, settings }, from, to) {
  const label = (instant) => {
    const time = calendar.timeOf(instant);
    return time === "00:00" && to - from > 25 * HOUR ? dayName(calendar.dayOf(instant)).slice(0, -4) : time;
  };
  return axis(`Time in ${settings.timezone.replaceAll("_", " ")}`, {
    min: from,
    max: to,
    offset: false,
    stacked: true,
    grid: { offset: false, display: false },
    ticks: { callback: label, maxTicksLimit: 30 },
    afterBuildTicks: (scale) => (scale.ticks = roundTimes(calendar, from, to, (scale.chart.width - AXIS_PX) / TICK_PX)),
  });
}

/** About `most` instants at round local times, which are not evenly spaced on the day that the clocks change. */
function roundTimes(calendar, from, to, most) {
  const every = TICK_MINUTES.find((minutes) => (to - from) / (minutes * MINUTE) <= most) ?? TICK_MINUTES.at(-1);
  const quarter = 15 * MINUTE;
  const ticks = [];
  for (let value = Math.ceil(from / quarter) * quarter; value <= to; value += quarter) {
    const [hours, minutes] = calendar.timeOf(value).split(":").map(Number);
    if ((hours * 60 + minutes) % every === 0) ticks.push({ value });
  }
  return ticks;
}
