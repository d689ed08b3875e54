// All of the viewer's figures as one PNG, laid out as on the page and in the light theme.

import { download, element } from "vss/dom.js";
import { standalone } from "vss/viewer/painter.js";

const { mapScale, marks, template } = window.vssTheme;
const SCALE = 2;
const GLYPHS = { "circle-open": "○", "square-open": "□", "x-thin-open": "×" };

export async function downloadPicture(root, levels, caption, name) {
  root.classList.add("figures-only"); // until all is measured, which is before the browser paints again
  const whole = root.getBoundingClientRect();
  const top = root.querySelector(".maps").getBoundingClientRect().top;
  const boxOf = (node) => {
    const box = node.getBoundingClientRect();
    return [box.left - whole.left, box.top - top, box.width, box.height];
  };
  const canvas = element("canvas", {
    width: Math.ceil(SCALE * whole.width),
    height: Math.ceil(SCALE * (whole.bottom - top)),
  });
  const context = canvas.getContext("2d");
  context.scale(SCALE, SCALE);
  context.fillStyle = "#ffffff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  Object.assign(context, { fillStyle: template.layout.font.color, textBaseline: "middle" });
  for (const node of root.querySelectorAll(".panel-title, [data-caption]")) {
    if (node.closest("details:not([open])")) continue;
    const [x, y, width, height] = boxOf(node);
    const style = getComputedStyle(node);
    context.font = `${style.fontWeight} ${style.fontSize} ${style.fontFamily}`;
    context.textAlign = style.textAlign === "right" ? "right" : "left";
    context.fillText(node.textContent, x + (context.textAlign === "right" ? width : 0), y + height / 2, width);
  }
  context.textAlign = "left";
  const [left, line, titleWidth, titleHeight] = boxOf(root.querySelector(".maps .panel-title"));
  const key = Object.values(marks).map(({ label, symbol }) => `${GLYPHS[symbol]} ${label}`);
  context.font = `12px ${template.layout.font.family}`;
  const truthKnown = root.querySelector(".key:not([hidden]) .miss");
  context.fillText([caption, ...(truthKnown ? key : [])].join("     "), left + titleWidth + 16, line + titleHeight / 2);
  drawScale(context, boxOf(root.querySelector(".scale i")), levels);
  const plots = [...root.querySelectorAll(".js-plotly-plot:not(details:not([open]) *)")].map((node) => {
    const [x, y, width, height] = boxOf(node);
    const legend = node.previousElementSibling?.matches(".legend-line") ? node.previousElementSibling.offsetHeight : 0;
    return [standalone(node), [x, y - legend, width, height + legend]];
  });
  const above = root.querySelector(".above svg");
  const [aboveBox, aboveCopy] = [boxOf(above), above.cloneNode(true)];
  root.classList.remove("figures-only");
  for (const [side, size] of Object.entries({ width: aboveBox[2], height: aboveBox[3] }))
    aboveCopy.setAttribute(side, size);
  const paste = async (src, box) => {
    const image = element("img", { src });
    await image.decode();
    context.drawImage(image, ...box);
  };
  if (aboveBox[2]) await paste(`data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(aboveCopy))}`, aboveBox);
  for (const [figure, box] of plots)
    await paste(await Plotly.toImage(figure, { format: "svg", width: box[2], height: box[3] }), box);
  download(await new Promise((resolve) => canvas.toBlob(resolve)), name);
}

function drawScale(context, /** @type {number[]} */ [x, y, width, height], [low, high]) {
  context.fillText(`${high} dB`, x + width + 6, y + height / 2);
  context.textAlign = "right";
  context.fillText(low, x - 6, y + height / 2);
  const gradient = context.createLinearGradient(x, 0, x + width, 0);
  for (const [stop, colour] of mapScale) gradient.addColorStop(stop, colour);
  context.fillStyle = gradient;
  context.fillRect(x, y, width, height);
}
