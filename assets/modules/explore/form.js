// Keeps the draft of the scenario and its Dash controls (vss/web/explore/controls.py) in step.

const ERROR_DELAY_MS = 350; // a number that is half typed is no mistake yet

const keyOf = (id) => `${id.form} ${id.field} ${id.control}`;

/** The object that holds a dotted path's value, and the value's name in it. */
export function locate(tree, path) {
  const steps = path.split(".");
  return [steps.slice(0, -1).reduce((branch, step) => branch?.[step], tree), steps.at(-1)];
}

/** From what a control shows to what the scenario holds. Text that is no number stays, to be refused by name. */
function stored({ kind, scale }, value) {
  if (kind === "choice" || kind === "switch") return value;
  if (value === "" || value == null) return kind === "optional" ? null : "";
  if (Number.isNaN(+value)) return value;
  return +scale === 1 ? +value : +(value * scale).toPrecision(15);
}

export class Form {
  #controls = new Map();
  #valid = new Map(); // the making of each group whose controls fit the draft
  #inHand = new Map(); // by field, the control that the user touched last
  #makings = 0;
  #flagged = [];
  #timer = null;
  draft = null;

  constructor(root, onEdit) {
    Object.assign(this, { root, onEdit });
    this.groups = [...root.querySelectorAll("details[data-group]")];
    for (const group of this.groups) group.addEventListener("toggle", () => this.#fill());
    for (const name of ["focusin", "pointerdown"]) root.addEventListener(name, (event) => this.#touch(event), true);
  }

  /** Takes another scenario, and has the controls of these groups (by default all) made anew. */
  adopt(draft, groups = [...this.#valid.keys()]) {
    this.draft = draft;
    for (const name of groups) this.#valid.delete(name);
    this.#fill();
  }

  /** Dash gives every control's value whenever one changes or appears. */
  read(controls) {
    const earlier = this.#controls;
    this.#controls = new Map(controls.map(({ id, value }) => [keyOf(id), { id, value }]));
    const current = new Set(this.#valid.values());
    for (const { id, value } of controls) {
      const known = earlier.get(keyOf(id));
      const changed = known ? known.value !== value : this.#typedAlready(id, value);
      // A slider's box follows it, and the other way round. What the follower reports may be out of date.
      const follows = (this.#inHand.get(id.field) ?? id.control) !== id.control;
      if (!changed || !current.has(id.form)) continue;
      if (follows) this.#catchUp(id, value);
      else this.#edit(id, value);
    }
    for (const group of this.groups) {
      const making = this.#valid.get(group.dataset.group);
      if (controls.some(({ id }) => id.form === making)) group.ariaBusy = false;
    }
  }

  /** Explains a refusal at the field that it names, and at the one that was edited. No `refusal` clears them. */
  flag(refusal, edited) {
    clearTimeout(this.#timer);
    const show = () => {
      if (!this.root.isConnected) return;
      const texts = refusal ? { [edited]: refusal.error, [refusal.path]: refusal.reason } : {};
      for (const { id } of this.#controls.values()) {
        const changes = id.field in texts || this.#flagged.includes(id.field);
        if (changes && id.control !== "slider") dash_clientside.set_props(id, { error: texts[id.field] ?? null });
      }
      this.#flagged = Object.keys(texts);
    };
    if (refusal) this.#timer = setTimeout(show, ERROR_DELAY_MS);
    else if (this.#flagged.length) show();
  }

  /** A box's late report of an earlier value overwrites the one that its slider has given it since. */
  #catchUp(id, value) {
    const slider = id.control === "box" && this.#controls.get(keyOf({ ...id, control: "slider" }));
    if (slider && slider.value !== +value) dash_clientside.set_props(id, { value: slider.value });
  }

  #touch({ target }) {
    const { field, control } = JSON.parse(target.closest('[id^="{"][id$="}"]')?.id ?? "{}");
    if (field) this.#inHand.set(field, control);
  }

  /** Whether a control that is seen for the first time differs from the draft by more than its rounding. */
  #typedAlready(id, value) {
    const [holder, name] = locate(this.draft, id.field);
    const [held, given] = [holder?.[name] ?? null, stored(id, value)];
    return id.control !== "slider" && held !== given && !(Math.abs(given / held - 1) < 1e-12);
  }

  #edit(id, value) {
    const [holder, name] = locate(this.draft, id.field);
    const next = stored(id, value);
    if (!holder || (holder[name] ?? null) === next) return;
    holder[name] = next;
    const twin = this.#controls.get(keyOf({ ...id, control: id.control === "box" ? "slider" : "box" }));
    if (twin && typeof next === "number") dash_clientside.set_props(twin.id, { value: (twin.value = +value) });
    for (const node of this.root.querySelectorAll(`[data-needs="${id.field}"]`)) {
      node.hidden = !node.dataset.among.split(" ").includes(next);
    }
    this.onEdit(id.field);
  }

  #fill() {
    for (const group of this.groups) {
      const name = group.dataset.group;
      if (!this.draft || !group.open || this.#valid.has(name)) continue;
      this.#valid.set(name, ++this.#makings);
      group.ariaBusy = true;
      const data = { draft: structuredClone(this.draft), form: this.#makings };
      dash_clientside.set_props({ "explore-group": name, part: "draft" }, { data });
    }
  }
}
