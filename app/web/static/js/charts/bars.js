// A few named things side by side, as horizontal bars.

import { themeColour } from "../core/theme.js";
import { axis, chart, shortened } from "./chart.js";

const BAR_PX = 14;
const AROUND_PX = 64;

/** `element.draw(rows, series)`. Each row has a `name`, and a series is {label, colour, value(row)}. */
export function bars(label, { heading, title, text, nothing }) {
  const element = chart(label);
  element.draw = (rows, series) => {
    if (!rows.length) return element.showNothing(...nothing);
    element.querySelector(".plot").style.height = `${AROUND_PX + rows.length * BAR_PX * (series.length + 1)}px`;
    element.show({
      type: "bar",
      options: { indexAxis: "y" },
      heading,
      labels: rows.map((_, index) => String(index)),
      legend: series.length > 1 ? series.map(({ label, colour }) => ({ label, colour, shape: "bar" })) : [],
      points: rows.map((row, y) => ({
        y,
        title: row.name,
        values: series.map((one) => [one.label, text(one.value(row))]),
      })),
      datasets: () =>
        series.map(({ colour, value }) => ({
          data: rows.map((row) => Number(value(row))),
          backgroundColor: themeColour(colour),
          barThickness: BAR_PX,
          borderRadius: 2,
        })),
      scales: () => ({
        x: axis(title, { beginAtZero: true }),
        y: axis(null, {
          type: "category",
          grid: { display: false },
          ticks: { autoSkip: false, maxTicksLimit: rows.length, callback: (index) => shortened(rows[index].name) },
        }),
      }),
    });
  };
  return element;
}
