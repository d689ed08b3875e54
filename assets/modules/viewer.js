// The run viewer of Explore and Measure. It holds every state of a run, so playback asks the server nothing.
// Its root's data-* attributes say what is on the screen, for the tests and the benchmark.
//
// A page gets it by `viewerNamed`, and uses:
//   show(run), clear()          `run` is run_data of vss/web/viewer/layout.py, which describes the options
//   setStale(text)              greys the figures and says why, until "" or the next run
//   onShow(feed, state, ramp)   something on the screen may have changed; vss/web/viewer/updates.py has a state's entries
//   addPanels(over, ...under)   puts the page's own elements over the maps, and under the first screen
//   onCompare(method, wanted)   the user has added or removed the map of one of the run's `offers`
//   onEnd, onView, onRetry      the lead, or the whole run, has ended; the ramp or a zoom has changed; "Run again"
//   "viewer-move"               a DOM event that bubbles when an item of the run's `surroundings` was moved, with the
//                               detail { id, range, angle } in metres and radians. Show a run with the item there.
//   chosenRamp, painter.zooms   the view, to be saved and restored; maps.open(key) opens a map or "above" large

import { element, icon, plural, select, setText } from "vss/dom.js";
import { Feed } from "vss/viewer/feed.js";
import * as fit from "vss/viewer/fit-figures.js";
import { Maps } from "vss/viewer/maps.js";
import { Painter } from "vss/viewer/painter.js";
import { downloadPicture } from "vss/viewer/picture.js";
import * as ramp from "vss/viewer/ramp-figures.js";
import { Strip } from "vss/viewer/strip.js";
import { Transport } from "vss/viewer/transport.js";

const { labels } = window.vssTheme;
const viewers = new Map();
const NO_ROW = {}; // of iteration 0

/** Iteration 0, in the form of a method's step: the frame as it was received, with nothing estimated. */
function stepZero(scene) {
  const none = { marks: [], bursts: [], components: [], interferers: [], hit: [], thresholds: {} };
  const words = { summary: "The frame as it was received.", headline: "Nothing estimated yet" };
  return { iteration: 0, maps: scene.maps, levels: scene.levels, ...none, ...words };
}

/** The viewer that vss/web/viewer/layout.py put on this page, which must be on the screen. */
export function viewerNamed(name) {
  const root = document.getElementById(`${name}-viewer`);
  if (viewers.get(name)?.root !== root) {
    viewers.get(name)?.dispose();
    viewers.set(name, new Viewer(root));
  }
  return viewers.get(name);
}

export function showFromStore(run, { viewer: name }) {
  const viewer = viewerNamed(name);
  viewer.onEnd = (data) => dash_clientside.set_props({ viewer: name, store: "done" }, { data });
  viewer.onCompare = (method, wanted) => {
    const others = run.offers.filter((key) => key in run.methods && key !== run.lead && key !== method);
    dash_clientside.set_props({ viewer: name, store: "compare" }, { data: wanted ? [...others, method] : others });
  };
  if (run) viewer.show(run);
  else viewer.clear();
}

class Viewer {
  #listeners = new AbortController();
  #watcher = Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) => part.toString(36)).join("-");
  #turn = 0;
  #modes = { fastTime: "real", chirps: "mixer" };
  #now = {}; // what the figures are drawn from
  #told = null;
  #notes = "";
  #stale = "";
  #zero = null;
  feed = null; // the newest run
  shown = null; // the run on the screen, which stays until the next has something to show
  pinned = null;
  chosenRamp = null;
  /** @type {(data: object) => void} */
  onEnd = () => {};
  onView = () => {};
  /** @type {(shown: object, state: object, ramp: number) => void} */
  onShow = () => {};
  /** @type {(method: string, wanted: boolean) => void} */
  onCompare = () => {};
  onRetry = null;

