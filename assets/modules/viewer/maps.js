// The maps of a run on one colour scale, with several antennas beside the view from above. One of them may be large.

import { element, iconButton, plural, setText } from "vss/dom.js";
import { Above } from "vss/viewer/above.js";
import { Card } from "vss/viewer/card.js";
import { detailOf } from "vss/viewer/detail.js";
import { mapFigure } from "vss/viewer/map-figure.js";
import { MapTools } from "vss/viewer/map-tools.js";
import { edges } from "vss/viewer/painter.js";
import { Wipe } from "vss/viewer/wipe.js";

const { colours, labels } = window.vssTheme;

/** What "Moving only" has done to the maps of these contents, of which the last is the lead's. */
function staticNote(contents) {
  const { state, scene, job } = contents.at(-1);
  if (!state?.motion) {
    const why = !scene.maps.all.angle
      ? "Telling it from movers takes several antennas."
      : state && state === job.last && job.ended
        ? "This frame shows no plain motion of the radar."
        : "The radar's own motion is sought in the last iteration.";
    return `Zero Doppler is taken out. If the radar itself moves, the roadside has Doppler too, and stays. ${why}`;
  }
  const { scale, unit } = scene.units.velocity;
  const speed = `${(state.motion.speed * Math.abs(scale)).toPrecision(3)} ${unit}`;
  const heading = Math.round(state.motion.heading);
  const way = heading ? `${Math.abs(heading)}° to the ${heading > 0 ? "right" : "left"} of its axis` : "along its axis";
  const others = contents.slice(1, -1).filter((one) => one.state && !one.state.motion);
  const rest = others.map(({ key, title }) => title ?? labels[key]).join(", ");
  return (
    `By its detections the radar moves at ${speed}, ${way}. What stands still at that speed is taken out, ` +
    `and with it any mover that only crosses the line of sight.${rest && ` Zero Doppler alone is taken out of: ${rest}.`}`
  );
}

const mapsOf = ({ key, scene, state }) => (key.includes("received") ? scene.maps : state?.maps);
const floorOf = (maps) => (maps?.floor == null ? "" : `floor ${maps.floor.toFixed(1)} dB`);

/** A mark for counts that a limit has cut short: the estimator's room for lines, or the number of iterations. */
export const limitOf = (state, job) =>
  state.full || (job?.ended && state === job.last && !state.converged) ? " (limit)" : "";

function captionOf(content) {
  const { state, scene, job, ofAngles } = content;
  if (ofAngles) return ["", scene.angleNote && "Antennas' places assumed"];
  if (job?.failed) return [job.message, ""];
  const floor = scene.truth?.targets ? "" : floorOf(mapsOf(content)); // a simulation's page has better figures
  if (!state) return [job ? (job.state === "running" ? "Running…" : "Waiting…") : "", floor];
  const gain = state.gain == null ? "" : ` · SINR ${state.gain < 0 ? "" : "+"}${state.gain.toFixed(1)} dB`;
  const score = state.score && `${state.score.found}/${state.score.of} found, ${state.score.false} false`;
  const detail = state.detail ?? floor + gain;
  return [state.headline ?? (score ?? plural(state.counts.objects, "detection")) + limitOf(state, job), detail];
}

export class Maps {
  #cards = new Map();
  #received = null; // the received frame without the static scene, where the lead has found the radar to move
  #compares = false; // whether the run's main view is before beside after
  #large = null; // the key of the card that the user has opened
  explanations = {}; // of the methods, for their maps' titles

