// Starts and follows the cleaning of a whole recording (vss/web/measure/whole/routes.py). The server holds its state,
// and the browser a list of those that it started, so a reload or a later visit finds them again.

import { element, icon, plural, post, setText, sleep } from "vss/dom.js";
import { Review } from "vss/measure/review.js";

const POLL_MS = 500;
const UNDER_WAY = ["waiting", "running"];
const STARTED = "vss-cleanings"; // the ids of their uploads

const started = () => JSON.parse(localStorage.getItem(STARTED) ?? "[]");
const pathOf = (upload) => `/api/measure/whole/${upload}`;
const button = (label, onclick, kind = "tool") => element("button", { type: "button", class: kind, onclick }, label);

function remember(upload, wanted) {
  const others = started().filter((one) => one !== upload);
  localStorage.setItem(STARTED, JSON.stringify(wanted ? [...others, upload] : others));
}

function timeLeft(seconds) {
  if (seconds === null) return "";
  if (seconds < 55) return `, about ${Math.max(5 * Math.round(seconds / 5), 5)} s left`;
  return `, about ${seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`} left`;
}

function doing({ state, news = undefined }) {
  if (state === "done") return news.verdict.headline;
  if (state === "waiting") return "Waiting for a worker";
  if (state === "cancelled") return "Cancelled. Your files are as they were";
  if (state !== "running") return "Not cleaned";
  if (!news.done) return "Cleaning the first frames";
  if (news.done === news.frames) return "Naming the interferers, and writing the files";
  return `${news.done} of ${plural(news.frames, "frame")} cleaned${timeLeft(news.seconds_left)}`;
}

/** One upload's cleaning in `root`: its progress, and then its verdict, its files and its timeline. */
class Cleaning {
  #turn = 0; // counts the reasons to stop following
  #review = null;
  #reviewed = null;
  status = { state: "none" };

  /** With `onOpen`, which gets a frame's number, it is the open recording's; else an earlier one, shown folded. */
  constructor(root, upload, onChange, onOpen = null) {
    this.root = root;
    this.upload = upload;
    this.onChange = onChange;
    this.onOpen = onOpen;
    this.headline = element("h2", { class: "headline" });
    this.bar = element("progress", { "aria-label": "Frames cleaned" });
    this.cancel = button("Cancel", () => this.ask("/cancel", {}));
    this.links = element("div", { class: "measure-buttons" });
    this.alert = element("p", { class: "alert", role: "alert" });
    this.stale = element("p", { class: "note", hidden: "" }, "This was cleaned with other settings than the page has now.");
    this.lines = element("dl", { class: "lines" });
    this.stage = element("div");
    this.notes = element("div", { class: "notes" });
    this.more = element("details", {}, element("summary", {}, "Details"), this.lines, this.stage, this.notes);
    const head = element("header", {}, this.headline, this.bar, this.cancel, this.links);
    root.replaceChildren(head, this.alert, this.stale, this.more);
    root.classList.add("cleaning");
    this.#draw();
  }

  /** Sends an order, if there is a `body`, and then follows the cleaning for as long as it is on the page. */
  async ask(action = "", body = null) {
    const [turn, path] = [++this.#turn, pathOf(this.upload)];
    const wanted = () => turn === this.#turn && this.headline.isConnected;
    for (let order = body; wanted(); order = null) {
      let [status, trouble] = [this.status, ""];
      try {
        status = await (order ? await post(path + action, order) : await fetch(path)).json();
      } catch (error) {
        trouble = order ? error.message : "The server does not answer: check that it still runs.";
      }
      if (!wanted()) return;
      this.status = status.error ? { state: "failed", message: status.error } : status;
      this.#draw(trouble);
      this.onChange(this.status, trouble);
      if (!UNDER_WAY.includes(this.status.state)) return;
      await sleep(POLL_MS);
    }
  }

  #draw(trouble = "") {
    const { state, message, news, offer, id } = this.status;
    const [underWay, done] = [UNDER_WAY.includes(state), state === "done"];
    setText(this.alert, trouble || message || "");
    Object.assign(this.root.dataset, { state, tone: done ? news.verdict.tone : "" });
    this.root.hidden = state === "none" && !trouble;
    this.bar.hidden = this.cancel.hidden = !underWay;
    if (news?.done) Object.assign(this.bar, { max: news.frames, value: news.done });
    else this.bar.removeAttribute("value");
    setText(this.headline, `${this.onOpen || !offer ? "Whole recording" : offer.file}: ${doing(this.status)}`);
    this.links.replaceChildren(...(done ? this.#downloads() : []));
    const advice = done && news.verdict.advice.changes.length ? [["Advice", news.verdict.advice.sentence]] : [];
    const lines = done ? [...news.verdict.lines, ...advice, ["Download", offer.about]] : [];
    this.lines.replaceChildren(...lines.flatMap(([title, text]) => [element("dt", {}, title), element("dd", {}, text)]));
    this.notes.replaceChildren(...(news?.warnings ?? []).map((text) => element("p", { class: "note" }, text)));
    this.more.hidden = !news || (news.frames === 1 && !done);
    if (!news) return;
    if (this.#reviewed !== id) {
      this.stage.replaceChildren(element("div"));
      this.more.open = Boolean(this.onOpen) && news.frames > 1;
      [this.#reviewed, this.#review] = [id, new Review(this.stage.firstChild, window.vssTheme, this.onOpen)];
    }
    this.stage.hidden = Boolean(this.onOpen) && news.frames === 1; // the page shows that frame already
    this.#review.show(news.timeline, (column) => `${pathOf(this.upload)}/film/${id}/${column}`, done);
  }

  /** Links, so that the browser streams a large file to disk. */
  #downloads() {
    const { offer, detections } = this.status;
    const link = (kind, label, ending, more = "") => {
      const file = { href: `${pathOf(this.upload)}/${kind}`, download: `${offer.name}-${ending}` };
      return element("a", { class: `tool ${more}`, ...file }, icon("download"), label);
    };
    const remove = async () => (await fetch(`/uploads/${this.upload}`, { method: "DELETE" }), this.ask());
    return [
      link("recording", `Cleaned recording ${offer.suffix}`, `cleaned${offer.suffix}`, "primary"),
      ...(detections ? [link("detections", "All detections .csv", "detections.csv")] : []),
      link("report", "Report .html", "report.html"),
      ...(this.onOpen ? [] : [button("Delete", remove)]),
    ];
  }
}

export class Whole {
  #cleaning = null;
  #values = null;
  #offers = 0;
  #offered = null; // the server's key to the page's settings, once it has answered for the present ones

  /** `starter` gets the button, `root` its cleaning, `earlier` the others, and `command` the command line. */
  constructor({ starter, root, earlier, command }, onOpen) {
    this.starter = starter;
    this.root = root;
    this.earlier = earlier;
    this.command = command;
    this.onOpen = onOpen;
    this.start = button("", () => this.#start(), "tool primary");
    this.detections = element("input", { type: "checkbox", onchange: () => this.#offer() });
    const slower = "Listing them takes the whole method, which is several times slower than cleaning alone";
    this.about = element("small", { class: "muted" });
    const choice = element("label", { title: slower }, this.detections, "List the detections");
    starter.replaceChildren(this.start, choice, this.about);
  }

  /** `run` is the store "measure-run", and null while the entries give no frame. */
  show(upload, run) {
    this.#values = run?.values ?? null;
    this.starter.hidden = !run;
    if (run) setText(this.start, run.frames > 1 ? `Clean all ${run.frames.toLocaleString("en")} frames` : "Clean the whole file");
    if (upload !== this.#cleaning?.upload) {
      this.#cleaning = new Cleaning(this.root, upload, () => this.#draw(), this.onOpen);
      if (upload) this.#cleaning.ask();
      this.#showEarlier(upload);
    }
    this.#offer();
  }

  #showEarlier(open) {
    this.earlier.replaceChildren();
    for (const upload of started().filter((one) => one !== open)) {
      const root = this.earlier.appendChild(element("div", { class: "panel" }));
      const tidy = ({ state }, trouble) => trouble || [...UNDER_WAY, "done"].includes(state) || remember(upload, false);
      new Cleaning(root, upload, tidy).ask();
    }
  }

  #wish() {
    return { values: this.#values, detections: this.detections.checked };
  }

  #start() {
    remember(this.#cleaning.upload, true);
    this.start.disabled = this.#cleaning.stale.hidden = true;
    this.#cleaning.ask("", this.#wish());
  }

  async #offer() {
    const turn = ++this.#offers;
    this.#offered = null;
    this.#draw();
    if (!this.#values) return;
    const path = `${pathOf(this.#cleaning.upload)}/offer`;
    const offer = await post(path, this.#wish()).then((answer) => answer.json(), () => null);
    if (!offer || turn !== this.#offers) return; // a fault of the entries is shown where the frame's run reports it
    setText(this.about, offer.caveat);
    this.starter.title = offer.about;
    setText(this.command, offer.command);
    this.#offered = offer.settings;
    this.#draw();
  }

  /** The two keys are compared here, so that no late answer can speak of an earlier cleaning. */
  #draw() {
    const { status, stale } = this.#cleaning;
    this.start.disabled = UNDER_WAY.includes(status.state);
    const stands = this.start.disabled || status.state === "done";
    stale.hidden = !(stands && this.#offered && this.#offered !== status.offer.settings);
  }
}
