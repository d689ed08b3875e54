// The panel under the maps: all radars' timing, the recovered interferers beside the true ones, and the advice.

import { element, select, setText } from "vss/dom.js";
import { timingFigure } from "vss/explore/timing-figure.js";

const { labels } = window.vssTheme;
const COLUMNS = ["Slope (MHz/µs)", "Period (µs)", "Angle (°)", "Level (dB)"];
const FIRST_STEPS = 3;

const heading = (text, ...more) => element("header", {}, element("h2", { class: "panel-title" }, text), ...more);
const captioned = (cell) => ({ "data-caption": typeof cell === "string" && "" }); // text for the saved picture
const row = (tag, cells, attributes = {}) =>
  element("tr", attributes, ...cells.map((cell) => element(tag, captioned(cell), cell)));
const quiet = (text) => element("p", { class: "quiet" }, text);
const folded = (title, ...parts) => element("details", {}, element("summary", {}, title), ...parts);

function namedTable(named, method) {
  if (!named.length) return quiet("There is no interferer, and none was found.");
  const rows = named.flatMap(({ name, true: truth, found, crosses }) => {
    const absent = element("td", { colspan: COLUMNS.length }, crosses ? "" : "it does not cross our ramps");
    const estimate = row("td", [truth ? `${found ? "found" : "not found"} by ${method}` : name, ...(found ?? [])], {
      class: "estimate",
    });
    if (!found) estimate.append(absent);
    return [truth && row("td", [`${name}, true`, ...truth], { class: "true" }), estimate];
  });
  return element("table", { class: "named" }, row("th", ["", ...COLUMNS]), ...rows);
}

export class Encounter {
  #now = {};
  #shown = {};
  #whole = true;

  constructor(painter, wish) {
    this.wish = wish;
    const plot = element("div", { class: "plot", "data-plot": "timing" });
    const span = select("Part of the frame", { whole: "Whole frame", ramp: "Close up" }, (value) => {
      this.#whole = value === "whole";
      painter.refresh();
    });
    this.hits = element("span", { class: "quiet" });
    const timing = element("div", { class: "cell" }, heading("Timing", this.hits, span), plot);
    painter.add(plot, () => this.#now.scene && [timingFigure, this.#now.scene, this.#whole ? null : this.#now.ramp]);
    this.parts = Object.fromEntries(
      ["named", "advice", "notes"].map((name) => [name, element("div", { class: name })]),
    );
    const { named, advice, notes } = this.parts;
    const words = element("div", { class: "words" }, heading("The other radars"), named, heading("Advice"), advice);
    this.node = element("section", { class: "panel cells encounter" }, timing, words, notes);
  }

  show({ run, data: scene, lead }, state, ramp) {
    this.#now = { scene, ramp };
    const share = `${(100 * scene.shareHit).toFixed(1)}% of samples hit`;
    setText(this.hits, scene.shareHit ? `${share}, bursts of ${run.figures.get("Burst length")}` : "Nothing is hit");
    this.parts.named.classList.toggle("pending", !state.named); // it still holds another state's
    if (state.named) this.#fill("named", [state.named, labels[run.lead]], namedTable);
    const names = run.lead.startsWith("vss");
    this.#fill("advice", [lead.last?.advice, lead.ended, names, scene.shareHit > 0], (...parts) =>
      this.#advice(...parts),
    );
    this.#fill("notes", [run.notes.filter(({ mends }) => !mends)], (notes) => {
      const lines = notes.map(({ title, text }) => element("p", {}, element("strong", {}, `${title}. `), text));
      return notes.length ? folded(`What is unusual in this scene (${notes.length})`, ...lines) : "";
    });
  }

  /** Builds a part anew only if its inputs have changed, so that a button is not replaced under the pointer. */
  #fill(name, inputs, build) {
    const signature = JSON.stringify(inputs);
    if (this.#shown[name] !== signature) this.parts[name].replaceChildren(...[build(...inputs)].flat());
    this.#shown[name] = signature;
  }

  #advice(advice, ended, names, hit) {
    if (!advice?.steps.length) {
      if (!hit) return quiet("There is nothing to dodge.");
      if (!names) return quiet("Advice needs the other radars' chirps, which only the VSS methods recover.");
      if (!ended) return quiet("It follows the last iteration.");
      return quiet(advice?.assumptions.join(" ") ?? "No burst is clear enough to name its sender, or to dodge it.");
    }
    const [present, ...steps] = advice.steps;
    const line = ({ text, share, average, changes }) => {
      const news = `Applied: ${text}. Predicted: ${share} of the samples hit, in place of ${present.share}.`;
      const onclick = () => this.wish({ changes, exact: true, news });
      const attributes = { type: "button", class: "tool mend", "aria-label": `Apply: ${text}`, onclick };
      return row("td", [
        text,
        share,
        average,
        Object.keys(changes).length ? element("button", attributes, "Apply") : "",
      ]);
    };
    const table = (some) =>
      element("table", {}, row("th", ["Samples hit", "in this frame", "at any timing", ""]), ...some.map(line));
    const rest = steps.slice(FIRST_STEPS);
    return [
      table([present, ...steps.slice(0, FIRST_STEPS)]),
      folded("More changes, and what is assumed", rest.length > 0 && table(rest), quiet(advice.assumptions.join(" "))),
    ];
  }
}
