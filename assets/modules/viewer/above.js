// The view from above: our car, the detections, the interferers' directions, and the true scene, which can be moved.

import { element, plural } from "vss/dom.js";
import * as shapes from "vss/viewer/above-shapes.js";
import { Card } from "vss/viewer/card.js";

const { point, shape } = shapes;

const OUR_CAR = 32; // pixels under the radar
const CROWD = 40; // marks, past which they are drawn small
const NEAREST = 0.5; // m
const WIDEST = (85 * Math.PI) / 180;
const PAUSE_MS = 200; // in a drag, after which the page hears of it
const PATIENCE_MS = 2500; // after a move that the page has not taken over, the item goes back
const KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** The next of a few round numbers, so that the scale seldom changes. */
function roundUp(value, steps = [1, 1.5, 2, 3, 4, 5, 6, 8, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * steps.find((step) => step * decade >= value * (1 - 1e-9));
}

function captionOf(scene, state) {
  const interferers = state?.interferers ?? [];
  const located = interferers.filter(({ angle }) => angle !== null).length;
  const heard =
    interferers.length && plural(interferers.length, "interferer") + (located ? " found (dashed)" : " found");
  const vague = (state?.marks ?? []).some(({ angle }) => angle === null);
  return [heard || "", `${scene.angleNote}${vague ? " An arc is a range whose angle is unknown." : ""}`.trim()];
}

export class Above {
  #nodes = new Map();
  #moved = new Map(); // places that the page has not confirmed yet
  #drag = null;
  #timer = null;
  #shown = null;
  #drawn = [];
  #frame = null;

  constructor(onSize) {
    this.layers = Object.fromEntries(["ground", "items", "found"].map((name) => [name, shape("g", { class: name })]));
    this.world = shape("g", {}, ...Object.values(this.layers));
    const backdrop = shape("rect", { width: "100%", height: "100%", fill: shapes.GROUND });
    this.svg = shape("svg", { role: "group", "aria-label": "The scene from above" }, backdrop, this.world);
    this.picture = element("div", { class: "picture" }, this.svg);
    this.card = new Card({ class: "above" }, this.picture, onSize);
    new ResizeObserver(() => this.#draw()).observe(this.picture);
  }

  /** `view` has the `farthest` range to show, and whether the card is `large`, shows `marks`, and of `moving` ones only. */
  show(scene, state, surroundings, view) {
    for (const { id, range, angle } of this.#drag ? [] : (surroundings?.items ?? [])) {
      const { place, timer } = this.#moved.get(id) ?? {};
      if (!place || Math.abs(range - place.range) + Math.abs(angle - place.angle) > 1e-6) continue;
      clearTimeout(timer);
      this.#moved.delete(id);
    }
    this.#shown = [scene, state, surroundings, JSON.stringify(view)];
    this.card.label("From above", captionOf(scene, state), view.large);
    this.#draw();
  }

  #draw(force = false) {
    const { clientWidth: width, clientHeight: height } = this.picture;
    if (!this.#shown || !width || height <= 2 * OUR_CAR) return;
    const inputs = [...this.#shown, width, height];
    if (!force && inputs.every((input, index) => input === this.#drawn[index])) return;
    this.#drawn = inputs;
    const [scene, state, surroundings] = this.#shown;
    const view = JSON.parse(this.#shown[3]);
    const items = (surroundings?.items ?? []).map((item) => ({ ...item, ...this.#moved.get(item.id)?.place }));
    if (!this.#drag) this.#frame = this.#fit(scene, surroundings, view, width, height - OUR_CAR);
    const frame = this.#frame;
    this.world.setAttribute("transform", `translate(${width / 2} ${frame.height})`);
    const parts = items
      .flatMap(({ points }) => points)
      .map(([range, angle]) => shapes.part(range * frame.scale, angle));
    this.layers.ground.replaceChildren(...shapes.ground(frame, surroundings?.road), ...parts);
    this.#placeItems(items);
    const marks = (view.marks ? (state?.marks ?? []) : []).filter(({ x, still }) => x > 0 && !(view.moving && still));
    const bearings = (state?.interferers ?? []).filter(({ angle }) => angle !== null);
    this.layers.found.replaceChildren(
      ...bearings.map((interferer, index) => shapes.bearing(interferer, frame, index)),
      ...marks.toReversed().map((mark) => shapes.detection(mark, frame, marks.length > CROWD, items.length > 0)),
    );
  }

  /** One scale for both directions, at which the true scene fits, or else the detections. */
  #fit(scene, surroundings, view, width, height) {
    const places = (surroundings?.items ?? []).map(({ range, angle }) => point(range, angle));
    const least = surroundings?.reach ?? (places.length ? 5 : roundUp(Math.max(1.05 * view.farthest, 1e-3)));
    const ahead = Math.max(least, ...places.map(([, y]) => roundUp(Math.max(-1.1 * y, least / 5))));
    const aside = places.length
      ? roundUp(Math.max(least / 5, ...places.map(([x]) => 1.15 * Math.abs(x))))
      : ahead / 2;
    const scale = Math.min((height - 14) / ahead, width / 2 / aside);
    return {
      ...{ scale, width, height, far: Math.hypot(width / 2, height), unit: scene.units.range.unit },
      half: Math.min((surroundings?.field_of_view ?? Math.PI) / 2, Math.PI / 2),
      type: Math.min(Math.max(height / 38, 11), 17),
      ringStep: roundUp(Math.max(height / 6, 40) / scale, [1, 2, 5, 10]),
    };
  }

  /** Their nodes outlast a redrawing, and so do the focus and a drag. */
  #placeItems(items) {
    for (const [id, node] of this.#nodes) {
      if (items.some((item) => item.id === id)) continue;
      node.remove();
      this.#nodes.delete(id);
      if (this.#drag?.node === node) this.#drag = null;
    }
    for (const item of items.filter(({ kind, points }) => kind !== "roadside" || !points.length)) {
      const node = this.#nodes.get(item.id) ?? this.#create(item.id);
      const degrees = ` at ${Math.round((item.angle * 180) / Math.PI)}°`;
      const name = `${item.label.replace("\n", " ") || "Object"}, ${item.range.toFixed(1)} m${degrees}`;
      const hint = item.movable ? ": drag it, or move it with the arrow keys" : "";
      node.item = item;
      const look = JSON.stringify([{ ...item, points: null }, this.#frame]);
      // A touch ends when the shape under the finger is removed.
      if (look !== node.look && this.#drag?.node !== node) {
        node.replaceChildren(shape("title"), ...shapes.glyph(item, this.#frame));
        node.look = look;
      }
      node.firstChild.textContent = name + hint;
      node.setAttribute("transform", `translate(${point(item.range * this.#frame.scale, item.angle)})`);
      node.setAttribute("role", item.movable ? "application" : "img");
      if (item.movable) node.setAttribute("tabindex", 0);
      else node.removeAttribute("tabindex");
    }
  }

  #create(id) {
    const node = shape("g", { class: "item", "data-item": id });
    const placeOf = ({ item }) => point(item.range * this.#frame.scale, item.angle);
    node.addEventListener("touchstart", (event) => node.item.movable && event.preventDefault(), { passive: false });
    node.addEventListener("pointerdown", (event) => {
      if (!node.item.movable || event.button) return;
      const [x, y] = placeOf(node);
      node.setPointerCapture(event.pointerId);
      this.#drag = { node, x: x - event.clientX, y: y - event.clientY, moved: false };
    });
    node.addEventListener("pointermove", (event) => {
      if (this.#drag?.node !== node) return;
      const { width, height } = this.#frame;
      const x = Math.min(Math.max(event.clientX + this.#drag.x, -width / 2), width / 2);
      this.#drag.moved = true;
      this.#move(node.item, x, Math.max(event.clientY + this.#drag.y, -height));
    });
    node.addEventListener("lostpointercapture", () => {
      const moved = this.#drag?.moved;
      this.#drag = null;
      if (moved) this.#tell(id);
    });
    node.addEventListener("keydown", (event) => {
      if (!(event.key in KEYS) || !node.item.movable) return;
      event.preventDefault();
      const step = (event.shiftKey ? 5 : 1) * this.#frame.scale;
      const [x, y] = placeOf(node).map((value, side) => value + step * KEYS[event.key][side]);
      this.#move(node.item, x, y);
    });
    this.layers.items.append(node);
    this.#nodes.set(id, node);
    return node;
  }

  #move(item, x, y) {
    const [aside, ahead] = [x, Math.max(-y, 0)];
    const range = +Math.max(Math.hypot(aside, ahead) / this.#frame.scale, NEAREST).toFixed(1);
    const degrees = (Math.min(Math.max(Math.atan2(aside, ahead), -WIDEST), WIDEST) * 180) / Math.PI;
    const angle = (+degrees.toFixed(1) * Math.PI) / 180;
    clearTimeout(this.#moved.get(item.id)?.timer);
    this.#moved.set(item.id, { place: { range, angle, points: [] } });
    this.#draw(true);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#tell(item.id), PAUSE_MS);
  }

  #tell(id) {
    clearTimeout(this.#timer);
    const move = this.#moved.get(id);
    if (!move) return;
    const forget = () => (this.#moved.delete(id), this.#draw(true));
    if (!this.#drag) move.timer = setTimeout(forget, PATIENCE_MS);
    if (move.told) return;
    move.told = true;
    const detail = { id, range: move.place.range, angle: move.place.angle };
    this.svg.dispatchEvent(new CustomEvent("viewer-move", { bubbles: true, detail }));
  }
}
