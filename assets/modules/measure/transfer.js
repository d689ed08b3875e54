// Sends files to vss/web/uploads.py in pieces, with a progress bar.

import { element, post } from "vss/dom.js";

const PIECE_BYTES = 32 * 2 ** 20; // under every common limit on a request's body

const mebibytes = (bytes) => (bytes / 2 ** 20).toFixed(1);

export class Transfer {
  #running = null;

  constructor() {
    this.name = element("span", { class: "name" });
    this.bar = element("progress", { "aria-label": "Upload" });
    this.amount = element("span", { class: "muted" });
    const cancel = element("button", { type: "button", class: "tool", onclick: () => this.cancel() }, "Cancel");
    this.node = element("div", { class: "panel transfer", hidden: "" }, this.name, this.bar, this.amount, cancel);
  }

  cancel() {
    this.#running?.abort();
  }

  /** The id of the upload that holds the files. If they do not all arrive, `forget` is given what is left of them. */
  async send(files, extend, forget) {
    this.cancel();
    const running = (this.#running = new AbortController());
    const declared = files.map(({ file, name }) => ({ name, size: file.size }));
    const { id, slots } = await (await post("/uploads", { files: declared, extend })).json();
    const total = declared.reduce((sum, { size }) => sum + size, 0);
    const giveUp = () => (extend ? slots.map((slot) => `${id}/${slot}`) : [id]).forEach((path) => forget(path));
    let sent = 0;
    addEventListener("pagehide", giveUp); // a closed tab frees its room at once
    try {
      for (const [index, { file, name }] of files.entries()) {
        for (let offset = 0; offset === 0 || offset < file.size; offset += PIECE_BYTES) {
          const piece = file.slice(offset, offset + PIECE_BYTES);
          const show = (loaded) => this.#show(name, sent + loaded, total);
          running.signal.throwIfAborted();
          show(0);
          await put(`/uploads/${id}/${slots[index]}?offset=${offset}`, piece, running.signal, show);
          sent += piece.size;
        }
      }
      return id;
    } catch (error) {
      giveUp();
      throw error;
    } finally {
      removeEventListener("pagehide", giveUp);
      if (this.#running === running) this.node.hidden = true;
    }
  }

  #show(name, sent, total) {
    this.node.hidden = false;
    this.name.textContent = name;
    Object.assign(this.bar, { max: total || 1, value: sent });
    this.amount.textContent = `${mebibytes(sent)} of ${mebibytes(total)} MiB`;
  }
}

/** fetch() cannot tell how much it has sent. */
function put(url, body, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    const refusal = () => request.response?.error ?? `The server refused the upload (status ${request.status}).`;
    request.upload.onprogress = (event) => onProgress(event.loaded);
    request.onload = () => (request.status === 200 ? resolve(null) : reject(new Error(refusal())));
    request.onerror = () => reject(new Error("The upload broke off: check the server and the file, and drop it again."));
    request.onabort = () => reject(signal.reason);
    signal.onabort = () => request.abort();
    request.open("PUT", url);
    request.send(body);
  });
}
