// The strip of all ramps, from which one is picked: each bar is a ramp's power, before and after.

import { element, setText } from "vss/dom.js";

const { colours } = window.vssTheme;

export class Strip {
  #scene = null;

  constructor(onPick) {
    this.onPick = onPick;
    this.number = element("input", { type: "number", class: "tool", min: 0, "aria-label": "Ramp" });
    this.number.addEventListener("input", () => this.number.value && this.pick(this.number.valueAsNumber));
    this.bars = element("div", { class: "bars", title: "The power of each ramp: pick one, here or with [ and ]" });
    this.bars.addEventListener("click", (event) => {
      const bar = [...this.bars.children].indexOf(event.target.closest(".bar"));
      if (bar >= 0) this.pick(bar * this.#scene.rampsPerBar);
    });
    const title = "The transmitter and the receiver whose samples stray most in this ramp";
    this.channel = element("span", { class: "channel", title });
    this.node = element("div", { class: "strip" }, element("label", {}, "of ramp", this.number), this.bars, this.channel);
  }

  pick(ramp) {
    if (this.#scene) this.onPick(Math.max(Math.min(Math.round(ramp), this.#scene.shape[0] - 1), 0));
  }

  /** `channel` is the transmitter and the receiver that the ramp's figures show. */
  show(scene, state, ramp, channel) {
    this.#scene = scene;
    const names = ["TX", "RX"].map(
      (name, side) => scene.antennas[side] > 1 && `${name} ${channel?.[side]}`,
    );
    if (channel) setText(this.channel, names.filter(Boolean).join(", "));
    this.node.hidden = scene.shape[0] === 1 && !names.some(Boolean);
    this.number.max = scene.shape[0] - 1;
    if (this.number.valueAsNumber !== ramp && (this.number.value || document.activeElement !== this.number)) {
      this.number.value = ramp;
    }
    if (this.bars.childElementCount !== scene.levels.length) {
      const bar = () => element("div", { class: "bar" }, element("i"), element("i"));
      this.bars.replaceChildren(...Array.from(scene.levels, bar));
      this.bars.classList.toggle("dense", scene.levels.length > 64);
    }
    const high = Math.max(...scene.levels);
    const quietest = Math.max(Math.min(...scene.levels, ...(state?.levels ?? [])), high - 100);
    const low = quietest - Math.max((high - quietest) / 3, 3);
    const height = (level) => `${Math.min(Math.max((100 * (level - low)) / (high - low), 0), 100)}%`;
    [...this.bars.children].forEach((bar, index) => {
      const [before, after] = bar.children;
      const hit = state?.hit[index];
      bar.classList.toggle("chosen", index === Math.floor(ramp / scene.rampsPerBar));
      Object.assign(before.style, {
        height: height(scene.levels[index]),
        background: hit ? colours.interference : colours.received,
      });
      Object.assign(after.style, { height: hit ? height(state.levels[index]) : 0, background: colours.cleaned });
    });
  }
}
