// Reads out a chart's nearest point, under the pointer or by the arrow keys. A click or Enter follows its link.

import { fill, h } from "../core/dom.js";
import { facts } from "../ui/blocks.js";

const GAP_PX = 14;
const STEPS = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1, Home: -Infinity, End: Infinity };

export function readout(canvas, chart) {
  const marker = h("div.marker");
  const tip = h("div.tip", { "aria-live": "polite" });
  const element = h("div.readout", { hidden: true }, marker, tip);
  let points = [];
  let index = null;
  let touched = false;

  const pixels = ({ x, y }) => ({
    x: x === undefined ? undefined : chart().scales.x.getPixelForValue(x),
    y: y === undefined ? undefined : chart().scales.y.getPixelForValue(y),
  });

  function nearest({ offsetX, offsetY }) {
    const distances = points.map(pixels).map(({ x = offsetX, y = offsetY }) => Math.hypot(x - offsetX, y - offsetY));
    return distances.indexOf(Math.min(...distances));
  }

  function point(at) {
    const chosen = points[at];
    index = chosen ? at : null;
    element.hidden = !chosen;
    canvas.classList.toggle("leads-on", Boolean(chosen?.href));
    if (!chosen) return;
    fill(tip, h("strong", chosen.title), facts(...chosen.values));
    place(pixels(chosen), chart().chartArea);
  }

  function place({ x, y }, area) {
    const [left, top] = [x ?? area.left, y ?? area.top];
    const size = { width: `${x === undefined ? area.width : 0}px`, height: `${y === undefined ? area.height : 0}px` };
    Object.assign(marker.style, { left: `${left}px`, top: `${top}px` }, size);
    marker.classList.toggle("ring", x !== undefined && y !== undefined);
    const beside = left > canvas.clientWidth / 2 ? left - GAP_PX - tip.offsetWidth : left + GAP_PX;
    tip.style.left = `${Math.max(0, Math.min(x === undefined ? Infinity : beside, canvas.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${Math.max(0, Math.min(top, area.bottom - tip.offsetHeight))}px`;
  }

  function follow() {
    if (points[index]?.href) location.hash = points[index].href;
  }

  function onkeydown(event) {
    if (event.key === "Enter") follow();
    if (event.key === "Escape") point(null);
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    point(Math.max(0, Math.min(points.length - 1, (index ?? -1) + STEPS[event.key])));
  }

  function onpointer(event) {
    touched = event.pointerType === "touch";
    point(nearest(event));
  }

  canvas.addEventListener("keydown", onkeydown);
  canvas.addEventListener("pointerdown", onpointer);
  canvas.addEventListener("pointermove", onpointer);
  // A finger has no hovering, so its tap reads the value and stays.
  canvas.addEventListener("pointerleave", () => touched || point(null));
  canvas.addEventListener("click", () => touched || follow());
  canvas.addEventListener("blur", () => point(null));

  return {
    element,
    follow(next) {
      points = next;
      point(index);
    },
  };
}
