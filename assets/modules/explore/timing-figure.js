// The timing diagram: every radar's chirps over the whole frame, and where they cross ours.

import { axis } from "vss/viewer/painter.js";

const { colours } = window.vssTheme;
const OTHERS = [colours.interference, colours["vss-joint"], colours.mca, colours.zeroing];
const NEARBY = 2; // ramps to each side of the chosen one

const rowsOf = (table) => Array.from({ length: table.shape[0] }, (_, row) => table.subarray(4 * row, 4 * row + 4));

/** With a `ramp`, only the time around it. */
export function timingFigure({ timing, antennas }, ramp) {
  const gigahertz = (offset) => timing.start + offset / 1000;
  const lines = (name, rows, line, more = {}) => ({
    ...{ name, mode: "lines", line, hoverinfo: "skip", ...more },
    x: rows.flatMap(([first, last]) => [first, last, null]),
    y: rows.flatMap(([, , first, last]) => [gigahertz(first), gigahertz(last), null]),
  });
  const ours = rowsOf(timing.victim);
  // A digital radar fills a band, which is cut off where it would dwarf our ramps.
  const band = (rows, halfWidth) => {
    const swept = ours.flatMap(([, , from, to]) => [from, to]);
    const [lowest, highest] = [Math.min(...swept), Math.max(...swept)];
    const room = (highest - lowest) / 2;
    const edges = (carrier) => {
      const [low, high] = [carrier - halfWidth, carrier + halfWidth];
      const misses = high < lowest || low > highest;
      return (misses ? [low, high] : [Math.max(low, lowest - room), Math.min(high, highest + room)]).map(gigahertz);
    };
    return {
      ...{ mode: "none", fill: "toself", opacity: 0.3, hoverinfo: "skip" },
      x: rows.flatMap(([from, to]) => [from, from, to, to, from, null]),
      y: rows.flatMap(([, , carrier]) => [0, 1, 1, 0, 0].map((side) => edges(carrier)[side]).concat(null)),
    };
  };
  const turn = (index) => ours[Math.min(Math.max(index * antennas[0], 0), ours.length - 1)];
  const [first, last] = ramp === null ? [ours[0], ours.at(-1)] : [turn(ramp - NEARBY), turn(ramp + NEARBY)];
  const spare = (last[1] - first[0]) / 100;
  const width = ramp === null && ours.length > 32 ? 1 : 1.8;
  const crossings = timing.interferers.flatMap(({ crossings, halfWidth }) => (halfWidth ? [] : rowsOf(crossings)));
  // From afar they are wider than ours, so that they still show where they run beside them.
  const others = timing.interferers.map(({ index, ramps, halfWidth }) => {
    const [name, color] = [`Interferer ${index + 1}`, OTHERS[index % OTHERS.length]];
    if (!halfWidth) return lines(name, rowsOf(ramps), { color, width: (ramp === null ? 2 : 0.7) * width });
    return { ...band(rowsOf(ramps), halfWidth), name, fillcolor: color };
  });
  const dots = {
    ...{ name: "Crossing", mode: "markers", marker: { color: colours.truth, size: 5 } },
    x: crossings.map(([from, to]) => (from + to) / 2),
    y: crossings.map(([, , from, to]) => gigahertz((from + to) / 2)),
    hovertemplate: "Crossing at %{x:.1f} µs, %{y:.4f} GHz<extra></extra>",
  };
  const inBand = lines(
    "",
    crossings,
    { color: colours.truth, width: 1 + 2 * width },
    { legendgroup: "Crossing", showlegend: false },
  );
  return {
    data: [...others, lines("Our radar", ours, { color: colours.cleaned, width }), inBand, dots],
    layout: {
      margin: { l: 62 },
      xaxis: axis("Time in the frame (µs)", { range: [first[0] - spare, last[1] + spare], showgrid: false }),
      yaxis: axis("On the air (GHz)"),
    },
  };
}
