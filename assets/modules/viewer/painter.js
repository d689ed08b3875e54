// Draws Plotly figures without going through Dash: only those that changed and are in sight, the urgent ones first.

import { Legend } from "vss/viewer/legend.js";

const { template, config } = window.vssTheme;
const CALM_MS = 90; // the other figures wait this long after an urgent one, so that scrubbing stays quick

const plotly = new Promise((resolve) => {
  if (window.Plotly) resolve(null);
  else document.getElementById("plotly-script").addEventListener("load", resolve);
});

/** @returns {Record<string, any>} */
export const axis = (title, more = {}) => ({ title: { text: title }, automargin: false, ...more });

export const edges = ({ start, step, count }) => [start - step / 2, start + step * (count - 0.5)];

/** The figure of a panel that has nothing to show. */
export const blank = (text) => ({
  data: [],
  layout: {
    xaxis: { visible: false },
    yaxis: { visible: false },
    annotations: [{ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5, opacity: 0.65 }],
  },
});

/** A drawn figure as it is saved: on white, with Plotly's legend in place of ours. */
export function standalone(node) {
  const showlegend = node.previousElementSibling?.matches(".legend-line") ?? false;
  const legend = { font: { size: 10 }, tracegroupgap: 0 };
  return structuredClone({ data: node.data, layout: { ...node.layout, paper_bgcolor: "#ffffff", showlegend, legend } });
}

export class Painter {
  #plots = new Map();
  #timer = null;
  #calmAt = 0;
  #sight = new IntersectionObserver((entries) => this.#observed(entries), { rootMargin: "60px" });
  #size = new ResizeObserver((entries) => this.#observed(entries));

  /** Ranges by axis title: axes with one title zoom together, and a zoom outlasts the run. */
  zooms = {};

  constructor(onDrawn, onZoom) {
    this.onDrawn = onDrawn;
    this.onZoom = onZoom;
    plotly.then(() => this.refresh());
  }

  /**
   * `describe()` gives [build, ...inputs], or nothing to leave the figure as it is. `build(...inputs)` gives the
   * figure, and is called only when an input has changed.
   */
  add(node, describe, { urgent = /** @returns {boolean} */ () => false, withLegend = true } = {}) {
    const plot = { node, describe, urgent, drawn: [], titles: [], visible: false, size: "" };
    if (withLegend) {
      plot.legend = new Legend(() => ((plot.drawn = []), this.refresh()));
      node.before(plot.legend.node);
    }
    this.#plots.set(node, plot);
    this.#sight.observe(node);
    this.#size.observe(node);
  }

  remove(node) {
    this.#plots.delete(node);
    this.#sight.unobserve(node);
    this.#size.unobserve(node);
    window.Plotly?.purge(node);
  }

  dispose() {
    for (const node of this.#plots.keys()) this.remove(node);
  }

  refresh() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#work());
  }

  /** Everything, in sight or not. */
  async drawAll() {
    await plotly;
    for (const plot of this.#plots.values()) if (this.#stale(plot)) this.#draw(plot);
  }

  #observed(entries) {
    for (const entry of entries) {
      const plot = this.#plots.get(entry.target);
      if (plot && entry.contentRect) plot.size = `${entry.contentRect.width | 0} ${entry.contentRect.height | 0}`;
      else if (plot) plot.visible = entry.isIntersecting;
    }
    this.refresh();
  }

  #work() {
    if (!window.Plotly) return;
    const stale = [...this.#plots.values()].filter((plot) => plot.visible && this.#stale(plot));
    stale.sort((one, other) =>
      one.node.compareDocumentPosition(other.node) & Node.DOCUMENT_POSITION_FOLLOWING ? -1 : 1,
    );
    const urgent = stale.filter((plot) => plot.urgent());
    if (urgent.length) this.#calmAt = Infinity;
    const due = urgent.length || performance.now() < this.#calmAt ? urgent : stale.slice(0, 1);
    for (const plot of due) this.#draw(plot);
    if (urgent.length) this.#calmAt = performance.now() + CALM_MS;
    const left = stale.length - due.length;
    if (left) this.#timer = setTimeout(() => this.#work(), Math.max(this.#calmAt - performance.now(), 4));
    this.onDrawn(left === 0);
  }

  #signature(plot) {
    const description = plot.describe();
    return description && [...description, plot.size, JSON.stringify(plot.titles.map((title) => this.zooms[title]))];
  }

  #stale(plot) {
    const signature = parseInt(plot.size) > 0 && this.#signature(plot);
    return signature && signature.some((input, index) => input !== plot.drawn[index]);
  }

  #draw(plot) {
    const [build, ...inputs] = plot.describe();
    const { data, layout } = build(...inputs);
    const axes = Object.keys(layout).filter((name) => /^[xy]axis/.test(name));
    plot.titles = axes.map((name) => layout[name].title?.text);
    axes.forEach((name, index) => {
      const zoom = this.zooms[plot.titles[index]];
      if (zoom) Object.assign(layout[name], { range: [...zoom], autorange: false });
    });
    const [width, height] = plot.size.split(" ").map(Number);
    const first = !plot.node.on;
    const reset = { name: "Reset the zoom", icon: Plotly.Icons.home, click: () => this.#reset(plot) };
    const saved = { ...config.toImageButtonOptions, format: "png", width, height: height + 30 };
    const save = {
      name: "Save as PNG",
      icon: Plotly.Icons.camera,
      click: (node) => Plotly.downloadImage(standalone(node), saved),
    };
    plot.config ??= {
      ...config,
      doubleClick: false,
      showTips: false,
      modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", reset, save]],
    };
    plot.legend?.apply(data);
    const margin = { l: 50, r: 8, t: 4, b: 38, ...layout.margin };
    const dragmode = plot.node.layout?.dragmode ?? "zoom";
    Plotly.react(
      plot.node,
      data,
      { template, width, height, dragmode, ...layout, margin, showlegend: false },
      plot.config,
    );
    if (first) {
      plot.node.on("plotly_relayout", (change) => this.#zoomed(plot, change));
      plot.node.on("plotly_doubleclick", () => this.#reset(plot));
    }
    plot.drawn = this.#signature(plot);
  }

  #zoomed({ node }, change) {
    for (const name of new Set(Object.keys(change).map((key) => key.match(/^([xy]axis\d*)\.range/)?.[1]))) {
      const { title, range } = node.layout[name] ?? {};
      if (title?.text) this.zooms[title.text] = [...range];
    }
    this.onZoom();
    this.refresh();
  }

  #reset(plot) {
    for (const title of plot.titles) delete this.zooms[title];
    this.onZoom();
    this.refresh();
  }
}
