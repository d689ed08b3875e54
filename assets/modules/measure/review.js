// A cleaned recording over time: the timeline, and the maps as a film. timeline.py in vss/web/measure/whole fills it.
// The offline report holds this file as it is, so it imports nothing.

const PICTURES_A_SECOND = 8;

function make(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), className ? { className } : {});
  node.append(...children);
  return node;
}

/** Round values between the two, each placed along `side` of its axis. */
function ticks(/** @type {number[]} */ [first, last], side, most, least = 0) {
  const rough = Math.max(Math.abs(last - first) / most, least);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const marks = [];
  for (let index = Math.ceil(Math.min(first, last) / step); index * step <= Math.max(first, last); index++) {
    marks.push(make("span", "", `${Number((index * step).toPrecision(6))}`.replace("-", "−")));
    marks.at(-1).style[side] = `${(100 * (index * step - first)) / (last - first)}%`;
  }
  return marks;
}

export class Review {
  #timeline = null;
  #address = null;
  #playable = []; // the columns that have a picture
  #column = null;
  #chosen = false; // until the user picks a column, the film follows the work
  #playing = null;

  /** `onOpen`, if there is one, gets the number of a frame that the user wants to see in full. */
  constructor(root, { colours, mapScale }, onOpen = null) {
    this.root = root;
    this.colours = colours;
    this.mapScale = mapScale;
    this.lanes = make("div", "lanes");
    this.cursor = make("i", "cursor");
    this.frames = make("div", "axis across");
    this.track = make("div", "track", this.cursor);
    this.track.addEventListener("pointerdown", (event) => this.#point(event));
    this.track.addEventListener("pointermove", (event) => event.buttons && this.#point(event));
    this.button = Object.assign(make("button", "tool", "Play"), { type: "button", onclick: () => this.#toggle() });
    this.slider = Object.assign(make("input"), { type: "range", min: 0, ariaLabel: "Frame of the film" });
    this.slider.addEventListener("input", () => this.#pick(this.#playable[this.slider.value]));
    this.caption = make("output");
    const open = Object.assign(make("button", "tool", "Open this frame"), { type: "button", hidden: !onOpen });
    open.onclick = () => (this.#stop(), onOpen(this.#timeline.columns[this.#column].frame));
    this.screens = make("div", "screens");
    this.controls = make("div", "controls", this.button, this.slider, this.caption, open);
    this.film = make("div", "film", this.controls, this.screens);
    this.chart = make("div", "timeline", this.lanes, this.track, make("span", "", "Frame"), this.frames);
    root.classList.add("review");
    root.replaceChildren(this.chart, this.film);
  }

  /** `address` gives a column's picture, or nothing. Call it again as the timeline grows. */
  show(timeline, address, finished = true) {
    [this.#timeline, this.#address] = [timeline, address];
    const { columns, film, reach } = timeline;
    this.#playable = columns.flatMap((column, index) => (column.pictured && address(index) ? [index] : []));
    this.chart.hidden = this.controls.hidden = timeline.frames === 1;
    this.#drawTimeline();
    this.film.hidden = this.cursor.hidden = !this.#playable.length;
    if (this.film.hidden) return;
    // In the end the maps leave out the far ranges at which nothing stood.
    const needed = finished && reach !== null ? Math.ceil((1.25 * (reach - film.x.start)) / film.x.step) + 16 : Infinity;
    const count = Math.min(film.x.count, Math.max(needed, 16));
    if (this.canvases?.[0].width !== count) this.#buildScreens({ ...film, x: { ...film.x, count } });
    this.slider.max = this.#playable.length - 1;
    this.button.hidden = this.slider.hidden = this.#playable.length < 2;
    const worst = this.#playable.includes(timeline.worst) ? timeline.worst : this.#playable[0];
    this.#seek(this.#chosen ? this.#column : finished ? worst : this.#playable.at(-1));
  }

  get #count() {
    return Math.ceil(this.#timeline.frames / this.#timeline.step);
  }

  #drawTimeline() {
    const { columns, lanes, step, sampled } = this.#timeline;
    const { interference, cleaned, received } = this.colours;
    const series = (name) => columns.map((column) => column[name] ?? 0);
    const lane = (name, top, unit, ...layers) => ({ name, scale: `to ${top} ${unit}`, top, layers });
    const ceiling = (values) => 10 * Math.ceil(Math.max(1, ...values) / 10);
    const rows = [lane("Ramps hit", 100, "%", [series("hit").map((share) => 100 * share), interference])];
    if (columns.some((column) => column.before !== null)) {
      const layers = [[series("before"), interference], [series("after"), cleaned]];
      rows.push({ ...lane("Loss", ceiling(series("before")), "dB", ...layers), key: ["as received", "cleaned"] });
    }
    const loudest = ceiling(lanes.flatMap(({ levels }) => Object.values(levels)));
    for (const { name, levels } of lanes) {
      const heights = columns.map((_, index) => (index in levels ? Math.max(levels[index], loudest / 10) : 0));
      rows.push(lane(name, loudest, sampled ? "dB, where sampled" : "dB", [heights, interference]));
    }
    if (columns.some((column) => column.failed)) {
      rows.push({ name: "Not cleaned", scale: "", top: 1, layers: [[series("failed").map(Number), received]] });
    }
    const label = ({ name, scale, key = [], layers }) => {
      const keys = key.map((text, index) => Object.assign(make("small", "key", text), { style: `--colour: ${layers[index][1]}` }));
      return make("div", key.length ? "tall" : "", make("b", "", name), make("small", "", scale), ...keys);
    };
    this.lanes.replaceChildren(...rows.map(label));
    this.track.replaceChildren(...rows.map((row) => this.#bars(row)), this.cursor);
    this.frames.replaceChildren(...ticks([-0.5, this.#count * step - 0.5], "left", this.track.clientWidth / 70 || 5, 1));
  }

  #bars({ name, top, layers, key = null }) {
    const [width, gap] = this.#count < 60 ? [16, 1] : [1, 0];
    const canvas = Object.assign(make("canvas", key ? "tall" : ""), { width: width * this.#count, height: 100 });
    Object.assign(canvas, { role: "img", ariaLabel: `${name}, over the frames` });
    const context = canvas.getContext("2d");
    for (const [values, colour] of layers) {
      context.fillStyle = colour;
      values.forEach((value, x) => value > 0 && context.fillRect(width * x + gap, 100, width - 2 * gap, -Math.max((100 * value) / top, 5)));
    }
    return canvas;
  }

  #buildScreens({ x, y, levels }) {
    this.canvases = [0, 1].map(() => Object.assign(make("canvas"), { width: x.count, height: y.count }));
    const label = ({ title, unit }) => (unit ? `${title} (${unit})` : title);
    const ends = ({ start, step, count }) => [start - step / 2, start + step * (count - 0.5)];
    const screen = (title, index) => {
      const up = y.count > 1 ? [make("small", "turned", label(y)), make("div", "axis up", ...ticks(ends(y), "bottom", 6))] : [];
      const across = [make("div", "axis across", ...ticks(ends(x), "left", 7)), make("small", "under", label(x))];
      return make("figure", "", make("figcaption", "", title), ...up, this.canvases[index], ...across);
    };
    const ramp = Object.assign(make("i"), { style: `background: linear-gradient(90deg, ${this.mapScale.map(([, colour]) => colour)})` });
    const scale = make("small", "shades", `${levels[0]}`, ramp, `${levels[1]} dB`);
    this.screens.replaceChildren(screen("Received", 0), screen("Cleaned", 1), scale);
  }

  #point(event) {
    const { left, width } = this.track.getBoundingClientRect();
    const wanted = ((event.clientX - left) / width) * this.#count - 0.5;
    if (this.#playable.length) this.#pick(this.#playable.reduce((a, b) => (Math.abs(b - wanted) < Math.abs(a - wanted) ? b : a)));
  }

  #pick(column) {
    this.#stop();
    this.#chosen = true;
    this.#seek(column);
  }

  async #seek(column) {
    this.#column = column;
    const { frame, hit, before, after } = this.#timeline.columns[column];
    const loss = before === null ? "" : `, loss ${before.toFixed(1)} → ${after.toFixed(1)} dB`;
    this.caption.textContent = `Frame ${frame}: ${hit ? `${Math.ceil(100 * hit)}% of the ramps hit${loss}` : "clean"}`;
    this.slider.value = this.#playable.indexOf(column);
    Object.assign(this.cursor.style, { left: `${(100 * column) / this.#count}%`, width: `${100 / this.#count}%` });
    const picture = Object.assign(new Image(), { src: this.#address(column) });
    const arrived = await picture.decode().then(() => true, () => false);
    if (column !== this.#column) return;
    if (!arrived) this.caption.append(". Its picture did not load.");
    this.canvases.forEach((canvas, half) => {
      canvas.getContext("2d").clearRect(0, 0, canvas.width, canvas.height);
      if (arrived) canvas.getContext("2d").drawImage(picture, 0, -half * canvas.height);
    });
    this.root.dataset.frame = arrived ? frame : "";
  }

  async #toggle() {
    if (this.#playing) return this.#stop();
    const playing = (this.#playing = {});
    [this.#chosen, this.button.textContent] = [true, "Pause"];
    while (this.#playing === playing && this.root.isConnected) {
      const next = this.#playable.find((column) => column > this.#column) ?? this.#playable[0];
      await Promise.all([this.#seek(next), new Promise((resolve) => setTimeout(resolve, 1000 / PICTURES_A_SECOND))]);
    }
  }

  #stop() {
    [this.#playing, this.button.textContent] = [null, "Play"];
  }
}
