// The frame around a map or the view from above: its title, its buttons and the lines under it.

import { element, icon, iconButton, setText } from "vss/dom.js";

export class Card {
  #large = null;
  /** What it shows, as its owner describes it. */
  content = null;

  /** `onSize()` is called by the button that opens it large, and shrinks it again. */
  constructor(attributes, picture, onSize, ...tools) {
    this.title = element("h3", { "data-caption": "" });
    this.size = iconButton("enlarge", "", onSize);
    this.score = element("strong", { class: "score", "data-caption": "" });
    this.detail = element("span", { class: "detail", "data-caption": "" });
    this.note = element("em", { "data-caption": "" });
    const caption = element("figcaption", {}, this.score, this.detail, this.note);
    const head = element("header", {}, this.title, ...tools, this.size);
    this.node = element("figure", attributes, head, picture, caption);
    this.node.classList.add("tile");
  }

  label(title, /** @type {string[]} */ [score, detail, note = ""], large) {
    setText(this.title, title);
    setText(this.score, score);
    setText(this.detail, detail);
    setText(this.note, note);
    this.size.title = this.size.ariaLabel = `${large ? "Shrink" : "Open large"}: ${title}`;
    if (large !== this.#large) this.size.replaceChildren(icon(large ? "shrink" : "enlarge"));
    this.node.classList.toggle("large", (this.#large = large));
  }
}
