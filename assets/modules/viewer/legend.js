// A figure's legend as one compact line of buttons. Plotly's own takes two lines in a narrow panel, and time to lay out.

import { element } from "vss/dom.js";

const INK = window.vssTheme.template.layout.font.color;

function swatch({ mode, line, marker, fillcolor }) {
  const colour = line?.color ?? marker?.color ?? fillcolor;
  const shape = fillcolor ? "area" : mode === "markers" ? (marker.symbol ?? "circle") : (line.dash ?? "solid");
  return element("i", { "data-shape": shape, style: `color: ${colour === INK ? "var(--vss-ink)" : colour}` });
}

export class Legend {
  #names = "";
  node = element("div", { class: "legend-line" });
  hidden = new Set();

  constructor(onToggle) {
    this.onToggle = onToggle;
  }

  /** Lists the traces that have anything to show, and hides those that the user has switched off. */
  apply(traces) {
    const listed = traces.filter((trace) => trace.name && trace.showlegend !== false && trace.y?.length);
    for (const trace of traces) trace.visible = !this.hidden.has(trace.legendgroup ?? trace.name);
    const names = listed.map(({ name }) => name).join();
    if (names !== this.#names) this.node.replaceChildren(...listed.map((trace) => this.#button(trace)));
    this.#names = names;
  }

  #button(trace) {
    const { name } = trace;
    const button = element(
      "button",
      { type: "button", tabindex: -1, "aria-pressed": `${!this.hidden.has(name)}` },
      swatch(trace),
      name,
    );
    button.addEventListener("click", () => {
      if (!this.hidden.delete(name)) this.hidden.add(name);
      button.ariaPressed = !this.hidden.has(name);
      this.onToggle();
    });
    return button;
  }
}
