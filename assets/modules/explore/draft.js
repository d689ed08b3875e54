// The one owner of the scenario. Controls only make wishes, and show what the server has accepted.
//
// A wish is a part of a request to vss/web/explore/routes.py, or has a `file` function that gives a scenario. It may be
// `typed`, be `exact` (no interferer is aimed anew), and bring `news` to be told once it is accepted. The wishes of one
// `gesture`, such as a slider's drag, all start from the scenario before it: dragging back restores that.

import { post } from "vss/dom.js";

const TYPING_MS = 350; // a number that is half typed is no mistake yet

export class Draft {
  #queue = [];
  #sending = false;
  #gesture = null;
  #base = null;
  #changes = {};
  #refused = false;
  #timer = null;
  accepted = null;
  compare = [];

  /** `extras()` gives the rest of each request. */
  constructor(root, { extras, onAccepted, onRefused }) {
    this.root = root;
    this.extras = extras;
    this.onAccepted = onAccepted;
    this.onRefused = onRefused;
  }

  /** One request is under way at a time, and of a gesture's wishes that wait only the newest is sent. */
  async wish(wish) {
    clearTimeout(this.#timer);
    if (wish.gesture && wish.gesture === this.#queue.at(-1)?.gesture) this.#queue.pop();
    this.#queue.push(wish);
    if (wish.compare) this.compare = wish.compare;
    this.root.ariaBusy = true;
    if (this.#sending) return;
    this.#sending = true;
    try {
      while (this.#queue.length && this.root.isConnected) await this.#send(this.#queue.shift());
    } finally {
      this.#sending = this.root.ariaBusy = false;
    }
  }

  /** The next wish starts from what is accepted now, even if it is of the same gesture. */
  endGesture() {
    this.#gesture = null;
  }

  async #send(wish) {
    const extras = this.extras();
    let answer;
    try {
      const read = await wish.file?.();
      const body = { ...this.#body(read ? { scenario: read.scenario } : wish), ...extras, form: true };
      if (wish.exact) body.keep_crossing = false;
      answer = { ...(await (await post("/api/explore/run", body)).json()), ...(read && { gave_way: read.gave_way }) };
      wish.news ??= read?.news;
    } catch (error) {
      answer = { error: error.message };
    }
    if (!this.root.isConnected) return;
    this.#refused = Boolean(answer.error && wish.changes);
    if (answer.error && wish.typed) {
      if (!this.#queue.length) this.#timer = setTimeout(() => this.onRefused(answer, wish), TYPING_MS);
    } else if (answer.error) this.onRefused(answer, wish);
    else {
      this.accepted = answer.scenario;
      if (!this.#queue.some(({ compare }) => compare)) this.compare = answer.compare;
      this.onAccepted(answer, wish, extras, !this.#queue.length);
    }
  }

  /** Refused changes stay, so that the next one may mend them. Any other wish drops them. */
  #body({ gesture, changes, ...rest }) {
    const goesOn = (gesture && gesture === this.#gesture) || (changes && this.#refused);
    if (!goesOn) [this.#base, this.#changes] = [this.accepted, {}];
    this.#gesture = gesture;
    if (rest.link || rest.preset) return { ...rest, compare: null, paper_first: true };
    return { scenario: this.#base, compare: this.compare, changes: Object.assign(this.#changes, changes), ...rest };
  }
}
