// Starts and follows the cleaning of a whole recording (vss/web/measure/whole/routes.py). The server holds its state,
// so a reload finds it again.

import { element, icon, plural, post, setText, sleep } from "vss/dom.js";
import { Review } from "vss/measure/review.js";

const POLL_MS = 500;
const UNDER_WAY = ["waiting", "running"];

function timeLeft(seconds) {
  if (seconds === null) return "";
  if (seconds < 55) return `, about ${Math.max(5 * Math.round(seconds / 5), 5)} s left`;
  return `, about ${seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`} left`;
}

export class Whole {
  #upload = null;
  #values = null;
  #turn = 0; // counts the reasons to stop following
  #offers = 0;
  #status = { state: "none" };
  #review = null;
  #reviewed = null;

  /** `starter` gets the button, `root` all that follows from it, and `command` the same as a command line. */
  constructor({ starter, root, command }, onOpen) {
    Object.assign(this, { starter, root, command, onOpen });
    const button = (label, onclick, kind = "tool") => element("button", { type: "button", class: kind, onclick }, label);
    this.start = button("", () => this.#ask("", this.#wish()), "tool primary");
    this.detections = element("input", { type: "checkbox", onchange: () => this.#offer() });
    const quicker = "Listing them takes the whole method, which is several times slower than cleaning alone";
    this.about = element("small", { class: "muted" });
    const choice = element("label", { title: quicker }, this.detections, "List the detections");
    starter.replaceChildren(this.start, choice, this.about);

    this.headline = element("h2", { class: "headline" });
    this.bar = element("progress", { "aria-label": "Frames cleaned" });
    this.cancel = button("Cancel", () => this.#ask("/cancel", {}));
    this.links = element("div", { class: "measure-buttons" });
    this.alert = element("p", { class: "alert", role: "alert" });
    this.stale = element("p", { class: "note", hidden: "" }, "This was cleaned with other settings than the page has now.");
    this.lines = element("dl", { class: "lines" });
    this.stage = element("div");
    this.notes = element("div", { class: "notes" });
    const summary = element("summary", {}, "Timeline and film");
    this.more = element("details", { open: "" }, summary, this.stage, this.notes);
    const head = element("header", {}, this.headline, this.bar, this.cancel, this.links);
    root.replaceChildren(head, this.alert, this.stale, this.lines, this.more);
    this.#draw();
  }

  /** `run` is the store "measure-run", and null while the entries give no frame. */
  show(upload, run) {
    this.#values = run?.values ?? null;
    this.starter.hidden = !run;
    if (run) setText(this.start, run.frames > 1 ? `Clean all ${run.frames.toLocaleString("en")} frames` : "Clean the whole file");
    if (upload !== this.#upload) {
      [this.#upload, this.#status] = [upload, { state: "none" }];
      this.#draw();
      this.#turn++;
      if (upload && run) this.#ask("");
      else this.#upload = null;
    }
    if (run) this.#offer();
  }

  get #path() {
    return `/api/measure/whole/${this.#upload}`;
  }

  #wish() {
    return { values: this.#values, detections: this.detections.checked };
  }

  async #offer() {
    const turn = ++this.#offers;
    const offer = await post(`${this.#path}/offer`, this.#wish()).then((answer) => answer.json(), () => null);
    if (!offer || turn !== this.#offers) return; // a fault of the entries is shown where the frame's run reports it
    setText(this.about, offer.caveat);
    this.starter.title = offer.about;
    this.stale.hidden = !offer.stale;
    setText(this.command, offer.command);
  }

  /** Sends an order, if there is a `body`, and then follows the cleaning to its end. */
  async #ask(action, body = null) {
    const turn = ++this.#turn;
    const wanted = () => turn === this.#turn && this.root.isConnected;
    this.start.disabled = Boolean(body);
    if (body && !action) this.stale.hidden = true;
    for (let order = body; wanted(); order = null) {
      let [status, trouble] = [this.#status, ""];
      try {
        status = await (order ? await post(this.#path + action, order) : await fetch(this.#path)).json();
      } catch (error) {
        trouble = order ? error.message : "The server does not answer: check that it still runs.";
      }
      if (!wanted()) return;
      this.#status = status.error ? { state: "failed", message: status.error } : status;
      this.#draw(trouble);
      if (!UNDER_WAY.includes(this.#status.state)) return;
      await sleep(POLL_MS);
    }
  }

  #draw(trouble = "") {
    const { state, message, progress, verdict, chronicle, warnings = [], id } = this.#status;
    const [underWay, done] = [UNDER_WAY.includes(state), state === "done"];
    setText(this.alert, trouble || message || "");
    Object.assign(this.root.dataset, { state, tone: done ? verdict.tone : "" });
    this.root.hidden = state === "none" && !trouble;
    this.start.disabled = underWay;
    this.bar.hidden = this.cancel.hidden = !underWay;
    if (progress?.done) Object.assign(this.bar, { max: progress.frames, value: progress.done });
    else this.bar.removeAttribute("value");
    setText(this.headline, done ? `Whole recording: ${verdict.headline}` : this.#doing());
    this.links.replaceChildren(...(done ? this.#downloads() : []));
    const advice = done && verdict.counsel.sentence ? [["Advice", verdict.counsel.sentence]] : [];
    const lines = done ? [...verdict.lines, ...advice, ["Download", this.#status.offer.about]] : [];
    this.lines.replaceChildren(...lines.flatMap(([title, text]) => [element("dt", {}, title), element("dd", {}, text)]));
    this.notes.replaceChildren(...warnings.map((text) => element("p", { class: "note" }, text)));
    this.more.hidden = !chronicle;
    if (this.#reviewed !== id) {
      this.stage.replaceChildren(element("div"));
      [this.#reviewed, this.#review] = [id, new Review(this.stage.firstChild, window.vssTheme, this.onOpen)];
    }
    const path = this.#path;
    if (chronicle) this.#review.show(chronicle, (column) => `${path}/film/${id}/${column}`, done);
  }

  #doing() {
    const { state, progress } = this.#status;
    if (state === "waiting") return "Waiting for other recordings to finish";
    if (state !== "running") return state === "cancelled" ? "Cancelled. Your files are as they were" : "The recording was not cleaned";
    if (!progress?.done) return "Cleaning the first frames";
    if (progress.done === progress.frames) return "Writing the files";
    return `${progress.done} of ${plural(progress.frames, "frame")} cleaned${timeLeft(progress.seconds)}`;
  }

  /** Links, so that the browser streams a large file to disk. */
  #downloads() {
    const { offer, detections } = this.#status;
    const link = (kind, label, ending, more = "") =>
      element("a", { class: `tool ${more}`, href: `${this.#path}/${kind}`, download: `${offer.name}-${ending}` }, icon("download"), label);
    return [
      link("recording", `Cleaned recording ${offer.suffix}`, `cleaned${offer.suffix}`, "primary"),
      ...(detections ? [link("detections", "All detections .csv", "detections.csv")] : []),
      link("report", "Report .html", "report.html"),
    ];
  }
}
