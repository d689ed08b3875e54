// The sidebar: the scene and our radar, the scenario's controls, sharing, and the figures that follow.
// On a phone it is a sheet at the foot of the screen, of which only the first line shows until it is opened.

import { element, icon, iconButton, setText } from "vss/dom.js";
import { Form } from "vss/explore/form.js";
import { mendButtons } from "vss/explore/messages.js";

const SHORTCUTS = { demo: "Paper's scene", street: "Street" };
const METHODS = { "vss-paper": "Paper's algorithm", vss: "Our method" };
const FIGURES = ["Range resol.", "Max. range", "Velocity resol.", "Max. velocity"];
const SHARING = [
  ["Copy link", "link", "link"],
  ["Copy as Python", "script", "code"],
  ["Save TOML", "toml", "download"],
  ["Load TOML", "load", "upload"],
  ["Frame (.npz)", "frame", "download"],
  ["Figures (.png)", "picture", "picture"],
  ["Sweep in a study", "study", "sweep"],
];
const CROSSING = "An interferer that a change throws off our ramps gets a new start frequency.";

const OWN = "The address holds this scene, and your browser's Back takes a change back.";

const option = ([value, { title }]) => element("option", { value }, title);

export class Sidebar {
  #answer = null;
  #figures = new Map();

  constructor(root, catalogue, { wish, load, share }) {
    this.catalogue = catalogue;
    this.shortcuts = Object.entries(SHORTCUTS).map(([preset, text]) =>
      element("button", { type: "button", value: preset, onclick: () => wish({ preset }) }, text),
    );
    const raise = () => (sheet.ariaExpanded = root.classList.toggle("raised"));
    const attributes = { type: "button", class: "sheet", "aria-expanded": "false", onclick: raise };
    const sheet = element("button", attributes, "Controls", icon("forward"));

    const shelves = Map.groupBy(Object.entries(catalogue.presets), ([, { shelf }]) => shelf);
    const groups = [...shelves].map(([label, presets]) => element("optgroup", { label }, ...presets.map(option)));
    this.scene = this.#chooser("Scene", groups, (preset) => wish({ preset }));
    const upload = iconButton("upload", "Load a TI or Infineon configuration, or drop it on the page", () => load(""));
    const paper = element("option", { value: "paper", disabled: "", hidden: "" }, "The paper's");
    const radars = Object.entries(catalogue.radars).map(option);
    this.radar = this.#chooser("Our radar", [paper, ...radars], (radar) => wish({ radar }));
    this.radar.line.replaceWith(upload);
    this.methods = Object.entries(METHODS).map(([value, text]) => {
      const onclick = () => wish({ changes: { "algorithm.method": value } });
      return element("button", { type: "button", value, title: catalogue.methods[value], onclick }, text);
    });

    this.keep = element("input", { type: "checkbox", role: "switch", checked: "", id: "explore-keep" });
    this.kept = element("p", { class: "help", role: "status" });
    const label = element("label", { for: this.keep.id, title: CROSSING }, "Keep them crossing our ramps");
    const crossing = element("div", { class: "control switch" }, label, this.keep, this.kept);
    const methods = element("div", { class: "shortcuts", role: "group", "aria-label": "Algorithm" }, ...this.methods);
    this.form = new Form((this.wish = wish), { crossing, methods });

    const buttons = SHARING.map(([text, what, symbol]) => {
      const onclick = () => (what === "load" ? load(".toml") : share(what));
      return element("button", { type: "button", class: "tool", onclick }, icon(symbol), text);
    });
    const sharing = element("div", { class: "actions" }, ...buttons);
    const figures = [...FIGURES.slice(0, 2), "SNR", ...FIGURES.slice(2), "SIR"].map((name) => {
      this.#figures.set(name, element("dd"));
      return element("div", {}, element("dt", {}, name), this.#figures.get(name));
    });
    root.replaceChildren(
      element("div", { class: "shortcuts" }, ...this.shortcuts, sheet),
      element("div", { class: "scroller" }, this.scene.node, this.radar.node, this.form.node),
      element(
        "footer",
        {},
        element("details", { class: "share" }, element("summary", {}, "Share and export"), sharing),
        element("dl", { id: "explore-figures" }, ...figures),
      ),
    );
  }

  get keepsCrossing() {
    return this.keep.checked;
  }

  /** `aimed` says which interferers the last change has moved along. */
  show(answer, aimed = "") {
    const { preset, radar, form, figures, run } = (this.#answer = answer);
    const story = this.catalogue.presets[preset]?.line;
    for (const button of this.shortcuts) button.ariaPressed = button.value === preset;
    for (const button of this.methods) button.ariaPressed = button.value === run.lead;
    [this.scene.select.value, this.radar.select.value] = [preset ?? "", radar ?? ""];
    setText(this.scene.line, story ?? OWN);
    this.radar.select.title = this.catalogue.radars[radar]?.line ?? "";
    setText(this.kept, aimed);
    for (const [name, text] of figures) if (this.#figures.has(name)) setText(this.#figures.get(name), text);
    this.form.show(form);
  }

  /** Back to what was last accepted. */
  restore() {
    if (this.#answer) this.show(this.#answer);
  }

  showRatios(ratios) {
    for (const [name, value] of Object.entries(ratios))
      setText(this.#figures.get(name), value === null ? "none" : `${value.toFixed(1).replace("-", "−")} dB`);
  }

  flag({ path, reason }, mends) {
    this.form.flag(path, reason, ...mendButtons(mends, this.wish));
  }

  #chooser(name, options, onChoice) {
    const own = element("option", { value: "", disabled: "", hidden: "" }, "Your own");
    const id = `explore-${name.replace(/\W/g, "")}`;
    const select = element("select", { id, onchange: () => onChoice(select.value) }, own, ...options);
    const line = element("p", { class: "help", "data-of": name });
    const parts = [element("label", { for: id }, name), select, line];
    return { select, line, node: element("div", { class: "control choice chooser" }, ...parts) };
  }
}
