// What the method has fitted, against the truth, and how it got there.

import { axis, blank, edges } from "vss/viewer/painter.js";

const { colours, labels, marks } = window.vssTheme;

const TRUE = { symbol: "circle-open", color: colours.truth, size: 11 };
const PATHS_SPAN_DB = 60; // under the strongest path; weaker components only polish the fit
const dots = (color) => ({ color, size: 6 });

function points(name, items, x, y, marker, more = {}) {
  const hovertemplate = `${name}: %{x:.5~g}, %{y:.4~g}<extra></extra>`;
  return {
    uid: name.replace(/\W/g, ""),
    name,
    x: items.map(x),
    y: items.map(y),
    mode: "markers",
    marker,
    hovertemplate,
    ...more,
  };
}

/** The line that an object has to pass. */
function thresholdLine(threshold) {
  if (threshold == null) return {};
  const line = { color: colours.received, width: 1.5, dash: "dash" };
  const place = { xref: "paper", x: 0, y: threshold, xanchor: "left", yanchor: "top" };
  return {
    shapes: [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: threshold, y1: threshold, line }],
    annotations: [{ text: `threshold ${threshold.toFixed(1)} dB`, ...place, showarrow: false, opacity: 0.7 }],
  };
}

export function objectsFigure(scene, state, pinned) {
  const trace = (name, lines, marker) =>
    points(
      name,
      lines ?? [],
      (line) => line.x,
      (line) => line.snr,
      marker,
    );
  const traces = [
    trace(labels.truth, scene.truth?.targets, TRUE),
    trace(
      "Pinned",
      pinned?.state.marks.filter(({ kind }) => kind !== "miss"),
      { color: colours.received, symbol: "diamond", size: 7 },
    ),
    trace(
      "Estimated",
      state.marks.filter(({ kind }) => kind === "hit"),
      dots(colours.objects),
    ),
    trace(
      "False",
      state.marks.filter(({ kind }) => kind === "false"),
      { ...marks.false, label: undefined, size: 7 },
    ),
  ];
  const { x } = scene.maps.all.doppler;
  const range = [...(scene.ranges ?? edges(x))];
  const levels = [...traces.flatMap((trace) => trace.y), state.thresholds.objects ?? 0];
  const yaxis = axis("SNR (dB)", { range: [Math.max(Math.min(0, ...levels), -20) - 3, Math.max(...levels) + 5] });
  return { data: traces, layout: { xaxis: axis(x.label, { range }), yaxis, ...thresholdLine(state.thresholds.objects) } };
}

/** Bursts are placed by the time at which they cross; where one is a tone and never does, by their beat in mid-ramp. */
function placing(scene, items) {
  return items.some(({ time }) => time === null)
    ? { label: `Beat (${scene.frequency.unit})`, of: ({ beat }) => beat, least: 16 * scene.frequency.step }
    : { label: `Crossing (${scene.time.unit || "sample"})`, of: ({ time }) => time, least: 4 * scene.time.step };
}

/** By amplitude, which the truth and an estimate share. An estimate's SNR counts only what its neighbours cannot explain. */
export function pathsFigure(scene, state, ramp) {
  const inRamp = (source) => source?.components.filter((part) => part.ramp === ramp) ?? [];
  const top = Math.max(...[scene.truth, state].flatMap(inRamp).map(({ level }) => level));
  const [truth, estimate] = [scene.truth, state].map((one) => inRamp(one).filter(({ level }) => level > top - PATHS_SPAN_DB));
  const all = [...truth, ...estimate];
  if (!all.length) return blank("No path is known in this ramp");
  const place = placing(scene, all);
  const trace = (name, parts, marker) => points(name, parts, place.of, (part) => part.level, marker);
  const xaxis = axis(place.label, { range: span(all.map(place.of), place.least), nticks: 5 });
  return {
    data: [trace(labels.truth, truth, TRUE), trace("Estimated", estimate, dots(colours.interference))],
    layout: { xaxis, yaxis: axis("Amplitude (dB)", { range: [top - PATHS_SPAN_DB, top + 5] }) },
  };
}

/** At least `least` wide, so that an exact estimate does not make a scale of rounding errors. */
function span(values, least) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const margin = Math.max(0.15 * (high - low), least / 2);
  return [low - margin, high + margin];
}

