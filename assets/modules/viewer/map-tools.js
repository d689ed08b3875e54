// The line above the maps: the key to the marks, the colour scale, the switches and the maps that can be added.

import { element, select, setText } from "vss/dom.js";

const { labels, marks, mapScale } = window.vssTheme;

export class MapTools {
  #typed = [null, null];
  #offered = "";
  levels = [0, 60];

  constructor(onChange, onAdd) {
    this.onAdd = onAdd;
    this.limits = ["Lowest", "Highest"].map((name, end) => {
      const title = `${name} level of the colour scale in dB; empty for automatic`;
      const input = element("input", { type: "number", class: "tool", step: 5, title, "aria-label": title });
      input.addEventListener("change", () => ((this.#typed[end] = input.value ? +input.value : null), onChange()));
      return input;
    });
    const gradient = `background: linear-gradient(90deg, ${mapScale.map(([, colour]) => colour)})`;
    const scale = element(
      "span",
      { class: "scale" },
      this.limits[0],
      element("i", { style: gradient }),
      this.limits[1],
      "dB",
    );
    this.key = Object.entries(marks).map(([kind, { label, color }]) =>
      element(
        "span",
        { class: "key" },
        element("i", { class: kind, style: `color: ${color}` }),
        element("span", {}, label),
      ),
    );
    this.dotKey = element("span", { class: "key" }, element("i", { class: "dot", style: `color: ${marks.hit.color}` }), "Weaker, in a crowd");
    const toggle = (text, title, checked = false) =>
      element(
        "label",
        { class: "key", title },
        element("input", { type: "checkbox", checked, onchange: onChange }),
        text,
      );
    this.switches = {
      marks: toggle("Marks", "Mark the detections. In a crowd the weaker ones are dots, until you zoom in", true),
      moving: toggle("Moving only", "Take out the static scene, also that of a moving radar"),
      whole: toggle("Whole band", "Show every beat, also where no object can be"),
    };
    this.adder = element("span");
    this.title = element("h2", { class: "panel-title" });
    this.node = element("header", {}, this.title, ...this.key, this.dotKey, ...Object.values(this.switches), scale, this.adder);
  }

  reset() {
    this.#typed = [null, null];
    for (const [name, label] of Object.entries(this.switches)) label.firstChild.checked = name === "marks";
  }

  isOn(name) {
    return !this.switches[name].hidden && this.switches[name].firstChild.checked;
  }

  get layer() {
    return this.isOn("moving") ? "moving" : "all";
  }

  /** `limits` are the automatic ones of each layer, and `offers` the methods that can be added. */
  show(scene, limits, offers) {
    const scored = Boolean(scene.truth?.targets);
    setText(this.title, scene.shape[0] > 1 ? "Maps" : "Range profiles");
    [this.switches.whole.hidden, this.switches.moving.hidden] = [!scene.ranges, !scene.maps.moving];
    this.key.forEach((key, index) => (key.hidden = !this.isOn("marks") || (index > 0 && !scored)));
    this.dotKey.hidden = !this.isOn("marks") || scored;
    setText(this.key[0].lastChild, scored ? marks.hit.label : "Detection");
    const [low, high] = limits[this.layer].map((level, end) => this.#typed[end] ?? level);
    this.levels = [low, Math.max(high, low + 1)];
    this.limits.forEach((input, end) => document.activeElement !== input && (input.value = this.levels[end]));
    if (this.#offered === offers.join()) return;
    this.#offered = offers.join();
    const options = { "": "Add a map", ...Object.fromEntries(offers.map((key) => [key, labels[key]])) };
    this.adder.replaceChildren(offers.length ? select("Add a map", options, this.onAdd) : "");
  }
}
