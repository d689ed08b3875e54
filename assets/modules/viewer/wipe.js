// Before and after in one map: a divider that is dragged, and buttons that flip to either side.

import { element } from "vss/dom.js";
import { MARGIN } from "vss/viewer/map-figure.js";

const SIDES = { before: "Before", both: "Both", after: "After" };
const KEYS = { ArrowLeft: -0.05, ArrowRight: 0.05, Home: -1, End: 1 };
const GHOST_DB = 10;

/** The range at which a peak fell by far more than the floor, as a ghost does; or undefined. */
function rangeOfGhost(mapsBefore, mapsAfter, [near, far]) {
  const [before, after] = [mapsBefore.all.doppler, mapsAfter.all.doppler];
  const peak = ({ low, step, cells, x, y }, column) => {
    let most = 0;
    for (let row = 0; row < y.count; row++) most = Math.max(most, cells[row * x.count + column]);
    return low + step * most;
  };
  const drops = Array.from({ length: after.x.count }, (_, column) => ({
    x: after.x.start + column * after.x.step,
    drop: peak(before, column) - peak(after, column),
  }));
  const ranked = drops.filter(({ x }) => (x - near) * (x - far) <= 0).sort((one, other) => other.drop - one.drop);
  return ranked[0]?.drop > mapsBefore.floor - mapsAfter.floor + GHOST_DB ? ranked[0].x : undefined;
}

export class Wipe {
  #dragged = false;
  side = "both";
  split = 0.5;

  constructor(onChange) {
    this.onChange = onChange;
    const button = ([side, text]) =>
      element("button", { type: "button", class: "tool", value: side, onclick: () => this.#set(side) }, text);
    const group = { class: "sides", role: "group", "aria-label": "Before or after" };
    this.buttons = element("span", group, ...Object.entries(SIDES).map(button));
    this.divider = element(
      "div",
      { class: "divider", role: "slider", tabindex: 0, "aria-label": "Divider between before and after" },
      element("span", {}, SIDES.before),
      element("i"),
      element("span", {}, SIDES.after),
    );
    const inset = `inset: ${MARGIN.t}px ${MARGIN.r}px ${MARGIN.b}px ${MARGIN.l}px`;
    this.track = element("div", { class: "wipe", style: inset }, this.divider);
    this.divider.addEventListener("pointerdown", (event) => this.divider.setPointerCapture(event.pointerId));
    this.divider.addEventListener("pointermove", (event) => {
      const { left, width } = this.track.getBoundingClientRect();
      if (this.divider.hasPointerCapture(event.pointerId)) this.#set("both", (event.clientX - left) / width);
    });
    this.divider.addEventListener("keydown", (event) => {
      if (!(event.key in KEYS)) return;
      event.preventDefault();
      this.#set("both", this.split + KEYS[event.key]);
    });
    this.#show();
  }

  /** Until the user moves it, the divider stands just past a ghost, or else among the `marks`. */
  place(marks, before, after, [near, far]) {
    const places = marks.map(({ x }) => (x - near) / (far - near)).sort((one, other) => one - other);
    if (this.#dragged) return;
    this.split = Math.min(Math.max(Math.round(10 * (places[places.length >> 1] ?? 0.5)) / 10, 0.2), 0.5);
    const ghost = after && rangeOfGhost(before, after, [near, far]);
    if (ghost !== undefined) this.split = Math.min(Math.max((ghost - near) / (far - near) + 0.08, 0.2), 0.9);
    this.#show();
  }

  flip(side) {
    this.side = side;
    this.#show();
  }

  #set(side, split) {
    if (split !== undefined) [this.split, this.#dragged] = [Math.min(Math.max(split, 0), 1), true];
    this.flip(side);
    this.onChange();
  }

  #show() {
    for (const button of this.buttons.children) button.ariaPressed = button.value === this.side;
    this.divider.hidden = this.side !== "both";
    this.divider.style.left = `${100 * this.split}%`;
    this.divider.ariaValueNow = Math.round(100 * this.split);
  }
}