  constructor(root) {
    this.root = root;
    this.painter = new Painter(
      (settled) => this.#drawn(settled),
      () => (this.onView(), this.#render()),
    );
    const pin = { type: "button", class: "tool", title: "Keep this run, to compare it with the next" };
    this.pinButton = element("button", { ...pin, onclick: () => this.#pin(true) }, icon("pin"), "Pin");
    this.transport = new Transport(() => this.#render(), this.pinButton);
    this.strip = new Strip((picked) => (this.chooseRamp(picked), this.onView()));
    this.maps = new Maps(this.painter, {
      onChange: () => this.#render(),
      onAdd: (method) => this.onCompare(method, true),
      onRemove: (method) => (method === "pinned" ? this.#pin(false) : this.onCompare(method, false)),
    });
    this.retry = element("button", { type: "button", class: "tool", onclick: () => this.onRetry() }, "Run again");
    this.alert = element("p", { class: "alert", role: "alert", hidden: "" }, element("span"), this.retry);
    this.staleNote = element("p", { class: "note stale-note", role: "status", hidden: "" });
    this.notes = element("div", { class: "notes" });
    const [parts, ...rest] = this.#panels();
    this.first = element("div", { class: "first-screen" }, this.notes, this.maps.node, parts);
    this.body = element("div", { class: "viewer-body", hidden: "" }, this.first, ...rest);
    root.replaceChildren(this.transport.node, this.alert, this.staleNote, this.body);
    const options = { signal: this.#listeners.signal };
    addEventListener("keydown", (event) => this.#press(event), options);
    addEventListener("pagehide", () => this.feed?.release(), options);
    addEventListener("pageshow", (event) => event.persisted && this.feed && this.show(this.feed.run), options);
  }

  /** Who asks the server for a new run. Each turn overrules the earlier ones; the odd ones are for Feed.release. */
  nextTurn() {
    return { watcher: this.#watcher, turn: (this.#turn += 2) };
  }

  /** `run` is run_data of vss/web/viewer/layout.py, perhaps with the `values` by which a pinned run differs. */
  show(run, identity = this.nextTurn()) {
    this.feed?.stop();
    const choose = (scene) => Math.min(this.chosenRamp ?? scene.ramp, scene.shape[0] - 1);
    this.feed = new Feed(run, identity, this.feed, choose, () => this.#render());
    this.root.dataset.active = "";
    this.feed.follow();
    this.setStale(run.stale ?? "");
  }

  setStale(text) {
    this.#stale = text;
    this.#render();
  }

  clear() {
    this.feed?.release();
    this.feed = this.shown = null;
    this.#now = {};
    this.transport.seek(0);
    this.body.hidden = true;
    for (const name of Object.keys(this.root.dataset)) delete this.root.dataset[name];
  }

  dispose() {
    this.clear();
    this.#listeners.abort();
    this.painter.dispose();
  }

  chooseRamp(picked) {
    this.chosenRamp = picked;
    this.feed?.follow();
    this.#render();
  }

  addPanels(over, ...under) {
    this.first.prepend(over);
    this.first.after(...under);
  }

  async downloadPicture(name = "vss.png") {
    if (!this.shown) return;
    this.transport.seek(this.transport.position);
    await this.painter.drawAll();
    const caption = `${this.transport.counter.textContent}, ramp ${this.#now.ramp}`;
    await downloadPicture(this.root, this.maps.tools.levels, caption, name);
  }

  #panels() {
    const panel = (name, title, describe, ...tools) => {
      const plot = element("div", { class: "plot", "data-plot": name });
      const head = element("header", {}, element("h2", { class: "panel-title" }, title), ...tools);
      const cell = element("div", { class: "cell" }, head, plot);
      this.painter.add(plot, () => describe(this.#now), { urgent: () => name === "fast-time" });
      return cell;
    };
    const mode = (name, label, options) =>
      select(label, options, (value) => ((this.#modes[name] = value), this.#render()));
    const part = mode("fastTime", "Part of the signal", { real: "Real", imaginary: "Imaginary", level: "Magnitude" });
    this.chirpViews = mode("chirps", "View of the chirps", { mixer: "Behind the mixer", air: "On the air" });
    const ofRamp = (build, more) => (now) => now.received && [build, now.scene, now.received, ...more(now)];
    const ofState = (build, more) => (now) => now.state && [build, now.scene, now.state, more?.(now)];
    const ofHistory = (build) => (now) =>
      now.job?.last && [build, now.scene, now.method, now.job, now.state, this.pinned, now.job.updates.length];
    const figures = {
      fastTime: ofRamp(ramp.fastTimeFigure, (now) => [now.row, this.#modes.fastTime]),
      objects: ofState(fit.objectsFigure, () => this.pinned),
      paths: ofState(fit.pathsFigure, (now) => now.ramp),
      chirps: ofRamp(ramp.chirpFigure, (now) => [now.state, now.ramp, this.#modes.chirps]),
      filter: ofState(fit.filterFigure, (now) => now.scene.truth?.assumed),
      spectrum: ofRamp(ramp.spectrumFigure, (now) => [now.row]),
      spectrogram: ofRamp(ramp.spectrogramFigure, (now) => [now.state, now.ramp]),
    };
    const cells = (kind, ...some) => element("section", { class: `cells ${kind}` }, ...some);
    return [
      cells(
        "panel of-parts",
        panel("fast-time", "Fast time", figures.fastTime, this.strip.node, part),
        panel("objects", "Objects", figures.objects),
        panel("paths", "Interference paths", figures.paths),
      ),
      cells(
        "panel of-ramp",
        panel("chirps", "Time and frequency", figures.chirps, this.chirpViews),
        panel("filter", "Anti-aliasing filter", figures.filter),
        panel("spectrum", "Spectrum", figures.spectrum),
        panel("spectrogram", "Spectrogram, as received", figures.spectrogram),
      ),
      element(
        "details",
        { class: "panel diagnostics" },
        element("summary", {}, "How the fit went"),
        cells(
          "of-fit",
          panel("bursts", "Chirp parameters", ofState(fit.burstsFigure)),
          panel("elbo", "Objective", ofHistory(fit.elboFigure)),
          panel("noise", "Noise estimate", ofHistory(fit.noiseFigure)),
          panel("counts", "Components", ofHistory(fit.countsFigure)),
        ),
      ),
    ];
  }

  #render() {
    const feed = this.feed;
    if (!feed) return;
    if (!this.root.isConnected) return this.dispose(); // the user has gone to another page
    if (feed.data && feed !== this.shown) {
      const sameLead = feed.lead === this.shown?.lead;
      this.shown = feed;
      if (!sameLead) this.transport.restart();
    }
    if (this.shown) this.#renderRun(this.shown);
    this.#renderStatus(feed);
    this.painter.refresh();
  }

  #renderRun({ run, data: scene, lead, methods, scene: sceneJob, chooseRamp }) {
    if (this.#zero?.maps !== scene.maps) this.#zero = stepZero(scene);
    const steps = [{ state: this.#zero, row: NO_ROW }, ...lead.steps];
    this.transport.extend(steps.length, lead.ended);
    const { state, row } = steps[Math.min(this.transport.position, steps.length - 1)];
    const picked = chooseRamp(scene);
    // A long run brings the signals of its first states and of its last; `undefined` means that they are on their way.
    const received = sceneJob.ramp === picked && row !== undefined ? sceneJob.rows[0] : null;
    this.#now = { scene, state, row, received, ramp: picked, method: run.lead, job: lead };

    const card = (key, job, shown) => ({ key, job, scene, state: shown });
    const others = Object.keys(methods).filter((key) => key !== run.lead && key !== "none");
    const cards = [
      card("received", methods.none, methods.none?.last),
      ...others.map((key) => ({ ...card(key, methods[key], methods[key].last), removable: run.offers.includes(key) })),
      ...this.#pinnedCards(run),
      { ...card(run.lead, lead, state), lead: true },
    ];
    this.body.hidden = false;
    this.chirpViews.hidden = !scene.units.radar;
    // The true scene is the newest run's, so that a dragged item does not wait for its jobs.
    this.maps.show(cards, lead.last?.limits ?? scene.limits, { ...run, surroundings: this.feed.run.surroundings });
    this.strip.show(scene, state, picked, received?.channel);
    this.pinButton.disabled = !lead.ended || !lead.last;
    const warnings = (lead.last?.warnings ?? []).join(" ");
    const notes = warnings ? [{ title: `${labels[run.lead]} warns`, text: warnings }] : [];
    if (row === null)
      notes.push({ title: "A large frame", text: "Its fast-time estimates are kept for the last iteration." });
    if (lead.ended) this.#showNotes(notes); // the last run's stay until then, so that the maps do not jump
    this.notes.classList.toggle("pending", !lead.ended);
    this.onShow(this.shown, state, picked);
  }

  #renderStatus(feed) {
    const { state } = feed === this.shown ? this.#now : {};
    const failed = [feed.scene, feed.lead].find((job) => job.failed);
    const trouble = feed.trouble || failed?.message || "";
    setText(this.alert.firstChild, trouble);
    [this.alert.hidden, this.retry.hidden] = [!trouble, !this.onRetry];
    const waiting = [feed.scene, feed.lead].find((job) => job.state === "waiting" && job.ahead > 0);
    if (state && feed.lead.last) {
      const total = `${feed.lead.last.iteration}${feed.lead.ended ? "" : "…"}`;
      this.transport.tell(`Iteration ${state.iteration} of ${total}`, state.summary);
    } else if (trouble) this.transport.tell("Stopped", "");
    else if (waiting)
      this.transport.tell("Waiting", `The server is busy: ${plural(waiting.ahead, "run")} ahead of yours.`);
    else this.transport.tell("Running", "The first iteration is on its way.");
    this.root.classList.toggle("outdated", feed !== this.shown && !trouble);
    this.root.classList.toggle("stale", Boolean(this.#stale));
    this.staleNote.hidden = !this.#stale;
    setText(this.staleNote, this.#stale);
    Object.assign(this.root.dataset, {
      state: failed ? "failed" : feed.ended ? "done" : waiting ? "waiting" : "running",
      held: feed.lead.ended ? feed.lead.id : "",
      settled: false,
    });
    if (feed.lead.ended && (this.#told?.feed !== feed || this.#told.ended !== feed.ended)) this.#tellEnd(feed);
  }

  #tellEnd(feed) {
    this.#told = { feed, ended: feed.ended };
    const each = (value) =>
      Object.fromEntries(
        Object.entries(feed.methods)
          .map(([key, job]) => [key, value(job)])
          .filter(([, one]) => one),
      );
    this.onEnd({
      jobs: each((job) => job.ended && job.id),
      failed: each((job) => job.failed && job.message),
      reports: each((job) => job.updates.findLast((update) => update.report)?.report),
    });
  }

  #drawn(settled) {
    const { state, job, received, ramp: picked } = this.#now;
    if (state && received) Object.assign(this.root.dataset, { iteration: state.iteration, ramp: picked });
    if (state?.iteration && received) this.root.dataset.drawn = job.id;
    if (this.feed)
      this.root.dataset.settled = settled && Boolean(received) && this.feed.ended && !this.transport.playing;
  }

  #showNotes(notes) {
    if (this.#notes === JSON.stringify(notes)) return;
    this.#notes = JSON.stringify(notes);
    this.notes.replaceChildren(
      ...notes.map(({ title, text }) => element("p", { class: "note" }, element("strong", {}, `${title}. `), text)),
    );
  }

  #pin(keep) {
    const { run, data: scene, lead, methods } = this.shown;
    const states = lead.steps.map(({ state }) => state);
    this.pinned = keep ? { run, scene, states, state: lead.last, received: methods.none } : null;
    this.#render();
  }

  /** The pinned maps, with the setting in which they differ. The received one is left out where it is this run's. */
  #pinnedCards(run) {
    if (!this.pinned) return [];
    const { run: old, scene, state, received } = this.pinned;
    const [then, now] = [old.values ?? {}, run.values ?? {}];
    const changed = Object.keys(then).flatMap((path) => (then[path] === now[path] ? [] : [then[path]]));
    const note = (changed[0] ?? "") + (changed.length > 1 ? ` (+${changed.length - 1})` : "");
    const card = (key, method, shown) => ({ key, method, scene, state: shown, title: `Pinned: ${labels[method]}` });
    const after = { ...card("pinned", old.lead, state), removable: true };
    if (old.scene === run.scene) return [{ ...after, note }];
    return [{ ...card("pinned-received", "received", received?.last), note }, after];
  }

  #press(event) {
    if (!this.root.isConnected) return this.dispose();
    const target = event.target;
    const typing = target.closest?.(
      "input, select, textarea, [role=slider], [role=application], [role=menu], [role=dialog], [role=grid], [role=treegrid]",
    );
    if (event.key === "Escape" && !target.closest?.("[role=dialog]")) this.maps.open(null);
    const clicks = event.key === " " && target.closest?.("button, summary, a");
    const modified = event.metaKey || ((event.ctrlKey || event.altKey) && !"[]".includes(event.key)); // AltGr types [ ]
    if (!this.shown || (typing && target !== this.transport.slider) || clicks || modified) return;
    if (this.transport.node.closest("details:not([open])")) return;
    const step = { "[": -1, "]": 1 }[event.key];
    if (step) this.strip.pick(this.#now.ramp + step);
    if (step || this.transport.press(event.key)) event.preventDefault();
  }
}
