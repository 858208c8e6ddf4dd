// Builds elements. A string child is always a text node, so nobody's text can become markup.

/** `h("a.quiet", { href }, "text", child)`. The attributes are optional; `onclick` and the like add listeners. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, rest);
}

/** Replace an element's children. Lists are flattened, and null and false are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

const CONTROLS = "a[href], button";

/**
 * A part of the page that follows changing data: `part.show(...data)`.
 * It is redrawn only when the data differs, and the keyboard keeps its place.
 */
export function live(render, selector = "div.live") {
  const element = h(selector);
  let shown;
  element.show = (...data) => {
    const fingerprint = JSON.stringify(data);
    if (fingerprint === shown) return;
    const focused = [...element.querySelectorAll(CONTROLS)].indexOf(document.activeElement);
    fill(element, render(...data));
    shown = fingerprint;
    element.querySelectorAll(CONTROLS)[focused]?.focus({ preventScroll: true });
  };
  return element;
}

let ids = 0;
export const uniqueId = () => `e${++ids}`;
