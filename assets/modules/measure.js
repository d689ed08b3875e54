// The parts of the Measure page that Dash cannot do: dropping and uploading files, the strip of frames, downloads,
// and the cleaning of the whole recording.

import { download, element, post } from "vss/dom.js";
import { droppedFiles, joinsUpload } from "vss/measure/files.js";
import { Survey } from "vss/measure/survey.js";
import { Table } from "vss/measure/table.js";
import { Transfer } from "vss/measure/transfer.js";
import { Whole } from "vss/measure/whole.js";
import { viewerNamed } from "vss/viewer.js";

const transfer = new Transfer(); // an upload goes on while the user looks at another page
let current = null;
let arrears = null;

/** Acts on the page that is on the screen, or else on the next one. */
function onPage(action) {
  if (current.root.isConnected) action(current);
  else arrears = action;
}

/** Called with the stores "measure-upload" and "measure-run" whenever one of them changes. */
export function update(upload, run) {
  const root = document.getElementById("measure");
  if (current?.root !== root) current = new Measure(root);
  Object.assign(current, { upload, run });
  current.survey.show(run?.survey, run?.values.frame);
  root.toggleAttribute("data-sample", Boolean(upload?.sample));
  current.whole.show(upload?.id ?? null, run?.upload === upload?.id ? run : null);
  const action = arrears;
  arrears = null;
  action?.(current);
}

/** Called with the store "measure-tables". */
export function showTables(tables) {
  if (!current?.root.isConnected) return;
  current.objects.show(tables?.objects ?? null);
  current.bursts.show(tables?.bursts ?? null);
  current.bursts.root.hidden = !tables?.bursts.count;
}

export function revealQuestion(stage) {
  if (stage.includes("asking")) document.getElementById("measure-reading-group").setAttribute("open", "");
}

/** This works while the tab closes too. If it fails, the upload expires. */
const forget = (path) => fetch(`/uploads/${path}`, { method: "DELETE", keepalive: true }).catch(() => {});

/** The objects stand beside the map, and the steps that led to it are folded away. */
function putResultFirst(viewer, objects, bursts) {
  const summary = element("summary", {}, "How it was cleaned: the iterations, the ramps and the bursts");
  const steps = [viewer.transport.node, ...viewer.body.querySelectorAll(".panel:not(.maps)"), bursts];
  viewer.maps.grid.after(objects);
  viewer.body.append(element("details", { id: "measure-steps" }, summary, ...steps));
}

class Measure {
  upload = null;
  run = null;

  constructor(root) {
    this.root = root;
    this.alert = element("p", { class: "alert", role: "alert" });
    this.note = element("p", { class: "note", role: "status" });
    this.pickers = {
      open: this.#picker("open", { multiple: "" }, false),
      add: this.#picker("add", { multiple: "" }, true),
      folder: this.#picker("folder", { webkitdirectory: "" }, false),
    };
    root.querySelector("#measure-transfer").replaceChildren(transfer.node, this.alert, this.note, ...Object.values(this.pickers));
    const part = (name) => root.querySelector(`#measure-${name}`);
    const openFrame = (value) => dash_clientside.set_props("measure-frame", { value });
    this.survey = new Survey(part("survey"), openFrame);
    this.whole = new Whole({ starter: part("starter"), root: part("whole"), earlier: part("earlier"), command: part("command") }, (frame) => {
      openFrame(frame);
      part("outcome").scrollIntoView();
    });
    const viewer = viewerNamed("measure");
    const mark = (row) => viewer.maps.point(row && { x: row.range ?? row.beat, y: row.velocity ?? row.doppler, angle: row.angle });
    this.objects = new Table(element("section", { id: "measure-objects" }), "Objects", mark);
    this.bursts = new Table(element("section", { id: "measure-bursts", class: "panel", hidden: "" }), "Bursts");
    putResultFirst(viewer, this.objects.root, this.bursts.root);
    root.addEventListener("click", (event) => {
      const button = event.target.closest("[data-action]");
      if (button) this.#attempt(() => this.#act(button));
    });
    this.#acceptDrops();
    root.dataset.ready = "";
  }