export function burstsFigure(scene, state) {
  const sources = [
    [labels.truth, scene.truth?.bursts ?? [], { ...TRUE, size: scene.shape[0] > 48 ? 7 : 11 }],
    ["Estimated", state.bursts, { ...dots(colours.interference), size: scene.shape[0] > 48 ? 4 : 6 }],
  ];
  const all = sources.flatMap(([, bursts]) => bursts);
  if (!all.length) return blank("No burst was fitted");
  const place = placing(scene, all);
  const data = sources.flatMap(([name, bursts, marker]) => {
    const each = bursts.flatMap(({ ramp, slopes }) => slopes.map((slope) => ({ ramp, slope })));
    const below = { uid: `slope${name}`, yaxis: "y2", legendgroup: name, showlegend: false };
    return [
      points(name, bursts, rampOf, place.of, marker, { legendgroup: name }),
      points(name, each, rampOf, ({ slope }) => slope, marker, below),
    ];
  });
  const slopes = all.flatMap((burst) => burst.slopes);
  const slopeRange = span(slopes, Math.abs(slopes[0]) / 100);
  return {
    data,
    layout: {
      margin: { l: 58 },
      xaxis: axis("Ramp", { anchor: "y2", range: [-0.5, scene.shape[0] - 0.5], ...wholeTicks(scene.shape[0]) }),
      yaxis: axis(place.label, { domain: [0.54, 1], nticks: 4, range: span(all.map(place.of), place.least) }),
      yaxis2: axis(scene.units.radar ? "Slope (MHz/µs)" : "Rate κ", {
        domain: [0, 0.46],
        nticks: 4,
        range: slopeRange,
      }),
    },
  };
}

const rampOf = ({ ramp }) => ramp;
const wholeTicks = (count) => (count <= 8 ? { dtick: 1 } : {});

export function filterFigure(scene, state, assumed) {
  const trace = (name, y, line) =>
    y && { uid: name, name, x0: -1, dx: 2 / (y.length - 1), y, mode: "lines", line, yhoverformat: ".1f" };
  const data = [
    trace("True", scene.truth?.filter, { color: colours.truth, width: 1.5 }),
    trace("Assumed", state?.learned ? assumed : (state?.filter ?? assumed), {
      color: colours.interference,
      width: 2,
      dash: "dash",
    }),
    trace("Learned", state?.learned && state.filter, { color: colours.cleaned, width: 2 }),
  ].filter(Boolean);
  if (!data.length) return blank("No filter is in use");
  const xaxis = axis("Frequency (cycles/sample)", { range: [scene.real ? 0 : -1, 1], hoverformat: ".3f" });
  return { data, layout: { hovermode: "x", xaxis, yaxis: axis("Gain (dB)", { range: [-63, 8] }) } };
}

/** Quantities over the iterations, [name, colour, value of a state], with a line at the iteration that is shown. */
function history(title, quantities, job, shown, pinned, more = []) {
  const lines = (states, faint) =>
    quantities.map(([name, color, value]) => ({
      ...{
        uid: name + faint,
        name: faint ? "Pinned" : name,
        mode: faint ? "lines" : "lines+markers",
        marker: { size: 4 },
      },
      ...{ x: states.map((state) => state.iteration), y: states.map(value), yhoverformat: ".5~g", legendgroup: name },
      ...{ line: { color, width: faint ? 1.2 : 2, dash: faint ? "dot" : "solid" }, showlegend: !faint },
    }));
  const states = job.steps.map(({ state }) => state);
  const count = Math.max(states.at(-1).iteration, pinned?.state.iteration ?? 0);
  const cursor = { type: "line", yref: "paper", y0: 0, y1: 1, x0: shown.iteration, x1: shown.iteration };
  return {
    data: [...lines(states, false), ...(pinned ? lines(pinned.states, true) : []), ...more],
    layout: {
      hovermode: "x",
      margin: { l: 66 },
      shapes: [{ ...cursor, line: { color: colours.received, width: 2 }, layer: "below" }],
      xaxis: axis("Iteration", { range: [-0.2, count + 0.5], ...wholeTicks(count) }),
      yaxis: axis(title, { exponentformat: "SI", rangemode: quantities.length > 1 ? "nonnegative" : "normal" }),
    },
  };
}

export function elboFigure(_scene, method, job, shown, pinned) {
  if (job.last.elbo == null) return blank(`${labels[method]} has no objective`);
  // Only the paper's objective is a true lower bound of the evidence.
  const title = ["vss-paper", "vss-joint"].includes(method) ? "ELBO (nats)" : "Objective (log evidence)";
  return history(title, [[labels[method], colours[method], (state) => state.elbo]], job, shown, pinned);
}

export function noiseFigure(scene, method, job, shown, pinned) {
  const level = scene.truth?.noise;
  const line = { color: colours.truth, width: 1.2, dash: "dot" };
  const truth = {
    uid: "truth",
    name: labels.truth,
    x: [0, 1e4],
    y: [level, level],
    mode: "lines",
    line,
    hoverinfo: "skip",
  };
  const estimate = [[labels[method], colours[method], (state) => state.noise]];
  return history("Noise variance (dB)", estimate, job, shown, pinned, level == null ? [] : [truth]);
}

export function countsFigure(_scene, _method, job, shown, pinned) {
  const counts = [
    ["Objects", colours.objects, (state) => state.counts.objects],
    ["Bursts", colours.received, (state) => state.counts.bursts],
    ["Paths", colours.interference, (state) => state.counts.components],
  ];
  return history("Count", counts, job, shown, pinned);
}
