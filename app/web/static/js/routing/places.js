// A market's places are all in km on a plane, or all in degrees.

import { number } from "../core/format.js";
import { numberField, row } from "../ui/fields.js";

export const onGlobe = (place) => (place.latitude ?? null) !== null;
export const xy = (place) =>
  onGlobe(place) ? { x: place.longitude, y: place.latitude } : { x: place.x_km, y: place.y_km };

export const placeInWords = (place) =>
  onGlobe(place)
    ? `${number(place.latitude, 5)}, ${number(place.longitude, 5)}`
    : `${number(place.x_km)} km east, ${number(place.y_km)} km north`;

export const placeFields = (inDegrees, place = {}) =>
  inDegrees
    ? row(
        numberField("latitude", "Latitude", place.latitude, { signed: true }),
        numberField("longitude", "Longitude", place.longitude, { signed: true }),
      )
    : row(
        numberField("x_km", "East", place.x_km, { unit: "km", signed: true }),
        numberField("y_km", "North", place.y_km, { unit: "km", signed: true }),
      );

/** What a micro-grid reports besides its place. */
export const supplyFields = (grid) => [
  numberField("excess_kwh", "Excess now", "", { unit: "kWh", hint: "With the energy that cars still hold." }),
  row(
    numberField("cost_price", "Price at no load", grid.cost_price ?? 0, { unit: "per kWh", signed: true }),
    numberField("base_price", "Rise at full load", grid.base_price, { unit: "per kWh" }),
  ),
];
