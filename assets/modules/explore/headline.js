// What stands over the maps. On a road: each figure as received, and after the iteration that is shown.

import { element, setText } from "vss/dom.js";
import { limitOf } from "vss/viewer/maps.js";

const { labels } = window.vssTheme;
const QUESTION = "From what distance does this radar blind me?";
const UNUSUAL = 2; // times the share of samples that other timings hit

const FIGURES = {
  found: {
    title: "Objects found",
    help: "A car or a pedestrian counts once, and the roadside not at all.",
    of: ({ score }) => `${score.found}`,
    rest: (state) => state && `of ${state.score.of}`,
  },
  false: {
    title: "False alarms",
    help: "Detections that belong to nothing in the scene. “(limit)”: the estimator ran out of lines or iterations.",
    of: (state, job) => state.score.false + limitOf(state, job),
  },
  loss: {
    title: "Loss of sensitivity",
    help: "How much stronger a faint object must be than without interference. Measured against the truth.",
    of: ({ measuredLoss }) => measuredLoss.toFixed(1),
    rest: () => "dB",
  },
  sight: {
    title: "Pedestrian seen to",
    help: "Out to where the detector finds the pedestrian 9 times in 10, and never past one that it has missed. The last figure is without interference. “(limit)”: the radar's band ends first.",
    of: ({ sight }) => sight?.replace(" (limit)", ""), // said once, at the end
    rest: (_, scene) => `of ${scene.freeSight}`,
  },
};

/** How this timing of the radars differs from the usual one. */
function timingRemark({ shareHit, usualShare }) {
  const percent = (share) => `${+(100 * share).toPrecision(2)}%`;
  const ratio = usualShare && shareHit / usualShare;
  if (!usualShare || (1 / UNUSUAL < ratio && ratio < UNUSUAL)) return "";
  const times = ratio > 1 ? `${Math.round(ratio)} times` : "less than";
  const luck = ratio > 1 ? "An unlucky" : "A lucky";
  return `${luck} timing: ${percent(shareHit)} of the samples are hit, ${times} the usual ${percent(usualShare)}.`;
}

export class Headline {
  #tiles;
  #explained = null;

  /** `lines` say what each method is, for the `legend` under the figures. `ask()` opens the study of the distance. */
  constructor(lines, ask) {
    this.lines = lines;
    this.#tiles = Object.entries(FIGURES).map(([name, figure]) => {
      const [before, after, rest] = ["before", "after", "rest"].map((part) => element("span", { class: part }));
      const value = element("dd", {}, before, " → ", after, " ", rest);
      const title = element("dt", {}, figure.title);
      const node = element("div", { "data-figure": name, title: figure.help }, title, value);
      return { ...figure, node, parts: { before, after, rest } };
    });
    this.key = element("p", { class: "reading" });
    this.remark = element("span");
    this.ask = element("button", { type: "button", class: "tool mend", onclick: ask }, QUESTION);
    this.legend = element("p", { class: "methods" });
    const list = element("dl", {}, ...this.#tiles.map(({ node }) => node));
    const last = element("p", { class: "remark" }, this.remark, this.ask);
    this.node = element("section", { class: "panel headline", "aria-label": "Headline" }, this.key, list, last);
  }

  show(feed, state) {
    const { run, data: scene, lead, methods } = feed;
    const received = methods.none.last;
    const [shown, job] = state.iteration ? [state, lead] : [received, methods.none];
    this.node.hidden = !scene.freeSight; // elsewhere the lines under the maps say it all
    this.ask.hidden = !scene.timing.interferers.length;
    setText(this.key, `As received\n→ after ${labels[run.lead]}`);
    for (const { parts, of, rest } of this.#tiles) {
      setText(parts.before, (received && of(received, methods.none)) ?? "…");
      setText(parts.after, (shown && of(shown, job)) ?? "…");
      setText(parts.rest, rest?.(shown ?? received, scene) ?? "");
    }
    setText(this.remark, timingRemark(scene));
    const names = Object.keys(methods).filter((name) => name !== "none" && name in this.lines);
    if (this.#explained === `${names}`) return;
    this.#explained = `${names}`;
    const line = (name) => element("span", {}, element("strong", {}, labels[name]), ` ${this.lines[name]}`);
    this.legend.replaceChildren(...names.map(line));
  }
}
