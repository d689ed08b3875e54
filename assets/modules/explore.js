// The Explore page: every wish goes through the draft to vss/web/explore/routes.py, and its run to the viewer.

import { Address } from "vss/explore/address.js";
import { Draft } from "vss/explore/draft.js";
import { Encounter } from "vss/explore/encounter.js";
import { acceptDrops, chooseFile, exportAs, readFile } from "vss/explore/exchange.js";
import { Headline } from "vss/explore/headline.js";
import { Messages } from "vss/explore/messages.js";
import { Sidebar } from "vss/explore/sidebar.js";
import { viewerNamed } from "vss/viewer.js";

const STALE = "These figures are out of date: they belong to the last values that were possible.";
let page = null;

/** Dash calls this when it has put the page on the screen. */
export function open() {
  const root = document.getElementById("explore");
  if (page?.root !== root) page = new Explore(root);
  return dash_clientside.no_update;
}

for (const event of ["popstate", "_dashprivate_pushstate"]) {
  addEventListener(event, () => page?.root.isConnected && location.pathname === "/" && page.openAddress());
}

class Explore {
  #address = new Address();

  constructor(root) {
    const part = (name) => document.getElementById(`explore-${name}`);
    const catalogue = JSON.parse(part("sidebar").dataset.catalogue);
    const wish = (one) => this.draft.wish(one);
    const load = (file) => file && wish({ file: () => readFile(file, this.#address.link) });
    const share = (what) => exportAs(what, this.#address.link, this.viewer, (text) => this.messages.toast(text));
    this.root = root;
    this.viewer = viewerNamed("explore");
    this.messages = new Messages(part("messages"), wish);
    this.sidebar = new Sidebar(part("sidebar"), catalogue, {
      wish,
      load: async (accept) => load(await chooseFile(accept)),
      share,
    });
    this.draft = new Draft(root, {
      extras: () => ({ ...this.viewer.nextTurn(), keep_crossing: this.sidebar.keepsCrossing }),
      onAccepted: (...parts) => this.#accepted(...parts),
      onRefused: (...parts) => this.#refused(...parts),
    });
    this.sidebar.keep.addEventListener("change", () => this.draft.endGesture());
    const headline = new Headline(catalogue.methods, () => share("blinding"));
    const encounter = new Encounter(this.viewer.painter, wish);
    this.viewer.maps.explanations = catalogue.methods;
    part("playback").replaceChildren(this.viewer.transport.node);
    this.viewer.addPanels(headline.node, headline.legend, encounter.node);
    this.viewer.onShow = (feed, state, ramp) => {
      headline.show(feed, state);
      encounter.show(feed, state, ramp);
      this.sidebar.showRatios(feed.data.ratios);
    };
    this.viewer.onView = () => this.#address.link && this.#address.write(this.#address.link, this.#view());
    this.viewer.onRetry = () => wish({});
    this.viewer.onCompare = (method, shown) => {
      const others = this.draft.compare.filter((name) => name !== method);
      wish({ compare: shown ? [...others, method] : others });
    };
    root.addEventListener("viewer-move", ({ detail }) => wish({ gesture: detail.id, move: detail }));
    acceptDrops(root, load);
    this.openAddress();
  }

  openAddress() {
    const link = Address.current();
    this.#address.interrupt();
    this.draft.wish({ ...(link ? { link } : { preset: "demo" }), fromAddress: true });
  }

  #view() {
    return { ramp: this.viewer.chosenRamp, zooms: this.viewer.painter.zooms };
  }

  /** `newest` says that no later wish waits. */
  #accepted(answer, wish, { watcher, turn }, newest) {
    const { viewer } = this;
    if (wish.link) {
      const { ramp, zooms } = Address.viewOf(wish.link);
      // The view outlasts back and forward; only a link from elsewhere brings its own.
      if (!viewer.shown || !history.state) [viewer.chosenRamp, viewer.painter.zooms] = [ramp, zooms];
    }
    if (wish.preset || wish.radar || wish.file) [viewer.chosenRamp, viewer.painter.zooms] = [null, {}];
    if (wish.preset) viewer.maps.reset();
    viewer.show({ ...answer.run, figures: new Map(answer.figures) }, { watcher, turn });
    const before = this.#address.link;
    this.#address.write(answer.link, this.#view(), wish.fromAddress ? null : (wish.gesture ?? `turn ${turn}`));
    const gaveWay = (answer.gave_way ?? []).join(" ");
    if (newest) this.sidebar.show(answer, wish.changes ? gaveWay : "");
    this.messages.show({
      problem: wish.problem,
      news: wish.changes ? wish.news : [wish.news, gaveWay].filter(Boolean).join(" "),
      undo: before !== answer.link && { link: before },
      notes: answer.run.notes.filter(({ mends }) => mends),
    });
  }

  /** The last good picture stays. Where there is none, the default scenario opens under the message. */
  #refused(refusal, wish) {
    const problem = wish.link ? `This link could not be opened. ${refusal.error}` : refusal.error;
    if (wish.link && !this.draft.accepted) return this.draft.wish({ preset: "demo", fromAddress: true, problem });
    const mends = refusal.cure ? { [refusal.cure.text]: { changes: refusal.cure.changes } } : {};
    if (wish.changes) {
      this.sidebar.flag(refusal, mends);
      this.viewer.setStale(STALE);
    } else this.sidebar.restore();
    const back = wish.changes ? { [refusal.path ? "Take the change back" : "Run the last scene again"]: {} } : {};
    this.messages.refuse(problem, { ...mends, ...back });
    if (!wish.changes) this.messages.problem.scrollIntoView({ block: "nearest" });
  }
}
