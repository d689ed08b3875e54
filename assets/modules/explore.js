// The Explore page: every change of the scenario goes to vss/web/explore/routes.py, and its run to the viewer.

import { copyText, download, element, post, setText } from "vss/dom.js";
import { Address } from "vss/explore/address.js";
import { Form, locate } from "vss/explore/form.js";
import { viewerNamed } from "vss/viewer.js";

const part = (name) => document.getElementById(`explore-${name}`);
let page = null;

/** The page's one instance, made when Dash has put the page on the screen. */
function explore() {
  const root = document.getElementById("explore");
  if (page?.root !== root) page = new Explore(root);
  return page;
}

export function choosePreset(preset) {
  explore().choosePreset(preset);
  return dash_clientside.no_update;
}

export function readControls() {
  explore().form.read(this.inputs_list.flat());
  return dash_clientside.no_update;
}

for (const event of ["popstate", "_dashprivate_pushstate"]) {
  addEventListener(event, () => page?.root.isConnected && location.pathname === "/" && page.openAddress());
}

class Explore {
  #address = new Address();
  #pending = null;
  #sending = false;
  #preset = null;
  #compare;
  #toastTimer = null;
  #actions = 0;

  constructor(root) {
    this.root = root;
    this.form = new Form(root, (path) => this.#request({ edit: path }));
    this.viewer = viewerNamed("explore");
    this.viewer.addFilterPlot(part("filters"));
    this.viewer.onView = () => this.#address.link && this.#address.write(this.#address.link, this.#view());
    this.viewer.onRetry = () => this.#request({ edit: this.#step() });
    this.viewer.onCompare = (method, shown) => {
      this.#compare = [...this.#compare.filter((name) => name !== method), ...(shown ? [method] : [])];
      this.#request({ edit: this.#step() });
    };
    root.addEventListener("click", async (event) => {
      const { action, target } = event.target.closest("[data-action]")?.dataset ?? {};
      try {
        if (action && this.#address.link) await this.#act(action, target);
      } catch (error) {
        this.#toast(error.message);
      }
    });
    this.openAddress();
  }

  openAddress() {
    const link = Address.current();
    this.#address.interrupt();
    this.#request({ source: link ? { link } : { preset: "demo" } });
  }

  choosePreset(preset) {
    if (!preset || preset === this.#preset) return;
    this.#preset = preset;
    this.#request({ source: { preset }, edit: this.#step() });
  }

  #view() {
    return { ramp: this.viewer.chosenRamp, zooms: this.viewer.painter.zooms };
  }

  /** The name of an edit that is always a step of its own in the history. */
  #step() {
    return `action ${++this.#actions}`;
  }

  /**
   * Runs the `source` (a link, a preset or a scenario), or the draft. One request is under way at a time, and of those
   * that wait only the newest is sent.
   */
  async #request(wish) {
    this.#pending = wish;
    this.root.ariaBusy = true;
    if (this.#sending) return;
    this.#sending = true;
    while (this.#pending) {
      const { source, add, edit = null, notice = "" } = this.#pending;
      this.#pending = null;
      const identity = this.viewer.nextTurn();
      const body = { ...identity, compare: this.#compare, add, ...(source ?? { scenario: this.form.draft }) };
      const answer = await post("/api/explore/run", body)
        .then((response) => response.json())
        .catch((error) => ({ error: error.message }));
      if (!this.root.isConnected) return;
      if (answer.error) this.#refused(answer, source, edit);
      else this.#accepted(answer, identity, { source, add, edit, notice });
    }
    this.#sending = this.root.ariaBusy = false;
  }

  #accepted(answer, identity, { source, add, edit, notice }) {
    if (source?.link) {
      const { ramp, zooms } = Address.viewOf(source.link);
      // The view outlasts back and forward; only a link from elsewhere brings its own.
      if (!this.viewer.shown || !history.state) [this.viewer.chosenRamp, this.viewer.painter.zooms] = [ramp, zooms];
    }
    if (source?.preset) this.viewer.painter.zooms = {};
    this.viewer.show(answer.run, identity);
    if (source || add) this.form.adopt(answer.scenario, add ? [add.split(".")[0]] : undefined);
    if (!this.#pending) this.#compare = answer.compare;
    this.#compare ??= answer.compare;
    this.form.flag(null);
    this.#address.write(answer.link, this.#view(), edit);
    setText(part("problem"), notice);
    const figures = answer.figures.map(([name, value]) =>
      element("div", {}, element("dt", {}, name), element("dd", {}, value)),
    );
    part("figures").replaceChildren(...figures);
    if (answer.preset !== this.#preset && !this.#pending?.source) {
      this.#preset = answer.preset;
      setTimeout(() => this.root.isConnected && dash_clientside.set_props("explore-preset", { value: this.#preset }));
    }
    if (answer.preset) setText(part("story"), part("story").getAttribute(`data-${answer.preset}`));
    part("story").classList.toggle("left", !answer.preset);
  }

  /** The last good picture stays. Where there is none, the default scenario opens under the message. */
  #refused(refusal, source, edit) {
    const atField = !source && refusal.path && !edit.startsWith("action");
    this.form.flag(source ? null : refusal.path && refusal, edit);
    const notice = source?.link ? `This link could not be opened. ${refusal.error}` : refusal.error;
    if (!atField) setText(part("problem"), notice);
    if (source?.link && !this.form.draft) this.#pending ??= { source: { preset: "demo" }, notice };
  }

  async #act(action, target) {
    const exported = async (kind) => (await post(`/api/explore/export/${kind}`, { link: this.#address.link })).blob();
    const copy = async (text, what) => {
      if (await copyText(text)) this.#toast(`Copied ${what}.`);
      else download(new Blob([text]), action === "copy-link" ? "link.txt" : "scenario.py");
    };
    const actions = {
      add: () => this.#request({ add: target, edit: this.#step() }),
      remove: () => {
        const [list, index] = locate(this.form.draft, target);
        list.splice(+index, 1);
        this.#rearranged(target.split(".")[0]);
      },
      "list-drawn": () => this.#listDrawnObjects(),
      "copy-link": () => copy(location.href, "the link"),
      "copy-script": async () => copy(await (await exported("py")).text(), "a script that reproduces these numbers"),
      save: async () => download(await exported("toml"), "scenario.toml"),
      load: () => this.#load(),
      frame: async () => download(await exported("npz"), "frame.npz"),
      picture: () => this.viewer.downloadPicture("figures.png"),
      study: () => location.assign(`/study${this.#address.link.slice(1)}`),
    };
    // Until a list's controls are made anew, its buttons stand for the entries that it had before.
    if (!document.querySelector(`[aria-busy="true"] [data-action="remove"][data-target="${target}"]`))
      await actions[action]();
  }

  #rearranged(group) {
    this.form.adopt(this.form.draft, [group]);
    this.#request({ edit: this.#step() });
  }

  /** The objects stay where they are, and can then be edited one by one. */
  #listDrawnObjects() {
    const targets = this.viewer.feed.data?.truth.targets;
    if (!targets) return this.#toast("The objects are not drawn yet: try again in a moment.");
    const strongest = Math.max(...targets.map(({ snr }) => snr));
    this.form.draft.random_objects.count = 0;
    this.form.draft.objects = targets
      .map(({ x, y, snr }) => ({
        range: +x.toFixed(2),
        velocity: +y.toFixed(2),
        level_db: +(snr - strongest).toFixed(1),
      }))
      .sort((one, other) => one.range - other.range);
    this.#rearranged("objects");
  }

  #load() {
    const chooser = element("input", { type: "file", accept: ".toml" });
    chooser.addEventListener("change", async () => {
      const [file] = chooser.files;
      const answer = await post("/api/explore/toml", file.slice(0, 2 ** 20 + 1))
        .then((response) => response.json())
        .catch((error) => ({ error: error.message }));
      if (answer.error) setText(part("problem"), `${file.name} could not be loaded. ${answer.error}`);
      else this.#request({ source: answer, edit: this.#step() });
    });
    chooser.click();
  }

  #toast(text) {
    const toast = part("toast");
    setText(toast, text);
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => setText(toast, ""), 4000);
  }
}
