// The Study page: its form and its runs survive a reload, and a running study is asked for news.

import { sleep } from "vss/dom.js";

const REMEMBERED = "vss-study";
const PAUSE_MS = 700;
const FIRST_PATIENCE_MS = 5000;
const SILENT = "The server does not answer: check that it still runs. This page keeps trying.";
const FIGURES = ["curves", "more", "boxes"];

let names = [];
let asked = false; // Explore's question is run as soon as the form holds it
let timer;
let turn = 0; // counts requests and answers, so that a wait ends with the next of either
let patience = FIRST_PATIENCE_MS;

/** @returns {any} The element, on which Plotly keeps its figure. */
const plotOf = (name) => document.querySelector(`#study-${name} .js-plotly-plot`);
const isOpen = () => document.getElementById("study") !== null;
const ask = () => isOpen() && dash_clientside.set_props("study-tick", { data: Date.now() });
const serverAnswers = () =>
  fetch("/api/jobs/load", { cache: "no-store", signal: AbortSignal.timeout(10_000) }).then(
    (response) => response.ok,
    () => false,
  );
const remembered = () => JSON.parse(sessionStorage.getItem(REMEMBERED) ?? "{}");

/** The controls' values in the order of `defaults`, then Explore's link, then the runs. */
export function restore(defaults) {
  names = [...Object.keys(defaults), "link", "runs"];
  const state = { ...defaults, runs: {}, ...remembered() };
  if (location.pathname === "/study" && location.hash.length > 1) {
    // Explore brought us here, perhaps with a question. Without the hash, a reload keeps later choices.
    asked = new URLSearchParams(location.search).get("ask") === "blinding";
    Object.assign(state, { choice: asked ? "blinding" : "own", scenario: "explore" });
    if (asked) delete state.runs.blinding; // it was another scene's
    sessionStorage.setItem("vss-explore-link", `/${location.hash}`);
    history.replaceState(null, "", location.pathname);
  }
  state.link = sessionStorage.getItem("vss-explore-link");
  sessionStorage.setItem(REMEMBERED, JSON.stringify(state));
  return names.map((name) => state[name] ?? null);
}

/** Stores the form, and says whether its part for a sweep of one's own is hidden. */
export function remember(...values) {
  const [before, state] = [remembered(), Object.fromEntries(names.map((name, index) => [name, values[index]]))];
  sessionStorage.setItem(REMEMBERED, JSON.stringify(state));
  for (const axis of [1, 2]) {
    // Values typed for one parameter mean nothing for the next.
    const changed = (state[`parameter-${axis}`] ?? null) !== (before[`parameter-${axis}`] ?? null);
    if (changed && state[`values-${axis}`]) dash_clientside.set_props(`study-values-${axis}`, { value: "" });
  }
  if (asked && state.choice === "blinding") setTimeout(() => document.getElementById("study-run")?.click());
  asked &&= state.choice !== "blinding";
  return state.choice !== "own";
}

/** The next request waits for the last answer, so that a slow server is never flooded. */
export function askAgain(drawn) {
  clearTimeout(timer);
  [turn, patience] = [turn + 1, FIRST_PATIENCE_MS];
  if (drawn?.live) timer = setTimeout(ask, PAUSE_MS);
}

/** Dash drops a failed request without a word, and no answer would mean no next request. */
export function expectAnswer() {
  watch(++turn); // not awaited, because Dash would wait too
}

async function watch(mine) {
  const began = performance.now();
  const waiting = () => mine === turn && isOpen();
  let wasSilent = false;
  await sleep(2 * PAUSE_MS);
  while (waiting()) {
    const answers = await serverAnswers();
    if (!waiting()) return;
    if (!answers) {
      wasSilent = true;
      dash_clientside.set_props("study-notice", { children: SILENT });
    } else if (wasSilent) return ask();
    else if (performance.now() > began + patience) {
      patience *= 2; // a new request voids the last, so a slow server must get ever more time
      return ask();
    }
    await sleep(2 * PAUSE_MS);
  }
}

/** Tells the server which trial was clicked. Dash leaves a heatmap's custom data out, so it is looked up here. */
export function readClicks(...clicks) {
  FIGURES.forEach((name, index) => {
    const point = clicks[index]?.points[0];
    if (!point) return;
    const { type, x, y, customdata } = plotOf(name).data[point.curveNumber];
    const where = type === "heatmap" ? customdata[y.indexOf(`${point.y}`)][x.indexOf(`${point.x}`)] : point.customdata;
    dash_clientside.set_props(`study-${name}`, { clickData: null }); // the same point may be clicked again
    if (where) dash_clientside.set_props("study-clicked", { data: { where, at: Date.now() } });
  });
}

/** The figures in sight, on white whatever the theme. */
export async function downloadPictures(clicks) {
  if (!clicks) return;
  for (const [name, plot] of FIGURES.map((name) => [name, plotOf(name)])) {
    if (!plot?.data?.length || plot.closest("details:not([open])")) continue;
    const figure = { data: plot.data, layout: { ...plot.layout, paper_bgcolor: "white" } };
    const size = { width: 1200, height: plot.clientHeight, scale: 2 };
    await Plotly.downloadImage(figure, { format: "png", filename: `study-${name}`, ...size });
  }
}
