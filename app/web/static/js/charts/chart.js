// A Chart.js canvas with a legend, a readout for pointer and keyboard, and the same figures as a table.

import "../../vendor/chart-4.6.1.umd.min.js";
import { fill, h, live } from "../core/dom.js";
import { fixed, number } from "../core/format.js";
import { themeColour } from "../core/theme.js";
import { empty } from "../ui/blocks.js";
import { table } from "../ui/table.js";
import { readout } from "./readout.js";

const { Chart } = globalThis;
const NAME_LENGTH = 18;
const OPTIONS = { animation: false, events: [], maintainAspectRatio: false, locale: "en-GB" };
const drawn = new Map();

/** A hidden axis from 0 to 1, for lines and bands that span a chart's whole height. */
export const OVERLAY = { type: "linear", axis: "y", display: false, min: 0, max: 1 };

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
addEventListener("themechange", () => drawn.forEach((draw) => draw()));

// Chart.js holds on to every chart until it is destroyed.
new MutationObserver(() => {
  for (const canvas of drawn.keys()) {
    if (canvas.isConnected) continue;
    Chart.getChart(canvas)?.destroy();
    drawn.delete(canvas);
  }
}).observe(document.body, { childList: true, subtree: true });

/**
 * `element.show(picture)` draws, where a picture has:
 * - `datasets()` and `scales()`: for Chart.js, asked again when the theme changes; and `options` if needed
 * - `legend`: [{label, colour, shape}], and `heading`: what the points' titles are
 * - `captions`, if any: [{x, y, text}] to write above places
 * - `points`: [{x, y, title, values: [[label, text]], href}]; one without x or y stands for the whole row or column
 * `element.showNothing(title, text)` says why there is no picture.
 */
export function chart(label, size = "medium") {
  const canvas = h("canvas", { role: "img", "aria-label": `${label}. The arrow keys read its values.`, tabindex: 0 });
  const cursor = readout(canvas, () => Chart.getChart(canvas));
  const legend = live((entries) => entries.map(legendEntry), "ul.legend");
  const figures = h("div.figures", { tabindex: 0, role: "group", "aria-label": `${label}, as a table` });
  const asTable = h("details", { ontoggle: fillTable }, h("summary", "Show as a table"), figures);
  const body = h("div", legend, h(`div.plot.${size}`, canvas, cursor.element), asTable);
  const nothing = live((title, text) => title && empty(title, text));
  let picture;

  function fillTable() {
    if (!asTable.open) return;
    const labels = new Set(picture.points.flatMap((point) => point.values.map(([name]) => name)));
    const cell = (name) => (point) => point.values.find(([its]) => its === name)?.[1];
    const title = ({ href, title }) => (href ? h("a", { href }, title) : title);
    fill(
      figures,
      table([[picture.heading, title], ...[...labels].map((name) => [name, cell(name), "number"])], picture.points),
    );
  }

  const afterDraw = (painted) => picture.captions?.forEach((caption) => write(painted, caption));

  function draw() {
    const data = { datasets: picture.datasets(), labels: picture.labels };
    const options = {
      ...OPTIONS,
      ...picture.options,
      scales: picture.scales(),
      plugins: { legend: false, tooltip: false },
    };
    const existing = Chart.getChart(canvas);
    if (existing) Object.assign(existing, { data, options }).update();
    else new Chart(canvas, { type: picture.type ?? "line", data, options, plugins: [{ id: "captions", afterDraw }] });
  }

  return Object.assign(h("figure.chart", nothing, body), {
    show(next) {
      const changed = JSON.stringify(next.points) !== JSON.stringify(picture?.points);
      picture = next;
      nothing.show(null);
      body.hidden = false;
      legend.show(picture.legend);
      if (!canvas.isConnected) return; // The page was left while its data was on the way.
      drawn.set(canvas, draw);
      draw();
      cursor.follow(picture.points);
      if (changed) fillTable();
    },
    showNothing(title, text) {
      body.hidden = true;
      nothing.show(title, text);
    },
  });
}

function write({ ctx, scales, width }, { x, y, text }) {
  ctx.save();
  Object.assign(ctx, {
    font: `600 12px ${Chart.defaults.font.family}`,
    textAlign: "center",
    lineJoin: "round",
    lineWidth: 4,
  });
  Object.assign(ctx, { fillStyle: themeColour("ink"), strokeStyle: themeColour("card") });
  const half = ctx.measureText(shortened(text)).width / 2;
  const at = [Math.min(scales.x.getPixelForValue(x), width - half), scales.y.getPixelForValue(y) - 16];
  ctx.strokeText(shortened(text), ...at);
  ctx.fillText(shortened(text), ...at);
  ctx.restore();
}

export const shortened = (name) =>
  [...name].length > NAME_LENGTH ? `${[...name].slice(0, NAME_LENGTH - 1).join("")}…` : name;

const legendEntry = ({ label, colour, shape }) =>
  h("li", h(`span.swatch.${shape}`, { style: { color: `var(--${colour})` } }), label);

/** Every tick of an axis has the same number of decimals. */
function tickLabel(value, _, ticks) {
  const decimals = Math.max(...ticks.map((tick) => number(tick.value, 4).split(".")[1]?.length ?? 0));
  return fixed(value, decimals);
}

/** A linear axis in the theme's colours. */
export function axis(title, { ticks, grid, ...options } = {}) {
  const color = themeColour("muted");
  return {
    type: "linear",
    title: { display: Boolean(title), text: title, color },
    ticks: { color, maxTicksLimit: 7, maxRotation: 0, callback: tickLabel, ...ticks },
    grid: { color: themeColour("rule"), tickColor: "transparent", ...grid },
    border: { display: false },
    ...options,
  };
}

/** A line through `data`. `shape` is line, dashed or area. */
export function stroke(data, colour, shape = "line") {
  return {
    type: "line",
    data,
    borderColor: themeColour(colour),
    backgroundColor: `${themeColour(colour)}33`,
    borderWidth: shape === "dashed" ? 1.5 : 2,
    borderDash: shape === "dashed" ? [6, 4] : [],
    borderJoinStyle: "round",
    fill: shape === "area" && "origin",
    pointRadius: 0,
  };
}
