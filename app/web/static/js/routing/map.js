// Micro-grids, and cars where they asked from, drawn to scale. There are no tiles: they would come from another host.

import { axis, chart, stroke } from "../charts/chart.js";
import { km, kwh } from "../core/format.js";
import { themeColour } from "../core/theme.js";
import { onGlobe, xy } from "./places.js";

const LABELLED_GRIDS = 20;
const AXES_PX = { x: 60, y: 55 };
const CARS = [
  { status: "waiting", label: "Car waiting for its round", colour: "red", shape: "triangle" },
  { status: "held", label: "Car with a hold", colour: "blue", shape: "ring" },
  { status: "charging", label: "Car charging", colour: "green", shape: "dot" },
];

/** The element has `draw(microgrids, holds)`. */
export function map(market) {
  const element = chart("Map of cars and micro-grids", "map");
  element.draw = (grids, holds) => {
    if (!grids.length)
      return element.showNothing(
        "No micro-grid yet",
        "A micro-grid appears once its place and its excess are reported.",
      );
    const cars = holds.filter((hold) => hold.car);
    const kinds = CARS.filter(({ status }) => cars.some((hold) => hold.status === status));
    const places = [...grids, ...cars.map((hold) => hold.car)].map(xy);
    const trips = cars
      .filter((hold) => hold.place)
      .flatMap((hold) => [xy(hold.car), xy(hold.place), { x: xy(hold.place).x, y: null }]);
    const at = (status) => cars.filter((hold) => hold.status === status).map((hold) => xy(hold.car));
    element.show({
      type: "scatter",
      heading: "What",
      legend: [{ label: "Micro-grid", colour: "orange", shape: "bar" }, ...kinds],
      points: [...grids.map((grid) => gridPoint(market, grid)), ...cars.map((hold) => carPoint(market, hold))],
      captions: grids.length <= LABELLED_GRIDS ? grids.map((grid) => ({ ...xy(grid), text: grid.name })) : [],
      datasets: () => [
        {
          ...marks(grids.map(xy), { colour: "orange" }),
          pointStyle: "rectRounded",
          pointRadius: 11,
          borderColor: themeColour("card"),
        },
        ...kinds.map((kind) => marks(at(kind.status), kind)),
        { ...stroke(trips, "grey"), borderWidth: 1 },
      ],
      scales: () => scalesAround(places, onGlobe(grids[0]), element.querySelector(".plot")),
    });
  };
  return element;
}

const marks = (data, { colour, shape }) => ({
  data,
  pointStyle: shape === "triangle" ? "triangle" : "circle",
  pointRadius: shape === "triangle" ? 5 : 4,
  borderWidth: 2,
  borderColor: themeColour(colour),
  backgroundColor: themeColour(shape === "ring" ? "card" : colour),
});

const gridPoint = (market, grid) => ({
  ...xy(grid),
  title: grid.name,
  values: [
    ["Price", market.price(grid.price)],
    ["Free", `${kwh(grid.free_kwh)} of ${kwh(grid.excess_kwh)}`],
  ],
});

const carPoint = (market, hold) => ({
  ...xy(hold.car),
  title: CARS.find(({ status }) => status === hold.status).label,
  values: [
    ["Battery", `${kwh(hold.car.level_kwh)} of ${kwh(hold.car.capacity_kwh)}`],
    ...(hold.place
      ? [
          ["Held", kwh(hold.energy_kwh)],
          ["Price", market.price(hold.price)],
          ["Trip", km(hold.distance_km)],
        ]
      : []),
  ],
});

/** Axes that hold every place, with a km as long across as it is up. */
function scalesAround(places, inDegrees, plot) {
  const extent = (name) => {
    const [low, high] = [Math.min, Math.max].map((pick) => pick(...places.map((place) => place[name])));
    return { middle: (low + high) / 2, span: Math.max(high - low, inDegrees ? 0.02 : 2) * 1.2 };
  };
  const [x, y] = [extent("x"), extent("y")];
  const squeeze = inDegrees ? Math.max(0.05, Math.cos((y.middle * Math.PI) / 180)) : 1;
  const shape = (plot.clientWidth - AXES_PX.x) / (plot.clientHeight - AXES_PX.y) / squeeze;
  const height = Math.max(y.span, x.span / shape);
  const around = (title, middle, span) =>
    axis(title, { min: middle - span / 2, max: middle + span / 2, ticks: { includeBounds: false, maxTicksLimit: 9 } });
  return {
    x: around(inDegrees ? "Longitude, °" : "East, km", x.middle, height * shape),
    y: around(inDegrees ? "Latitude, °" : "North, km", y.middle, height),
  };
}
