// The figure of one map. vss/plots/map_view.py decides its scale and marks; only what a zoom changes is done here.

import { axis, edges } from "vss/viewer/painter.js";

const { colours, crowd, marks: kinds, markStyle, mapScale } = window.vssTheme;

export const MARGIN = { l: 44, r: 4, t: 2, b: 38 };

const within = (value, [one, other]) => Math.min(one, other) <= value && value <= Math.max(one, other);
const width = (/** @type {number[]} */ [one, other]) => Math.abs(other - one);

/** A map's cells in dB, a typed array for each row. Left of `cut`, they are those of `before`. */
function powerOf(map, before, cut) {
  const { x, y } = map;
  const split = before ? Math.min(Math.max(Math.ceil((cut - x.start) / x.step), 0), x.count) : 0;
  return Array.from({ length: y.count }, (_, row) => {
    const power = new Float32Array(x.count);
    for (let column = 0; column < x.count; column++) {
      const { low, step, cells } = column < split ? before : map;
      power[column] = low + step * cells[row * x.count + column];
    }
    return power;
  });
}

/** In a crowd, a mark is drawn in full only with room around it, else as a dot, and not at all under a stronger one. */
function thinned(marks, roomOf, share) {
  const least = (size) => (marks.length > crowd.from ? crowd[size] * share : 0);
  return {
    full: marks.filter((mark) => roomOf(mark) >= least("ring")),
    dots: marks.filter((mark) => roomOf(mark) >= least("dot") && roomOf(mark) < least("ring")),
  };
}

function markTraces(marks, { heightOf, roomOf, share, where, scored, large }) {
  return Object.entries(kinds).flatMap(([kind, { label, color, symbol }]) => {
    const { full, dots } = thinned(
      marks.filter((mark) => mark.kind === kind),
      roomOf,
      share,
    );
    const trace = (some, marker) => ({
      ...{ name: scored ? label : "Detection", mode: "markers", marker },
      ...{ x: some.map(({ x }) => x), y: some.map(heightOf), customdata: some.map(({ snr }) => snr) },
      hovertemplate: `%{fullData.name}: ${where}<br>SNR %{customdata:.1f} dB<extra></extra>`,
    });
    const shape = { symbol, size: (large ? 1.4 : 1) * markStyle[kind === "false" ? "cross" : "ring"] };
    return [
      trace(dots, { color, size: markStyle.dot, line: { color: markStyle.edge, width: 1 } }),
      trace(full, { ...shape, color: markStyle.edge, line: { width: markStyle.edgeWidth } }),
      trace(full, { ...shape, color, line: { width: markStyle.width } }),
    ].filter(({ x }) => x.length);
  });
}

/**
 * `before` takes the left of the view, up to the share `split`. `detail` and `detailBefore` are finer maps of the part
 * in view. `view` is JSON, so that the painter can tell whether it has changed.
 */
export function mapFigure(map, before, detail, detailBefore, allMarks, view) {
  const { levels, ranges, zoom, split, colour, ofAngles, moving, scored, large, pointed } = JSON.parse(view);
  const flat = map.y.count === 1;
  const [xs, ys] = [zoom[0] ?? ranges, zoom[1] ?? edges(map.y)];
  const where = `%{x:.4~g} ${map.x.unit}` + (flat ? "" : `, %{y:.3~g} ${map.y.unit}`);
  const hovertemplate = `${where}<br>%{${flat ? "y" : "z"}:.1f} dB<extra></extra>`;
  const curve = (one, color) => ({
    ...{ x0: one.x.start, dx: one.x.step, y: powerOf(one)[0] },
    ...{ mode: "lines", line: { color, width: 1.3 }, hovertemplate },
  });
  const image = (one, left) => ({
    ...{ x0: one.x.start, dx: one.x.step, y0: one.y.start, dy: one.y.step },
    ...{ z: powerOf(one, left, xs[0] + split * (xs[1] - xs[0])), zmin: levels[0], zmax: levels[1] },
    ...{ type: "heatmap", zsmooth: "fast", colorscale: mapScale, showscale: false, hovertemplate },
  });
  /** @type {object[]} */
  const pictures = flat
    ? [before && curve(detailBefore ?? before, colours.received), curve(detail ?? map, colour)]
    : [image(map, before), detail && (!before || detailBefore) && image(detail, detailBefore)];

  const profile = detail ?? map;
  const onCurve = ({ x }) =>
    profile.low + profile.step * profile.cells[Math.round((x - profile.x.start) / profile.x.step)];
  const heightOf = flat ? onCurve : ofAngles ? ({ angle }) => angle : ({ y }) => y;
  const marks = (allMarks ?? []).filter((mark) => !(moving && mark.still) && !(ofAngles && mark.angle === null));
  const inView = marks.filter((mark) => within(mark.x, xs) && (flat || within(heightOf(mark), ys)));
  const share =
    (large ? 0.5 : 1) * Math.min(width(xs) / width(edges(map.x)), flat ? 1 : width(ys) / width(edges(map.y)));
  const roomOf = (mark) => (ofAngles ? mark.angle_room : mark.room);
  const outside = marks.length - inView.length;
  const corner = { xref: "paper", yref: "paper", x: 1, y: 0, showarrow: false, bgcolor: markStyle.edge };
  const ring = (color, width) => ({
    ...{ x: [pointed.x], y: [heightOf(pointed)], mode: "markers", hoverinfo: "skip", uid: `pointed-${width}` },
    marker: { symbol: "square-open", size: 26, color, line: { width } },
  });
  if (pointed && within(pointed.x, xs)) pictures.push(ring(markStyle.edge, 6), ring("#ffffff", 3));
  const plain = { showgrid: flat, ticks: "outside", ticklen: 3, tickfont: { size: large ? 13 : 11 } };
  return {
    data: [...pictures.filter(Boolean), ...markTraces(inView, { heightOf, roomOf, share, where, scored, large })],
    layout: {
      annotations: outside
        ? [{ ...corner, text: `+${outside} out of view`, font: { size: 10, color: "#ffffff" } }]
        : [],
      margin: MARGIN,
      xaxis: axis(map.x.label, { ...plain, range: ranges }),
      yaxis: flat
        ? axis("Power (dB)", { ...plain, range: [levels[0] - 10, levels[1] + 8] })
        : axis(map.y.label, { ...plain, range: edges(map.y), ...(ofAngles && { tick0: 0, dtick: zoom[1] ? 0 : 30 }) }),
    },
  };
}
