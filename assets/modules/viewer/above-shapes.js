// The shapes of the view from above, as SVG. They carry their own colours, so that a saved picture has them too.

const { colours, marks: kinds, markStyle, template } = window.vssTheme;

export const GROUND = "#111733";
const [LINE, TEXT, BODY, ORANGE] = ["#34406e", "#c3cbe3", "#8d9bc4", "#ff8a3d"];

export function shape(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const text = (x, y, words, more = {}) =>
  shape(
    "text",
    {
      ...{ x, y, fill: TEXT, "font-size": 11, "font-family": template.layout.font.family, "text-anchor": "middle" },
      ...{ stroke: GROUND, "stroke-width": 3, "paint-order": "stroke", ...more },
    },
    words,
  );

/** Pixels from our radar, which looks up the page. */
export const point = (radius, angle) => [radius * Math.sin(angle), -radius * Math.cos(angle)];

const arc = (radius, from, to) => `${point(radius, from)}A${radius} ${radius} 0 0 1 ${point(radius, to)}`;
const wedge = (radius, from, to) => `M0 0L${arc(radius, from, to)}Z`;

const carWidth = (scale) => Math.min(Math.max(1.8 * scale, 11), 24);

function car(fill, scale) {
  const size = carWidth(scale) / 12;
  return shape(
    "g",
    { transform: `scale(${size})` },
    shape("rect", { x: -6, y: -13, width: 12, height: 26, rx: 4, fill, stroke: GROUND, "stroke-width": 0.8 }),
    shape("path", { d: "M-4.5-6h9l-1 4h-7zM-3.5 6h7l.7 3h-8.4z", fill: GROUND, opacity: 0.6 }),
  );
}

/** The road, the field of view, rings of range, and our car. `scale` is in pixels a unit, and `type` a font size. */
export function ground({ scale, far, half, ringStep, unit, width, height, type }, road) {
  const rings = Array.from({ length: Math.floor(far / scale / ringStep) }, (_, index) => (index + 1) * ringStep);
  const name = (range) => `${+range.toPrecision(3)} ${unit}`;
  const [left, right] = (road ?? []).map((side) => side * scale);
  const lane = { d: `M${(right - left) / 2} 40V${-height}`, stroke: TEXT, opacity: 0.3, "stroke-dasharray": "10 12" };
  // The rings' names stand to the right, clear of what lies straight ahead.
  const aside = width / 2 - type * (2 + 0.25 * (unit.length - 1));
  const named = (radius) => point(radius, Math.min(half, 1, Math.asin(Math.min(aside / radius, 1))));
  return [
    shape("path", { d: wedge(far, -half, half), fill: "#1b2450", stroke: LINE, class: "field-of-view" }),
    ...(road
      ? [
          shape("path", { d: `M${-left} 40V${-height}H${right}V40`, fill: TEXT, stroke: TEXT, opacity: 0.1 }),
          shape("path", lane),
        ]
      : []),
    ...rings.map((range) => shape("path", { d: `M${arc(range * scale, -half, half)}`, fill: "none", stroke: LINE })),
    shape("g", { transform: "translate(0 14)" }, car(colours.cleaned, 0)),
    ...rings
      .map((range) => [...named(range * scale), name(range)])
      .filter(([, y]) => -y < height - 12)
      .map((label) => text(...label, { "font-size": type - 1, opacity: 0.75 })),
  ];
}

/** An item around its own place. An arrow shows one second of its radial motion, within bounds. */
export function glyph({ kind, label, range, velocity, angle, movable }, { scale, type, width }) {
  const figure = "M0-2v5M0 3l-3 6M0 3l3 6M-4 2l4-3 4 3";
  // A car's place is its nearest point, and a pedestrian stands on theirs: so the marks do not hide them.
  const beyond = (body) => shape("g", { transform: `translate(0 ${-carWidth(scale)})` }, body);
  const bodies = {
    car: () => [beyond(car(BODY, scale))],
    interferer: () => [beyond(car(ORANGE, scale))],
    pedestrian: () => [
      shape(
        "g",
        { transform: `scale(${type / 9}) translate(0 -9)` },
        shape("path", { d: figure, stroke: "#ffe08a", "stroke-width": 2.2, "stroke-linecap": "round", fill: "none" }),
        shape("circle", { cy: -6, r: 2.8, fill: "#ffe08a" }),
      ),
    ],
    object: () => [shape("path", { d: "M0-7l7 7-7 7-7-7z", fill: BODY })],
    roadside: () => [shape("rect", { x: -2, y: -2, width: 4, height: 8, fill: BODY })],
  };
  const length = 16 + Math.min(Math.max(Math.abs(velocity) * scale, 6), 24);
  const turn = `rotate(${(angle * 180) / Math.PI + (velocity < 0 ? 180 : 0)})`;
  const arrow = { d: `M0-16V${-length}m-3 4l3-4 3 4`, transform: turn, stroke: TEXT, fill: "none", opacity: 0.7 };
  const side = angle < 0 ? -1 : 1;
  const lines = kind === "roadside" ? [] : label.split("\n");
  // A name with no room beside its item stands over it, and inside the picture.
  const room = width / 2 - Math.abs(point(range * scale, angle)[0]);
  const wide = 0.6 * type * Math.max(0, ...lines.map((line) => line.length));
  const beside = 2.3 * type + wide <= room;
  const over = Math.max(2.2 * carWidth(scale), 2.1 * type) + 4 + 1.15 * type * (lines.length - 1);
  const [x, y] = beside ? [2.3 * type * side, -1.1 * type] : [side * Math.min(room - wide / 2, 0), -over];
  const anchor = !beside ? "middle" : side < 0 ? "end" : "start";
  const name = { "text-anchor": anchor, "font-size": type, "font-weight": 600, fill: "#ffffff", class: "name" };
  return [
    movable &&
      shape("circle", {
        cy: kind === "object" ? 0 : -11,
        r: kind === "object" ? 12 : 22,
        fill: "transparent",
        class: "grip",
      }),
    Math.abs(velocity) > 0.05 && shape("path", arrow),
    ...bodies[kind](),
    ...lines.map((line, index) => text(x, y + 1.15 * type * index, line, { ...name, opacity: index ? 0.75 : 1 })),
  ].filter(Boolean);
}

export function part(radius, angle) {
  const [cx, cy] = point(radius, angle);
  return shape("circle", { cx, cy, r: 2, fill: BODY, opacity: 0.8 });
}

/** A mark at its place; without a direction, an arc of all the places where it may be. */
export function detection({ kind, x, angle }, { scale, half, type }, crowded, overItems) {
  const stroke = kinds[kind].color;
  const line = { fill: "none", stroke, class: `mark ${kind}` };
  if (angle === null) {
    const dashes = kind === "hit" ? {} : { "stroke-dasharray": kind === "miss" ? "6 4" : "2 4" };
    return shape("path", { ...line, ...dashes, d: `M${arc(x * scale, -half, half)}`, opacity: crowded ? 0.3 : 0.8 });
  }
  const size = crowded ? 2 : overItems ? type / 3.6 : 4.5;
  const d = {
    hit: `M${-size} 0a${size} ${size} 0 1 0 ${2 * size} 0a${size} ${size} 0 1 0 ${-2 * size} 0`,
    miss: `M${-size} ${-size}H${size}V${size}H${-size}z`,
    false: `M${-size} ${-size}L${size} ${size}M${-size} ${size}L${size} ${-size}`,
  }[kind];
  return shape(
    "g",
    { transform: `translate(${point(x * scale, (angle * Math.PI) / 180)})` },
    shape("path", { d, fill: "none", stroke: markStyle.edge, "stroke-width": crowded || overItems ? 3 : 4 }),
    shape("path", { ...line, d, "stroke-width": crowded || overItems ? 1.4 : markStyle.width }),
  );
}

/** The direction of a recovered interferer, with two standard deviations to each side. */
export function bearing({ angle, angleStd }, { far, height, width }, index) {
  const spread = Math.min(2 * (angleStd ?? 0), Math.PI / 2);
  const edge = Math.min(height / Math.abs(Math.cos(angle)), width / 2 / Math.abs(Math.sin(angle)));
  const degrees = `${Math.round((angle * 180) / Math.PI)}°`.replace("-", "−");
  return shape(
    "g",
    { class: "bearing" },
    shape("path", { d: wedge(far, angle - spread, angle + spread), fill: ORANGE, opacity: 0.2 }),
    shape("path", { d: `M0 0L${point(far, angle)}`, stroke: ORANGE, "stroke-width": 1.8, "stroke-dasharray": "7 5" }),
    text(...point(edge - 22 - 14 * (index % 3), angle), degrees, { fill: ORANGE, "font-weight": 600 }),
  );
}
