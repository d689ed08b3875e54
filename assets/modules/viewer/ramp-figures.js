// The figures of the chosen ramp. `received` and `row` are its signals in the scene and in a state.

import { axis, edges } from "vss/viewer/painter.js";

const { colours, labels, mapScale } = window.vssTheme;

const highest = (values) => values.reduce((most, value) => Math.max(most, value), -Infinity);
const quantile = (values, share) => values.slice().sort()[Math.floor(share * (values.length - 1))];

/** Of interleaved I and Q. */
function part(signal, mode) {
  return Float32Array.from({ length: signal.length / 2 }, (_, index) => {
    const [real, imaginary] = [signal[2 * index], signal[2 * index + 1]];
    if (mode === "level") return 20 * Math.log10(Math.hypot(real, imaginary) || NaN);
    return mode === "real" ? real : imaginary;
  });
}

function curve(key, name, { start, step }, y, more = {}) {
  const line = {
    color: colours[key],
    width: { received: 4, interference: 2, cleaned: 2, truth: 1 }[key] ?? 1.5,
    dash: key === "truth" ? "dot" : "solid",
  };
  return {
    uid: key,
    name,
    x0: start,
    dx: step,
    y,
    mode: "lines",
    line,
    opacity: key === "received" ? 0.65 : 1,
    ...more,
  };
}

/** Above, what came in and what was taken out; below, on a scale of its own, what is left. */
export function fastTimeFigure(scene, received, row, mode) {
  const signals = [
    ["received", labels.received, received.received, "y"],
    ["interference", "Estimated burst", row?.interference, "y"],
    ["cleaned", labels.cleaned, row && (row.cleaned ?? received.received), "y2"],
    ["objects", labels.objects, row?.objects, "y2"],
    ["truth", scene.truth?.name, received.truth, "y2"],
  ].filter(([, , signal]) => signal);
  const data = signals.map(([key, name, signal, yaxis]) =>
    curve(key, name, scene.time, part(signal, mode), { yaxis: mode === "level" ? "y" : yaxis, yhoverformat: ".4~g" }),
  );
  const xaxis = axis(scene.time.label, { range: edges(scene.time), hoverformat: ".4~g" });
  const layout = { xaxis, hovermode: "x" };
  if (mode === "level") return { data, layout: { ...layout, yaxis: axis("Magnitude (dB)") } };
  const peak = 1.08 * highest(data[0].y.map(Math.abs)) || 1;
  const plain = { nticks: 5, exponentformat: "SI", minexponent: 3 };
  layout.yaxis = axis("Before", { ...plain, domain: [0.54, 1], range: [-peak, peak] });
  layout.yaxis2 = axis("After", { ...plain, domain: [0, 0.47] });
  xaxis.anchor = "y2";
  return { data, layout };
}

export function spectrumFigure(scene, received, row) {
  const spectra = [
    ["received", labels.received, received.spectrum],
    ["cleaned", labels.cleaned, row?.spectrum],
    ["objects", labels.objects, row?.objectSpectrum],
    ["truth", scene.truth?.name, received.truthSpectrum],
  ].filter(([, , spectrum]) => spectrum);
  const high = highest(received.spectrum);
  const low = Math.max(
    Math.min(scene.truth?.map.median ?? high, quantile(row?.spectrum ?? received.spectrum, 0.2)),
    high - 160,
  );
  return {
    data: spectra.map(([key, name, spectrum]) => curve(key, name, scene.frequency, spectrum, { yhoverformat: ".1f" })),
    layout: {
      hovermode: "x",
      xaxis: axis(scene.frequency.label, { range: edges(scene.frequency), hoverformat: ".4~g" }),
      yaxis: axis("Spectrum (dB)", { range: [10 * Math.floor(low / 10) - 10, high + 5] }),
    },
  };
}

/** Straight lines [t0, t1, f0, f1] as one trace. */
function segments(name, lines, line, more = {}) {
  const [x, y] = [0, 2].map((first) => lines.flatMap((ends) => [ends[first], ends[first + 1], null]));
  return { uid: name.replace(/\W/g, ""), name, x, y, mode: "lines", line, hoverinfo: "skip", ...more };
}

