// The range-Doppler maps: a card for each method, on one colour scale.

import { element, iconButton, plural, select, setText } from "vss/dom.js";
import { axis } from "vss/viewer/painter.js";

const { colours, labels, marks, mapScale } = window.vssTheme;

/** A map's cells in dB, a typed array for each row. */
function powerOf({ cells, low, step, x }) {
  const power = Float32Array.from(cells, (cell) => low + step * cell);
  return Array.from({ length: cells.shape[0] }, (_, row) => power.subarray(row * x.count, (row + 1) * x.count));
}

export const edges = ({ start, step, count }) => [start - step / 2, start + step * (count - 0.5)];

/** The truth as found or missed, and the false alarms; or, with no truth, the detections. */
function marksOf(state, targets) {
  if (!targets) return { hit: state?.detections ?? [], miss: [], false: [] };
  if (!state) return { hit: [], miss: [], false: [] };
  const missed = new Set(state.score.misses);
  return {
    hit: targets.filter((_, index) => !missed.has(index)),
    miss: targets.filter((_, index) => missed.has(index)),
    false: state.detections.filter((line) => line.false),
  };
}

function mapFigure(map, state, scene, colour, low, high, whole) {
  const power = powerOf(map);
  const flat = map.y.count === 1;
  const place = { x0: map.x.start, dx: map.x.step };
  const picture = flat
    ? { ...place, y: power[0], mode: "lines", line: { color: colour, width: 1.3 } }
    : { ...place, y0: map.y.start, dy: map.y.step, z: power, type: "heatmap", zsmooth: "fast", showscale: false };
  if (!flat) Object.assign(picture, { colorscale: mapScale, zmin: low, zmax: high });
  const where = `%{x:.4~g} ${map.x.unit}` + (flat ? "" : `, %{y:.3~g} ${map.y.unit}`);
  picture.hovertemplate = `${where}<br>%{${flat ? "y" : "z"}:.1f} dB<extra></extra>`;
  const height = (line) => (flat ? power[0][Math.round((line.x - map.x.start) / map.x.step)] : line.y);
  const truth = scene.truth?.targets;
  const marked = Object.entries(marksOf(state, truth)).map(([kind, lines]) => ({
    name: truth ? marks[kind].label : "Detection",
    x: lines.map((line) => line.x),
    y: lines.map(height),
    customdata: lines.map((line) => line.snr),
    mode: "markers",
    marker: {
      symbol: marks[kind].symbol,
      color: flat && kind === "hit" ? colours.truth : marks[kind].color,
      size: kind === "false" || lines.length > 40 ? 6 : 11,
      line: { width: lines.length > 40 ? 1 : 1.5 },
    },
    hovertemplate: `%{fullData.name}: ${where}<br>SNR %{customdata:.1f} dB<extra></extra>`,
  }));
  const plain = { showgrid: flat, ticks: "outside", ticklen: 3, tickfont: { size: 11 } };
  const range = [...((!whole && scene.ranges) || edges(map.x))];
  const outside = marked.flatMap(({ x }) => x).filter((x) => x < range[0] || x > range[1]).length;
  const corner = { xref: "paper", yref: "paper", x: 1, y: 0, showarrow: false, bgcolor: mapScale[0][1] };
  const hint = { ...corner, text: `+${outside} out of view`, font: { size: 10, color: "#ffffff" } };
  return {
    data: [picture, ...marked.filter((trace) => trace.x.length)],
    layout: {
      annotations: outside && !whole && scene.ranges ? [hint] : [],
      margin: { l: 40, r: 4, t: 2, b: 40 },
      xaxis: axis(map.x.label, { ...plain, range }),
      yaxis: flat
        ? axis("Power (dB)", { ...plain, range: [low - 10, high + 8] })
        : axis(map.y.label, { ...plain, range: edges(map.y) }),
    },
  };
}

function captionOf({ map, state, scene, job }) {
  if (job?.failed) return [job.message, ""];
  const floor = map?.floor == null ? "" : `floor ${map.floor.toFixed(1)} dB`;
  if (!state) return [job ? (job.state === "running" ? "Running…" : "Waiting…") : "", floor];
  const gain = state.gain == null ? "" : ` · SINR ${state.gain < 0 ? "" : "+"}${state.gain.toFixed(1)} dB`;
  const score = state.score && `${state.score.found}/${scene.truth.targets.length} found, ${state.score.false} false`;
  return [score ?? plural(state.counts.objects, "detection"), floor + gain];
}

export class Maps {
  #cards = new Map();
  #typed = [null, null];
  #whole = false;
  #offered = "";
  levels = [0, 60];

