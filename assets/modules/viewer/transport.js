// The transport bar: plays the states that have arrived, at a pace of its own.

import { element, icon, iconButton, select, setText } from "vss/dom.js";

const PACES = { normal: "Normal", slow: "Slow", instant: "Instant" };
const STEP_MS = 600; // after a press on Play: time to see what a step did
const LONGEST_PLAY_MS = { asked: 15_000, unasked: 1800 };

export class Transport {
  #timer = null;
  #count = 0;
  #complete = false;
  #asked = false;
  #pace = matchMedia("(prefers-reduced-motion: reduce)").matches ? "instant" : "normal";
  position = 0;
  playing = false;

  constructor(onMove, ...tools) {
    this.onMove = onMove;
    this.play = element("button", { type: "button", class: "tool play", onclick: () => this.toggle() });
    this.slider = element("input", { type: "range", min: 0, max: 0, value: 0, "aria-label": "Iteration" });
    this.slider.addEventListener("input", () => this.seek(this.slider.valueAsNumber));
    this.counter = element("strong", { class: "counter" });
    this.sentence = element("span", { class: "sentence" });
    const pace = select("Pace of playback", PACES, (value) => ((this.#pace = value), this.#setPlaying(this.playing)));
    pace.value = this.#pace;
    const step = (...parts) => Object.assign(iconButton(...parts), { tabIndex: -1 }); // each has a key
    this.node = element(
      "section",
      { class: "panel transport", "aria-label": "Playback" },
      element(
        "div",
        { class: "buttons" },
        step("first", "As received (Home)", () => this.seek(0)),
        step("back", "Step back (←)", () => this.seek(this.position - 1)),
        this.play,
        step("forward", "Step forward (→)", () => this.seek(this.position + 1)),
        step("last", "Last iteration (End)", () => this.seek(Infinity)),
      ),
      this.slider,
      element("p", { class: "story", role: "status" }, this.counter, " ", this.sentence),
      element("div", { class: "buttons" }, pace, ...tools),
    );
    this.#setPlaying(false);
  }

  /** A new run plays by itself, and quickly. It stays at iteration 0 only until the first has arrived. */
  restart() {
    [this.position, this.#count, this.#complete, this.#asked] = [0, 0, false, false];
    this.#setPlaying(true);
  }

  /** How many states there are, and whether more will come. */
  extend(count, complete) {
    [this.#count, this.#complete] = [count, complete];
    if (this.playing && !this.#asked && !this.position && count > 1) this.position = 1;
    this.slider.max = Math.max(count - 1, 0);
    this.slider.value = this.position;
    if (this.playing && this.#timer === null) this.#schedule();
  }

  seek(position) {
    this.#setPlaying(false);
    this.#move(position);
  }

  toggle() {
    this.#asked = true;
    if (!this.playing && this.#complete && this.position >= this.#count - 1) this.#move(0);
    this.#setPlaying(!this.playing);
  }

  tell(counter, sentence) {
    setText(this.counter, counter);
    setText(this.sentence, sentence);
    this.sentence.title = sentence;
    this.slider.setAttribute("aria-valuetext", counter);
  }

  /** Whether the key was one of ours. */
  press(key) {
    const targets = { ArrowLeft: this.position - 1, ArrowRight: this.position + 1, Home: 0, End: Infinity };
    if (key === " ") this.toggle();
    else if (key in targets) this.seek(targets[key]);
    return key === " " || key in targets;
  }

  #move(position) {
    this.position = Math.max(Math.min(position, this.#count - 1), 0);
    this.slider.value = this.position;
    this.onMove();
  }

  #setPlaying(playing) {
    clearTimeout(this.#timer);
    [this.playing, this.#timer] = [playing, null];
    this.play.replaceChildren(icon(playing ? "pause" : "play"));
    this.play.title = this.play.ariaLabel = playing ? "Pause (space)" : "Play (space)";
    if (playing) this.#schedule();
  }

  #schedule() {
    if (this.position >= this.#count - 1) {
      if (this.#complete) this.#setPlaying(false);
      return;
    }
    const normal = Math.min(STEP_MS, LONGEST_PLAY_MS[this.#asked ? "asked" : "unasked"] / this.#count);
    const delay = { instant: 0, slow: 1400, normal }[this.#pace];
    this.#timer = setTimeout(() => {
      this.#timer = null;
      this.#move(this.#pace === "instant" ? Infinity : this.position + 1);
      if (this.playing && this.#timer === null) this.#schedule();
    }, delay);
  }
}
