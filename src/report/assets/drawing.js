// Elements, colours and axes. Text only ever enters the page as text nodes.
"use strict";

const SVG = "http://www.w3.org/2000/svg";
const FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif";
const [INK, MUTED, GRID, ABSENT] = ["#1c2430", "#5b6675", "#e6e9ee", "#dfe3e8"];
const SELECTED = "#d55e00";

/** Okabe and Ito's colours, which colour-blind readers can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];
/** Points along viridis, whose lightness rises evenly. */
const VIRIDIS = [
  [68, 1, 84], [72, 40, 120], [62, 74, 137], [49, 104, 142], [38, 130, 142],
  [31, 158, 137], [53, 183, 121], [109, 205, 89], [180, 222, 44], [253, 231, 37],
];

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (typeof value === "number") node.setAttribute(name, Math.round(value * 100) / 100);
    else if (value !== undefined) node.setAttribute(name, value);
  }
  children.flat(2).filter(Boolean).forEach((child) => node.append(child));
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => filled(document.createElementNS(SVG, tag), attributes, children);

/** A picture that needs no style sheet, so that it can be saved as it is. */
function picture(width, height, ...children) {
  const look = { "font-family": FONT, "font-size": 12, fill: INK };
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...look }, ...children);
}

const label = (x, y, text, anchor = "middle", more = {}) =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, ...more }, text);
const upright = (x, y, text) => label(x, y, text, "middle", { transform: `rotate(-90 ${x} ${y})` });
const cut = (text, length) => ([...text].length > length ? `${[...text].slice(0, length - 1).join("")}…` : text);

/** The colour of `value` in `range`, as [red, green, blue]. */
function shade(value, [low, high]) {
  const place = Math.min(Math.max((value - low) / (high - low), 0), 1) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2);
  return VIRIDIS[below].map((part, at) => Math.round(part + (VIRIDIS[below + 1][at] - part) * (place - below)));
}

const paint = (value, range) => (value === null ? ABSENT : `rgb(${shade(value, range)})`);
const inkOn = (value, [low, high]) => (value === null || value > low + 0.6 * (high - low) ? INK : "#fff");

/** About `count` round values in a range. */
function ticks([low, high], count) {
  const rough = (high - low) / Math.max(count, 2);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough * 0.8);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

/** Axes round `box`: their `nodes`, and the functions `x` and `y` that place a value. */
function axes(box, xAxis, yAxis) {
  const { left, top, width, height } = box;
  const share = (value, [low, high]) => (value - low) / (high - low);
  const x = (value) => left + width * share(value, xAxis.range);
  const y = (value) => top + height * (1 - share(value, yAxis.range));
  const rule = (x1, y1, x2, y2) => svg("line", { x1, y1, x2, y2, stroke: GRID });
  const nodes = [
    ticks(xAxis.range, width / 70).flatMap((at) => [
      rule(x(at), top, x(at), top + height),
      label(x(at), top + height + 13, short(at, 9), "middle", { fill: MUTED }),
    ]),
    ticks(yAxis.range, height / 45).flatMap((at) => [
      rule(left, y(at), left + width, y(at)),
      label(left - 6, y(at), short(at, 9), "end", { fill: MUTED }),
    ]),
    svg("rect", { x: left, y: top, width, height, fill: "none", stroke: "#b8c0cb" }),
    label(left + width / 2, top + height + 33, xAxis.label),
    upright(left - 50, top + height / 2, yAxis.label),
  ];
  return { x, y, nodes: nodes.flat() };
}

/** The width that `colourBar` takes. */
const BAR_WIDTH = 84;

function colourBar(left, top, height, range, title) {
  const slice = (value, at) => {
    const y = top + (height * at) / 64;
    return svg("rect", { x: left + 12, y, width: 10, height: height / 64 + 0.6, fill: paint(value, range) });
  };
  const y = (value) => top + (height * (range[1] - value)) / (range[1] - range[0]);
  return [
    ...evenly(64, range[1], range[0]).map(slice),
    ...ticks(range, height / 45).map((at) => label(left + 26, y(at), short(at), "start", { fill: MUTED })),
    upright(left + BAR_WIDTH - 8, top + height / 2, title),
  ];
}
