// The cells of a shrunk map at full resolution, fetched for the part in view (vss/web/viewer/routes.py).

import { post } from "vss/dom.js";
import { revive } from "vss/viewer/feed.js";

const latest = new WeakMap(); // for each map, the window that was last asked for

/** The first cell of the axis in the range, and the one past the last, with one to spare on each side. */
function cellsIn({ start, step, count }, range) {
  if (count === 1 || !range) return [0, count];
  const [first, last] = range.map((value) => (value - start) / step).sort((one, other) => one - other);
  return [Math.floor(first) - 1, Math.ceil(last) + 2].map((cell) => Math.min(Math.max(cell, 0), count));
}

/** The finer map of this view if it is here. If not, it is fetched, and `onArrival` is called. */
export function detailOf(map, xs, ys, onArrival) {
  if (!map?.full) return null;
  const { job, update, layer, x, y } = map.full;
  const [rows, columns] = [cellsIn(y, ys), cellsIn(x, xs)];
  const name = `${rows} ${columns}`;
  if (latest.get(map)?.name !== name) {
    const wish = { name, detail: null };
    latest.set(map, wish);
    const fetching = async () => {
      const response = await post("/api/viewer/detail", { job, update, layer, rows, columns });
      const { cells, pooled } = JSON.parse(await response.text(), revive) ?? {};
      if (!cells) return;
      const part = (axis, /** @type {number[]} */ [first], side) => ({
        ...axis,
        start: axis.start + axis.step * (first + (pooled[side] - 1) / 2),
        step: axis.step * pooled[side],
        count: cells.shape[side],
      });
      wish.detail = { ...map, cells, x: part(x, columns, 1), y: part(y, rows, 0) };
    };
    // Without an answer the coarse map stays.
    fetching()
      .catch(() => {})
      .then(onArrival);
  }
  return latest.get(map).detail;
}
