// Draws the tree of vss/web/explore/form.py. An element outlasts a new tree, and so do its focus and a drag on it.

import { element, icon, setText } from "vss/dom.js";
import { Field } from "vss/explore/field.js";

/** Like `replaceChildren`, but a node that stays is not taken out of the page meanwhile. */
function arrange(parent, nodes) {
  for (const child of [...parent.children]) if (!nodes.includes(child)) child.remove();
  nodes.forEach((node, index) => parent.children[index] === node || parent.insertBefore(node, parent.children[index]));
}

export class Form {
  #parts = new Map();
  #tree = [];
  #flagged = null;
  node = element("div", { class: "controls" });

  /** `slots` are the page's own elements, by the key of their place. */
  constructor(wish, slots) {
    this.wish = wish;
    this.slots = slots;
  }

  show(tree = this.#tree) {
    this.#tree = tree;
    this.#flagged?.flag();
    this.#flagged = null;
    this.#fill(this.node, tree);
    for (const [key, { node }] of this.#parts) if (!this.node.contains(node)) this.#parts.delete(key);
  }

  /** Puts `parts` under the field at `path`, and opens whatever hides it. */
  flag(path, ...parts) {
    const contains = (spec) => spec.key === path || [...(spec.front ?? []), ...(spec.nodes ?? [])].some(contains);
    for (let spec = { nodes: this.#tree }; (spec = spec.nodes?.find(contains));)
      if (spec.nodes?.some(contains)) this.#parts.get(spec.key).toggle?.(true);
    this.#flagged?.flag();
    this.#flagged = this.#parts.get(path) instanceof Field ? this.#parts.get(path) : null;
    this.#flagged?.flag(...parts);
    // The error comes into view, as far as the field in hand can stay there too.
    const inHand = document.activeElement?.closest("[data-field]");
    for (const node of [this.#flagged?.node, inHand]) node?.scrollIntoView({ block: "nearest" });
  }

  #fill(parent, specs) {
    const nodes = specs.map((spec) => {
      if (spec.type === "slot") return this.slots[spec.key];
      const old = this.#parts.get(spec.key);
      // A field gains or loses its slider as it moves between the first controls and its group.
      if (!old || Boolean(old.slider) !== Boolean(spec.span)) this.#parts.set(spec.key, this.#make(spec));
      const part = this.#parts.get(spec.key);
      part.show(spec);
      return part.node;
    });
    arrange(parent, nodes);
  }

  #make(spec) {
    if (spec.type === "field") return new Field(spec, this.wish);
    if (spec.type === "button") return this.#button(spec);
    if (spec.type !== "row") return this.#folder(spec);
    const node = element("div", { class: "buttons" });
    return { node, show: ({ nodes }) => this.#fill(node, nodes) };
  }

  /** The second click of a double one would remove the entry that has moved up. */
  #button({ title, text, icon: symbol, wish }) {
    const onclick = (event) => (wish.remove && event.detail > 1) || this.wish({ ...wish });
    const attributes = { type: "button", class: "tool", "aria-label": title, onclick };
    return { node: element("button", attributes, icon(symbol), text ?? title), show: () => {} };
  }

  /** A group or an entry. Its inner controls are made when it first opens. */
  #folder({ type, key, inline }) {
    let spec = null;
    const [title, front, inner] = [
      element("span"),
      element("div", { class: "front" }),
      element("div", { class: "inner" }),
    ];
    const toggle = (wanted = inner.hidden) => {
      const opens = wanted && inner.hidden;
      [inner.hidden, head.ariaExpanded] = [!wanted, wanted];
      if (opens && spec) this.#fill(inner, spec.nodes);
    };
    const head = element("button", { type: "button", class: "head", onclick: () => toggle() }, icon("forward"), title);
    const node = element("section", { class: inline ? `${type} inline` : type, "data-part": key }, head, front, inner);
    toggle(false);
    const show = (newest) => {
      // Another kind of scene brings other groups into view, but none closes under the hand.
      const turns = newest.open !== spec?.open && (newest.open || !node.contains(document.activeElement));
      spec = newest;
      if (turns) toggle(Boolean(spec.open));
      setText(title, spec.title);
      this.#fill(front, spec.front ?? []);
      if (!inner.hidden) this.#fill(inner, spec.nodes);
    };
    return { node, show, toggle };
  }
}