  constructor(painter, { onChange, onAdd, onRemove }) {
    this.painter = painter;
    this.onChange = onChange;
    this.onRemove = onRemove;
    this.tools = new MapTools(onChange, onAdd);
    this.wipe = new Wipe(onChange);
    this.above = new Above(() => this.open(this.#large === "above" ? null : "above"));
    this.grid = element("div", { class: "map-grid" }, this.above.card.node);
    this.caveat = element("p", { class: "note", hidden: "" });
    this.node = element("section", { class: "panel maps" }, this.tools.node, this.caveat, this.grid);
  }

  /** As at first: no large map, and the tools' own settings. */
  reset() {
    this.#large = null;
    this.tools.reset();
  }

  /** Opens a card large, or with null none. Says whether that changed anything. */
  open(key) {
    if (key === this.#large) return false;
    this.#large = key;
    if (!this.#compares) this.wipe.flip("after");
    this.onChange();
    this.grid.querySelector(".large")?.scrollIntoView({ block: "nearest" });
    return true;
  }

  /** Marks a place `{x, y, angle}` in every map, or with null none. */
  point(place) {
    this.pointed = place;
    this.onChange();
  }

  /**
   * `contents` have a key, a scene and, once it has arrived, a state: first the received frame's, and last the lead's.
   * `limits` are the colour scale's. Of `run`, the `offers`, `compare` and `surroundings` count.
   */
  show(contents, limits, run) {
    const [received, lead] = [contents[0], contents.at(-1)];
    const { scene } = lead;
    const offers = (run.offers ?? []).filter((key) => !(key in run.methods) && key !== lead.key);
    this.tools.show(scene, limits, offers);
    this.caveat.hidden = !this.tools.isOn("moving");
    setText(this.caveat, staticNote(contents));
    [this.#received, this.#compares] = [lead.state?.maps.received, run.compare];
    const ofAngles = (content) => ({
      ...{ ...content, key: `${content.key}-angle`, method: content.key, ofAngles: true, removable: false },
      title: `${labels[content.key]}: angle`,
    });
    const angles = scene.maps.all.angle ? [received, lead].map(ofAngles) : [];
    const pinned = contents.filter(({ key }) => key.startsWith("pinned"));
    const others = contents.slice(1, -1).filter((one) => !pinned.includes(one));
    // With an array, before stands over after: this run's, the pinned run's, and the angles. Two more columns fit.
    const pairs = [pinned, angles].filter(({ length }) => length === 2).flat();
    const [over, under, right, corner, ...rest] = [...pairs, ...others, ...pinned.filter((one) => !pairs.includes(one))];
    const rows = angles.length ? [received, over, right, lead, under, corner, ...rest] : [received, ...others, lead, ...pinned];
    const all = rows.filter(Boolean);
    this.above.card.node.hidden = !angles.length;
    if (!(this.#large === "above" ? angles.length : all.some(({ key }) => key === this.#large))) this.#large = null;
    const main = all.find(({ key }) => key === (this.#large ?? (run.compare && lead.key)));
    // A large map holds the received one as its "before", which then needs no card.
    const before = main && !pinned.includes(main) && (main.ofAngles ? angles[0] : received);
    const holds = before && before !== main;
    const unchanged = run.compare && main === lead && lead.job.last && !lead.job.last.hit.some(Boolean);
    const wiped = holds && !unchanged;
    const shown = all.filter((content) => !(holds && (content === before || content === angles[0])));
    for (const [key, { node, plot }] of this.#cards) {
      if (shown.some((content) => content.key === key)) continue;
      this.painter.remove(plot);
      node.remove();
      this.#cards.delete(key);
    }
    const layout = main || this.#large ? "large" : angles.length ? "array" : "row";
    Object.assign(this.grid.dataset, { layout, count: shown.length });
    this.grid.style.setProperty("--columns", Math.min(others.length + 2, 5));
    if (!wiped) for (const part of [this.wipe.buttons, this.wipe.track]) part.remove();
    shown.forEach((content, index) => {
      const card = this.#cards.get(content.key) ?? this.#create(content.key);
      const place = this.grid.children[index + 1] ?? null;
      if (place !== card.node) this.grid.insertBefore(card.node, place);
      card.content = { ...content, large: content === main, before: content === main && wiped ? before : null };
      card.size.hidden = content === main && run.compare && content === lead;
      this.#dress(card);
    });
    const zoom = this.painter.zooms[scene.units.range.label];
    const [ranges, found] = [zoom ?? this.#ranges(scene, scene.maps.all.doppler), lead.job.last?.marks ?? []];
    if (wiped) this.wipe.place(found, scene.maps, lead.job.last?.maps, ranges);
    const ahead = found.map(({ x }) => x).filter((x) => x > 0);
    const farthest = zoom || !ahead.length ? Infinity : Math.max(...ahead);
    const view = {
      farthest: Math.min(farthest, Math.max(...ranges) > 0 ? Math.max(...ranges) : -Math.min(...ranges)),
      marks: this.tools.isOn("marks"),
      moving: this.tools.isOn("moving"),
    };
    if (angles.length) this.above.show(scene, lead.state, run.surroundings, { ...view, large: this.#large === "above" });
  }

  #ranges(scene, map) {
    return (!this.tools.isOn("whole") && scene.ranges) || edges(map.x);
  }

  #dress(card) {
    const { content, node } = card;
    const { key, method, before, large } = content;
    card.close.hidden = !content.removable;
    node.classList.toggle("pending", !mapsOf(content) && !before);
    node.classList.toggle("failed", Boolean(content.job?.failed));
    node.classList.toggle("lead", Boolean(content.lead));
    card.title.title = this.explanations[method ?? key] ?? "";
    node.style.setProperty("--colour", colours[method ?? key]);
    const [score, detail] = captionOf(content);
    const earlier =
      before && !content.ofAngles && (before.scene.truth?.targets ? captionOf(before)[1] : floorOf(mapsOf(before)));
    const both = earlier && (mapsOf(content) ? `Before: ${earlier}. After: ${detail}` : `Before: ${earlier}`);
    card.label(content.title ?? labels[key], [score, both || detail, content.note], large);
    if (!before) return;
    if (!node.contains(this.wipe.track)) {
      card.title.after(this.wipe.buttons);
      card.plot.after(this.wipe.track);
    }
    this.wipe.track.hidden = !mapsOf(content) || (content.scene.shape[0] === 1 && !content.ofAngles);
  }

  #create(key) {
    const plot = element("div", { class: "plot" });
    const close = iconButton("close", `Remove the map: ${labels[key] ?? "Pinned"}`, () => this.onRemove(key));
    const resize = () => this.open(this.#large === key ? null : key);
    const card = new Card({ class: "map", "data-map": key }, element("div", { class: "picture" }, plot), resize, close);
    const urgent = () => card.content.large || key === "received" || (card.content.lead && !card.content.ofAngles);
    this.painter.add(plot, () => this.#describe(card.content), { urgent, withLegend: false });
    this.#cards.set(key, Object.assign(card, { plot, close }));
    return card;
  }

  #describe(content) {
    const { tools, wipe } = this;
    const { before, large, ofAngles } = content;
    const shown = before && (wipe.side === "before" || !mapsOf(content)) ? before : content;
    const moved = (one) => (tools.isOn("moving") && one.key.startsWith("received") ? this.#received : null);
    const mapOf = (one) => (moved(one) ?? mapsOf(one)?.[tools.layer] ?? mapsOf(one)?.all)?.[ofAngles ? "angle" : "doppler"];
    const map = mapOf(shown);
    if (!map) return null;
    const left = shown === content && before && wipe.side === "both" ? mapOf(before) : null;
    const ranges = this.#ranges(shown.scene, map);
    const zoom = [map.x, map.y].map(({ label }) => this.painter.zooms[label] ?? null);
    const finer = (one) =>
      large || zoom.some(Boolean) ? detailOf(one, zoom[0] ?? ranges, zoom[1], () => this.painter.refresh()) : null;
    const view = {
      ...{ levels: tools.levels, ranges, zoom, split: left ? wipe.split : 0, large, ofAngles },
      ...{ colour: colours[shown.method ?? shown.key], moving: tools.isOn("moving") },
      scored: Boolean(shown.scene.truth?.targets),
      pointed: this.pointed,
    };
    const marks = tools.isOn("marks") ? shown.state?.marks : null;
    return [mapFigure, map, left, finer(map), finer(left), marks, JSON.stringify(view)];
  }
}