  constructor(painter, { onChange, onAdd, onRemove }) {
    Object.assign(this, { painter, onAdd, onRemove });
    this.limits = ["Lowest", "Highest"].map((name, end) => {
      const title = `${name} level of the colour scale in dB; empty for automatic`;
      const input = element("input", { type: "number", class: "tool", step: 5, title, "aria-label": title });
      input.addEventListener("change", () => ((this.#typed[end] = input.value ? +input.value : null), onChange()));
      return input;
    });
    const gradient = `background: linear-gradient(90deg, ${mapScale.map(([, colour]) => colour)})`;
    this.key = Object.entries(marks).map(([kind, { label, color }]) =>
      element(
        "span",
        { class: "key" },
        element("i", { class: kind, style: `color: ${color}` }),
        element("span", {}, label),
      ),
    );
    const whole = element("input", { type: "checkbox", onchange: () => ((this.#whole = whole.checked), onChange()) });
    this.band = element(
      "label",
      { class: "key", title: "Show every beat, also where no object can be" },
      whole,
      "Whole band",
    );
    this.adder = element("span");
    this.grid = element("div", { class: "map-grid" });
    const scale = element(
      "span",
      { class: "scale" },
      this.limits[0],
      element("i", { style: gradient }),
      this.limits[1],
      "dB",
    );
    this.title = element("h2", { class: "panel-title" });
    const head = element("header", {}, this.title, ...this.key, scale, this.band, this.adder);
    this.node = element("section", { class: "panel maps" }, head, this.grid);
  }

  /**
   * `cards` have a key, a scene and, as far as they have arrived, a map and its state. `settled` are the maps from
   * which the colour scale is taken, and `offers` the methods that can be added.
   */
  show(cards, scene, settled, offers) {
    this.#setLevels(scene, settled);
    setText(this.title, scene.shape[0] > 1 ? "Range-Doppler maps" : "Range profiles of the one ramp");
    this.band.hidden = !scene.ranges;
    this.key.forEach((key, index) => (key.hidden = index > 0 && !scene.truth?.targets));
    setText(this.key[0].lastChild, scene.truth?.targets ? marks.hit.label : "Detection");
    this.#offer(offers);
    for (const [key, { node, plot }] of this.#cards) {
      if (cards.some((card) => card.key === key)) continue;
      this.painter.remove(plot);
      node.remove();
      this.#cards.delete(key);
    }
    this.grid.dataset.count = cards.length;
    cards.forEach((content, index) => {
      const card = this.#cards.get(content.key) ?? this.#create(content.key);
      if (this.grid.children[index] !== card.node) this.grid.insertBefore(card.node, this.grid.children[index] ?? null);
      card.content = content;
      card.close.hidden = !content.removable;
      card.node.classList.toggle("stale", !content.map);
      card.node.classList.toggle("failed", Boolean(content.job?.failed));
      card.node.classList.toggle("lead", Boolean(content.lead));
      card.node.style.setProperty("--colour", colours[content.method ?? content.key]);
      setText(card.title, content.title ?? labels[content.key]);
      const [score, detail] = captionOf(content);
      setText(card.score, score);
      setText(card.detail, content.detail ?? detail);
    });
  }

  #setLevels(scene, settled) {
    const maps = scene.truth ? [scene.truth.map] : settled;
    const low = 5 * Math.floor(Math.min(scene.map.median, ...maps.map((map) => map.median)) / 5);
    // Interference may stand 10 dB over the strongest object before it runs off the scale.
    const peak = Math.max(Math.min(scene.map.peak + 5, ...maps.map((map) => map.peak + 10)), scene.map.median + 10);
    const lowest = this.#typed[0] ?? low;
    this.levels = [lowest, Math.max(this.#typed[1] ?? Math.max(5 * Math.round(peak / 5), low + 30), lowest + 1)];
    this.limits.forEach((input, end) => document.activeElement !== input && (input.value = this.levels[end]));
  }

  #offer(offers) {
    if (this.#offered === offers.join()) return;
    this.#offered = offers.join();
    const options = { "": "Add a map", ...Object.fromEntries(offers.map((key) => [key, labels[key]])) };
    this.adder.replaceChildren(offers.length ? select("Add a map", options, this.onAdd) : "");
  }

  #create(key) {
    const card = {
      title: element("h3", { "data-caption": "" }),
      close: iconButton("close", `Remove the map: ${labels[key] ?? "Pinned"}`, () => this.onRemove(key)),
      plot: element("div", { class: "plot" }),
      score: element("strong", { class: "score", "data-caption": "" }),
      detail: element("span", { class: "detail", "data-caption": "" }),
    };
    const [head, foot] = [
      element("header", {}, card.title, card.close),
      element("figcaption", {}, card.score, card.detail),
    ];
    card.node = element("figure", { class: "map", "data-map": key }, head, card.plot, foot);
    const describe = () => {
      const { map, state, scene, method } = card.content;
      return map && [mapFigure, map, state, scene, colours[method ?? key], ...this.levels, this.#whole];
    };
    this.painter.add(card.plot, describe, { urgent: () => card.content.lead, withLegend: false });
    this.#cards.set(key, card);
    return card;
  }
}
