// The strip of all frames: a column a frame, a row a ramp, coloured where it is hit. survey_job in work.py fills it.

import { element, plural, post, sleep } from "vss/dom.js";

const { colours } = window.vssTheme;
const POLL = "/api/jobs/poll";
const FULL_COLOUR_DB = 25; // of the interference over a ramp's noise

export class Survey {
  #watcher = `survey-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
  #turn = 0;
  #job = null;
  #frame = 0;
  #head = null;
  #columns = [];

  constructor(root, onPick) {
    this.root = root;
    this.canvas = element("canvas");
    this.marker = element("i");
    this.caption = element("span", { class: "muted" });
    const strip = element("div", { class: "survey" }, this.canvas, this.marker);
    strip.addEventListener("click", (event) => this.#columnAt(event) && onPick(this.#columnAt(event).frame));
    strip.addEventListener("mousemove", (event) => {
      const column = this.#columnAt(event);
      strip.title = column ? `Frame ${column.frame}: ${plural(column.ramps, "ramp")} hit. Click to open it.` : "";
    });
    root.replaceChildren(element("div", {}, element("strong", {}, "Frames × ramps"), this.caption), strip);
    root.hidden = true;
  }

  show(job = null, frame = 0) {
    this.#frame = frame;
    this.root.hidden = !job;
    if (job !== this.#job) {
      [this.#job, this.#head, this.#columns] = [job, null, []];
      this.#follow(job, ++this.#turn);
    }
    this.#draw();
  }

  /** Polling keeps the job alive. One poll for no job lets the earlier one go. */
  async #follow(job, turn) {
    const wanted = () => turn === this.#turn && this.root.isConnected;
    try {
      for (let updates = 0; wanted(); await sleep(250)) {
        const jobs = job ? [{ id: job, updates }] : [];
        const [news] = await (await post(POLL, { watcher: this.#watcher, turn, jobs })).json();
        if (!news || !wanted()) return;
        if (news.state === "failed" || news.state === "refused") throw new Error(news.message);
        updates += news.updates.length;
        for (const update of news.updates) {
          if (update.columns) this.#columns.push(...update.columns);
          else this.#head = update;
        }
        this.#draw();
        if (news.state === "done" && updates >= news.count) return;
      }
    } catch (error) {
      if (wanted()) [this.caption.textContent, this.#job] = [error.message, null];
    }
  }

  #columnAt(event) {
    const { left, width } = this.canvas.getBoundingClientRect();
    return this.#columns[Math.floor(((event.clientX - left) / width) * this.canvas.width)];
  }

  #draw() {
    const { frames = 1, step = 1 } = this.#head ?? {};
    const count = Math.ceil(frames / step);
    Object.assign(this.canvas, { width: count, height: this.#columns[0]?.levels.length ?? 1 });
    const context = this.canvas.getContext("2d");
    this.#columns.forEach(({ levels }, x) =>
      levels.forEach((level, y) => {
        const hit = level > 0;
        context.fillStyle = hit ? colours.interference : colours.received;
        context.globalAlpha = hit ? Math.min(0.55 + (0.45 * level) / FULL_COLOUR_DB, 1) : x % 2 ? 0.16 : 0.24;
        context.fillRect(x, y, 1, 1);
      }),
    );
    this.marker.hidden = !this.#head;
    Object.assign(this.marker.style, { left: `${(100 * Math.floor(this.#frame / step)) / count}%`, width: `${100 / count}%` });
    const hit = this.#columns.reduce((sum, column) => sum + column.hit, 0);
    const seen = Math.min(this.#columns.length * step, frames);
    this.caption.textContent = seen ? `${hit} of ${seen} frames hit${seen < frames ? "…" : ""}` : "Looking…";
    this.canvas.setAttribute("aria-label", `Frames from left to right, ramps from top to bottom: ${this.caption.textContent}`);
  }
}