  #picker(name, attributes, adding) {
    const input = element("input", { type: "file", id: `measure-${name}-input`, hidden: "", ...attributes });
    input.addEventListener("change", () => {
      const files = Array.from(input.files, (file) => ({ file, name: file.webkitRelativePath || file.name }));
      input.value = ""; // so that the same file can be chosen again
      this.#attempt(() => this.#send(files, adding));
    });
    return input;
  }

  #acceptDrops() {
    const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
    this.root.addEventListener("dragover", (event) => {
      if (!holdsFiles(event)) return;
      event.preventDefault();
      this.root.dataset.dragging = "";
    });
    this.root.addEventListener("dragleave", (event) => {
      if (!this.root.contains(event.relatedTarget)) delete this.root.dataset.dragging;
    });
    this.root.addEventListener("drop", (event) => {
      if (!holdsFiles(event)) return;
      event.preventDefault();
      delete this.root.dataset.dragging;
      this.#attempt(async () => this.#send(await droppedFiles(event.dataTransfer), false));
    });
  }

  async #attempt(action) {
    this.alert.textContent = this.note.textContent = "";
    try {
      await action();
    } catch (error) {
      if (error.name !== "AbortError") onPage((page) => page.#warn(error.message));
    }
  }

  #warn(text) {
    this.alert.textContent = text;
    this.alert.scrollIntoView({ block: "center" });
  }

  async #act(button) {
    const { action, slot, suffix } = button.dataset;
    if (action in this.pickers) this.pickers[action].click();
    else if (action === "remove") await this.#remove(slot);
    else if (action === "sample") await this.#busy(button, () => this.#sample());
    else if (action === "download") await this.#busy(button, () => this.#download(suffix));
    else if (action === "explore") await this.#busy(button, () => this.#explore());
  }

  async #busy(button, action) {
    if (button.ariaBusy === "true") return;
    button.ariaBusy = "true";
    await action().finally(() => (button.ariaBusy = "false"));
  }

  #names() {
    return Array.from(this.root.querySelectorAll("#measure-files .name"), (node) => node.textContent);
  }

  async #send(files, adding) {
    if (!files.length) return;
    const present = this.upload?.sample ? [] : this.#names();
    const joins = present.length > 0 && (adding || joinsUpload(files.map(({ name }) => name), present));
    const id = await transfer.send(files, joins ? this.upload.id : null, forget);
    onPage((page) => page.#use({ id }));
  }

  async #sample() {
    transfer.cancel();
    const upload = await (await post("/api/measure/sample", {})).json();
    onPage((page) => page.#use({ ...upload, sample: true }));
  }

  async #remove(slot) {
    if (this.#names().length === 1) return this.#use(null);
    await forget(`${this.upload.id}/${slot}`);
    onPage((page) => page.#use(page.upload));
  }

  /** The earlier upload goes only now, so a failed one costs nothing. */
  #use(upload) {
    const earlier = this.upload;
    this.upload = upload && { ...upload, revision: (earlier?.revision ?? 0) + 1 };
    if (earlier?.id !== upload?.id) {
      const viewer = viewerNamed("measure");
      viewer.clear(); // one recording's maps never stand under another's name
      viewer.chosenRamp = null;
    }
    dash_clientside.set_props("measure-upload", { data: this.upload });
    if (earlier && earlier.id !== upload?.id) forget(earlier.id);
    scrollTo({ top: 0 });
  }

  /** In another tab, so that the recording stays in view. The link serves where a browser blocks that. */
  async #explore() {
    const { upload, values, ran } = this.run;
    const { link, notes } = await (await post("/api/measure/explore", { upload, values, ran })).json();
    const anchor = element("a", { href: link, target: "_blank" }, "Your radar and its interferers on a street, in Explore");
    this.note.replaceChildren(anchor, `. ${notes.join(" ")}`);
    this.note.scrollIntoView({ block: "center" });
    anchor.click();
  }

  async #download(suffix) {
    const { upload, values, ran, name } = this.run;
    if (suffix === ".png") return viewerNamed("measure").downloadPicture(`${name}.png`);
    if (suffix === ".cfg") {
      return download(await (await post("/api/measure/config", { upload, values, ran })).blob(), "better.cfg");
    }
    const response = await post("/api/measure/download", { upload, values, ran, suffix });
    download(await response.blob(), `${name}-${suffix === ".csv" ? "detections" : "cleaned"}${suffix}`);
  }
}
