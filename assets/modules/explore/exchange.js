// What comes into Explore as a file, and what leaves it as a file, a link or a script.

import { copyText, download, element, post } from "vss/dom.js";

const MOST_BYTES = 2 ** 20;

export function chooseFile(accept) {
  const chooser = element("input", { type: "file", accept });
  chooser.click();
  return new Promise((resolve) => chooser.addEventListener("change", () => resolve(chooser.files[0])));
}

export function acceptDrops(root, onFile) {
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files");
  root.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    root.dataset.dragging = "";
  });
  root.addEventListener("dragleave", (event) => root.contains(event.relatedTarget) || delete root.dataset.dragging);
  root.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return;
    event.preventDefault();
    delete root.dataset.dragging;
    // Beside a capture, its configuration is the small file.
    onFile([...event.dataTransfer.files].sort((one, other) => one.size - other.size)[0]);
  });
}

/** The scenario of a TOML file, or that of `link` with the radar of a configuration. */
export async function readFile(file, link) {
  const refuse = (why) => Promise.reject(new Error(`${file.name} could not be loaded. ${why}`));
  if (file.size > MOST_BYTES)
    return refuse("Explore takes a scenario or a radar's configuration, of 1 MiB at most. Recordings open in Measure.");
  const isScenario = /\.toml$/i.test(file.name);
  const form = new FormData();
  form.append("link", link);
  form.append("file", file);
  const response = await (isScenario ? post("/api/explore/toml", file) : post("/api/explore/configuration", form));
  const answer = await response.json();
  if (answer.error) return refuse(answer.error);
  return { ...answer, news: isScenario ? "" : `Our radar is now that of ${file.name}.` };
}

export async function exportAs(what, link, viewer, tell) {
  const exported = async (kind) => (await post(`/api/explore/export/${kind}`, { link })).blob();
  const copy = async (text, name, fileName) =>
    (await copyText(text)) ? tell(`Copied ${name}.`) : download(new Blob([text]), fileName);
  const ways = {
    link: () => copy(location.href, "the link", "link.txt"),
    script: async () =>
      copy(await (await exported("py")).text(), "a script that reproduces these numbers", "scenario.py"),
    toml: async () => download(await exported("toml"), "scenario.toml"),
    frame: async () => download(await exported("npz"), "frame.npz"),
    picture: () => viewer.downloadPicture("figures.png"),
    blinding: () => location.assign(`/study?ask=blinding${link.slice(1)}`),
    study: () => location.assign(`/study${link.slice(1)}`),
  };
  try {
    if (link) await ways[what]();
  } catch (error) {
    tell(error.message);
  }
}
