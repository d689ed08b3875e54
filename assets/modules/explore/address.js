// The address bar as the place of the scenario. vss/web/links.py has the format; the ramp and the zoom are added here.

const REMEMBERED = "vss-explore-link";
const OURS = "explore"; // the state of a history entry that was written here
const SAME_EDIT_MS = 1500;

const isRange = (range) =>
  Array.isArray(range) && range.length === 2 && range.every(Number.isFinite) && range[0] !== range[1];

export class Address {
  #edit = {};
  link = null;

  /** The link in the address bar, or else the one that this tab showed last. */
  static current() {
    return location.hash.length > 1 ? `/${location.hash}` : sessionStorage.getItem(REMEMBERED);
  }

  /** The ramp and the zoom of a link. What makes no sense is left out. */
  static viewOf(link) {
    const fields = new URLSearchParams(link.split("#")[1]);
    const ramp = /^\d{1,7}$/.test(fields.get("ramp")) ? +fields.get("ramp") : null;
    try {
      const zooms = Object.entries(JSON.parse(fields.get("zoom")) ?? {}).filter(([, range]) => isRange(range));
      return { ramp, zooms: Object.fromEntries(zooms.slice(0, 32)) };
    } catch {
      return { ramp, zooms: {} };
    }
  }

  /** With an `edit`, a step in the history, unless it only goes on with the last: a drag is one step. */
  write(link, { ramp, zooms }, edit = null) {
    if (location.pathname !== "/") return;
    const rounded = JSON.stringify(zooms, (_, value) => (typeof value === "number" ? +value.toPrecision(7) : value));
    const view =
      (ramp === null ? "" : `&ramp=${ramp}`) + (rounded === "{}" ? "" : `&zoom=${encodeURIComponent(rounded)}`);
    const changes = edit !== null && link !== this.link;
    const goesOn = edit === this.#edit.name && Date.now() - this.#edit.time < SAME_EDIT_MS;
    if (changes) this.#edit = { name: edit, time: Date.now() };
    this.link = link;
    sessionStorage.setItem(REMEMBERED, link + view);
    try {
      history[changes && !goesOn ? "pushState" : "replaceState"](OURS, "", link + view);
    } catch {
      // Safari allows a hundred of these in ten seconds; the next change mends the address.
    }
  }

  /** After back or forward, the next edit is a step of its own. */
  interrupt() {
    this.#edit = {};
  }
}
