// Follows a run's jobs on the server (vss/web/jobs/routes.py), and keeps all that they have sent.

import { post, sleep } from "vss/dom.js";
import { relabelled } from "vss/viewer/units.js";

const POLL = "/api/jobs/poll";
const RETRIES = 8;

/** Turns the arrays of vss/web/jobs/browser_json.py into typed arrays that know their shape. */
export function revive(_key, value) {
  if (value?.bdata === undefined) return value;
  const text = atob(value.bdata);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return Object.assign(value.dtype === "u1" ? bytes : new Float32Array(bytes.buffer), { shape: value.shape });
}

class Job {
  state = "waiting";
  message = "";
  ahead = 0;
  count = 0;
  sent = []; // the updates as they came
  updates = []; // the same in the run's units
  #units = "";
  rows = []; // of the chosen ramp, one for each update; null where an update has none

  constructor(id) {
    this.id = id;
  }

  get failed() {
    return this.state === "failed" || this.state === "refused";
  }

  get ended() {
    return this.failed || (this.state === "done" && this.sent.length >= this.count);
  }

  receive(updates) {
    for (const update of updates) {
      const { all, moving, received } = (update.scene ?? update.state)?.maps ?? {};
      for (const layer of [all, moving, received])
        if (layer?.doppler.full) Object.assign(layer.doppler.full, { job: this.id, update: this.sent.length });
      this.sent.push(update);
    }
  }

  /** Brings `updates` up to date. With `units`, they are relabelled from those of the `scene` as it was sent. */
  convert(scene, units) {
    const name = scene && units && JSON.stringify(units) !== JSON.stringify(scene.units) ? JSON.stringify(units) : "";
    if (name !== this.#units) [this.#units, this.updates] = [name, []];
    for (const update of this.sent.slice(this.updates.length))
      this.updates.push(name ? relabelled(update, scene, units) : update);
  }

  /** The method's states, each with its row. A state that came twice counts once. */
  get steps() {
    const steps = this.updates
      .map(({ state }, index) => ({ state, row: this.rows[index] }))
      .filter(({ state }) => state);
    return steps.filter(({ state }, index) => state.iteration !== steps[index + 1]?.state.iteration);
  }

  get last() {
    return this.updates.findLast(({ state }) => state)?.state;
  }
}

export class Feed {
  #polling = false;
  #wake = () => {};
  #stopped = false;
  ramp = null;
  trouble = "";

  /** `identity` is the watcher and its turn. Jobs that the `earlier` feed shares with this one are not fetched again. */
  constructor(run, identity, earlier, chooseRamp, onNews) {
    const job = (id) => earlier?.jobs.find((known) => known.id === id && !known.failed) ?? new Job(id);
    this.scene = job(run.scene);
    this.methods = Object.fromEntries(Object.entries(run.methods).map(([name, id]) => [name, job(id)]));
    this.lead = this.methods[run.lead];
    // The server works in this order, and the received frame's score is wanted before the other methods'.
    this.jobs = [...new Set([this.scene, this.lead, this.methods.none ?? this.lead, ...Object.values(this.methods)])];
    this.run = run;
    this.identity = identity;
    this.chooseRamp = chooseRamp;
    this.onNews = onNews;
    this.#convert();
  }

  get data() {
    return this.scene.updates[0]?.scene;
  }

  get ended() {
    return this.jobs.every((job) => job.ended);
  }

  /** Polls until all has arrived, the chosen ramp's signals included. Call it again when that ramp changes. */
  async follow() {
    this.#wake();
    if (this.#polling) return;
    this.#polling = true;
    const begun = performance.now();
    for (let failures = 0; !this.#stopped && failures < RETRIES && this.#lacking();) {
      try {
        await this.#poll();
        [failures, this.trouble] = [0, ""];
      } catch (error) {
        [failures, this.trouble] = [failures + 1, error.message];
      }
      if (!this.#stopped) this.onNews();
      // Quick at first, for the first picture; slower once it is clear that the run takes a while.
      const pause = failures ? 1000 : Math.min(8 + (performance.now() - begun) / 15, 500);
      const behind = !failures && this.#lacking() && this.jobs.some((job) => this.#behind(job));
      if (!behind) await Promise.race([sleep(pause), new Promise((resolve) => (this.#wake = () => resolve(null)))]);
    }
    this.#polling = false;
  }

  stop() {
    this.#stopped = true;
  }

  /** Tells the server that nobody waits for the jobs; this works while the tab closes too. */
  release() {
    this.stop();
    const body = { ...this.identity, turn: this.identity.turn + 1, jobs: [] };
    if (!this.ended) navigator.sendBeacon(POLL, JSON.stringify(body));
  }

  #lacking() {
    this.ramp = this.data ? this.chooseRamp(this.data) : null;
    for (const job of [this.scene, this.lead]) {
      if (job.ramp !== this.ramp) [job.ramp, job.rows] = [this.ramp, []];
    }
    return this.jobs.some((job) => !job.ended || this.#behind(job));
  }

  #wantsRows(job) {
    return this.ramp !== null && (job === this.scene || job === this.lead);
  }

  #behind(job) {
    if (job.failed) return false;
    return job.updates.length < job.count || (this.#wantsRows(job) && job.rows.length < job.count);
  }

  async #poll() {
    const ramp = this.ramp;
    const asked = this.jobs.filter((job) => !job.ended || this.#behind(job));
    const cursors = asked.map((job) => ({
      id: job.id,
      updates: job.updates.length,
      rows: this.#wantsRows(job) ? job.rows.length : null,
    }));
    // Jobs that have ended stay in the request, because a changed list would go to the back of the queue.
    const jobs = this.jobs.map((job) => cursors[asked.indexOf(job)] ?? { id: job.id, updates: job.updates.length });
    const body = { ...this.identity, ramp: ramp ?? 0, jobs, layered: true };
    const answer = JSON.parse(await (await post(POLL, body)).text(), revive);
    if (this.#stopped) return;
    for (const job of asked) {
      const { updates, rows, ...status } = answer[this.jobs.indexOf(job)];
      Object.assign(job, status);
      job.receive(updates);
      if (job.ramp === ramp) job.rows.push(...rows);
    }
    this.#convert();
    this.#lacking();
  }

  #convert() {
    for (const job of this.jobs) job.convert(this.scene.sent[0]?.scene, this.run.units);
  }
}