/** The beat of each burst over the whole ramp. A real receiver cannot tell a burst from its mirror image. */
function beatLines(scene, bursts, ramp) {
  const [first, last] = edges(scene.time);
  return (bursts ?? [])
    .filter((burst) => burst.ramp === ramp && burst.shown)
    .map(({ beat, chirp }) => [first, last].map((time) => beat + chirp * (time - scene.middle)))
    .flatMap(([from, to]) => (scene.real ? [1, -1] : [1]).map((sign) => [first, last, sign * from, sign * to]));
}

export function spectrogramFigure(scene, received, state, ramp) {
  const [time, frequency] = scene.spectrogram;
  const cells = received.spectrogram;
  const z = Array.from({ length: frequency.count }, (_, row) =>
    cells.subarray(row * time.count, (row + 1) * time.count),
  );
  const zmax = highest(cells);
  const picture = {
    ...{ type: "heatmap", z, x0: time.start, dx: time.step, y0: frequency.start, dy: frequency.step, zsmooth: "fast" },
    ...{ colorscale: mapScale, zmax, zmin: Math.min(Math.max(quantile(cells, 0.3), zmax - 70), zmax - 25) },
    colorbar: { thickness: 8, outlinewidth: 0, xpad: 4, ypad: 0, tickfont: { size: 10 }, ticksuffix: " dB" },
    hovertemplate: "%{x:.4~g}, %{y:.3~g}: %{z:.1f} dB<extra></extra>",
  };
  const line = { color: colours.interference, width: 1.5, dash: "dash" };
  return {
    data: [picture, segments("Estimated burst", beatLines(scene, state?.bursts, ramp), line)],
    layout: {
      margin: { r: 58 },
      xaxis: axis(time.label, { range: edges(scene.time), showgrid: false }),
      yaxis: axis(frequency.label, { range: edges(frequency), showgrid: false }),
    },
  };
}

/** Both radars' chirps and the filter's band: as they are on the air, or less the victim's, as the mixer has them. */
export function chirpFigure(scene, received, state, ramp, mode) {
  const { radar } = scene.units;
  if (!radar) mode = "mixer";
  const [first, last] = edges(scene.time);
  const onAir = (time, beat) => radar.start + (radar.slope * time - beat) / 1000;
  const placed = (lines) =>
    mode === "air" ? lines.map(([t0, t1, f0, f1]) => [t0, t1, onAir(t0, f0), onAir(t1, f1)]) : lines;
  const sweeps = Array.from({ length: received.sweeps?.shape[0] ?? 0 }, (_, row) =>
    received.sweeps.subarray(5 * row, 5 * row + 5),
  );
  const direct = received.sweeps
    ? sweeps.filter((sweep) => sweep[4] === 0)
    : beatLines(scene, scene.truth?.bursts, ramp);
  const sampled = edges(scene.frequency);
  const [low, high] = scene.truth?.band ?? (scene.real ? [-sampled[1], sampled[1]] : sampled);
  const [under, over] = placed([low, high].map((beat) => [first, last, beat, beat]));
  const band = {
    ...{ uid: "band", name: scene.truth?.band ? "Filter's band" : "Sampled band", mode: "none", hoverinfo: "skip" },
    ...{ x: [first, last, last, first], y: [under[2], under[3], over[3], over[2]], fill: "toself" },
    fillcolor: `${colours.cleaned}30`,
  };
  const data = [
    band,
    segments("Our radar", placed([[first, last, 0, 0]]), { color: colours.cleaned, width: 2 }),
    segments("Multipath", placed(sweeps.filter((sweep) => sweep[4] > 0)), { color: colours.received, width: 1 }),
    segments("Interferer", placed(direct), { color: colours.truth, width: 2 }),
    segments("Estimate", placed(beatLines(scene, state?.bursts, ramp)), {
      color: colours.interference,
      width: 2,
      dash: "dash",
    }),
  ];
  const margin = 1.5 * (high - low);
  const yaxis =
    mode === "air"
      ? axis("Frequency (GHz)")
      : axis(`Difference (${scene.frequency.unit})`, { range: [low - margin, high + margin] });
  return {
    data,
    layout: { margin: { l: mode === "air" ? 62 : 50 }, xaxis: axis(scene.time.label, { range: [first, last] }), yaxis },
  };
}
