// Figures. Each has `draw(width, height)`, which gives SVG; one of curves also has `curves`, which
// a card hands to uPlot so that it can be zoomed and read off.
"use strict";

const BAND_FILL = "#0072b233";

/**
 * Curves over `x`. Each of `series` has a label and values, and perhaps a colour, a `dash` or
 * `dots`. A `band` has a label, `low` and `high`. The y axis spans `y.range`, or else at least `y.width`.
 */
function curvesFigure({ x, y, series, band }) {
  const [low, high] = y.range ?? extent(series.flatMap((each) => each.values), y.width ?? 1);
  const margin = y.range ? 0 : (high - low) * 0.08;
  const xRange = extent(x.values);
  const curves = {
    x: { ...x, range: xRange[0] < xRange[1] ? xRange : [xRange[0] - 1, xRange[0] + 1] },
    y: { ...y, range: [low - margin, high + margin] },
    series: series.map((each, at) => ({ colour: COLOURS[at % 8], dots: x.values.length <= 16 && !each.dash, ...each })),
    band,
  };
  return { curves, draw: (width, height, ranges) => drawCurves(curves, width, height, ranges) };
}

/** The stretches of `values` without a gap, as lists of places. */
function stretches(values) {
  const all = [[]];
  values.forEach((value, at) => (Number.isFinite(value) ? all.at(-1).push(at) : all.push([])));
  return all.filter((stretch) => stretch.length);
}

function drawCurves({ x, y, series, band }, width, height, ranges = {}) {
  const keys = [...series, ...(band ? [{ label: band.label, colour: "#0072b2", isBand: true }] : [])];
  const box = { left: 60, top: 12 + 18 * Math.ceil(keys.length / 3), width: width - 76 };
  box.height = height - box.top - 46;
  const plot = axes(box, { ...x, range: ranges.x ?? x.range }, { ...y, range: ranges.y ?? y.range });
  const through = (values, places) => places.map((at) => `${plot.x(x.values[at]).toFixed(2)},${plot.y(values[at]).toFixed(2)}`);
  const pen = ({ colour, dash, isBand }) => ({
    fill: "none",
    stroke: colour,
    "stroke-width": isBand ? 9 : 1.4,
    "stroke-opacity": isBand ? 0.2 : undefined,
    "stroke-dasharray": dash?.join(" "),
  });
  const area = (places) => {
    const points = [...through(band.high, places), ...through(band.low, places).reverse()].join(" ");
    return svg("polygon", { points, fill: "#0072b2", "fill-opacity": 0.2 });
  };
  const curve = (each) =>
    stretches(each.values).flatMap((places) => [
      svg("polyline", { points: through(each.values, places).join(" "), ...pen(each) }),
      ...(each.dots || places.length === 1 ? places : []).map((at) =>
        svg("circle", { cx: plot.x(x.values[at]), cy: plot.y(each.values[at]), r: 2.2, fill: each.colour }),
      ),
    ]);
  const key = (each, at) => {
    const [x1, y1] = [box.left + ((at % 3) * box.width) / 3, 12 + 18 * Math.floor(at / 3)];
    return [svg("line", { x1, y1, x2: x1 + 20, y2: y1, ...pen(each) }), label(x1 + 25, y1, each.label, "start")];
  };
  const inside = svg("rect", { x: box.left, y: box.top, width: box.width, height: box.height });
  return picture(
    width,
    height,
    plot.nodes,
    svg("clipPath", { id: "inside" }, inside),
    svg("g", { "clip-path": "url(#inside)" }, band && stretches(band.low).map(area), series.map(curve)),
    keys.map(key),
  );
}

/** An image of `values`, which hold a column of `rows` for each step along x. */
function heatFigure({ x, y, values, rows, title }) {
  const columns = values.length / rows;
  const range = extent([quantile(values, 0.01), quantile(values, 1)], 6);
  const pixels = new ImageData(columns, rows);
  values.forEach((value, at) => {
    const place = (rows - 1 - (at % rows)) * columns + Math.floor(at / rows);
    if (value !== null) pixels.data.set([...shade(value, range), 255], 4 * place);
  });
  const canvas = html("canvas", { width: columns, height: rows });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  const image = { href: canvas.toDataURL(), preserveAspectRatio: "none", style: "image-rendering: pixelated" };
  const draw = (width, height) => {
    const box = { left: 60, top: 10, width: width - 60 - BAR_WIDTH, height: height - 56 };
    const cells = svg("image", { x: box.left, y: box.top, width: box.width, height: box.height, ...image });
    const bar = colourBar(box.left + box.width, box.top, box.height, range, title);
    return picture(width, height, axes(box, x, y).nodes, cells, bar);
  };
  return { draw };
}

/** Points [re, im] on square axes. */
function pointsFigure(points) {
  const reach = Math.max(1.5, 1.15 * (quantile(points.flat().map(Math.abs), 0.99) ?? 0));
  const draw = (width, height) => {
    const side = Math.min(width - 76, height - 56);
    const box = { left: Math.max(60, (width - side) / 2), top: 10, width: side, height: side };
    const range = [-reach, reach];
    const plot = axes(box, { label: "In-phase", range }, { label: "Quadrature", range });
    const inside = points.filter((point) => point.every((part) => Math.abs(part) < reach));
    const d = inside.map(([re, im]) => `M${plot.x(re).toFixed(1)} ${plot.y(im).toFixed(1)}h.01`).join("");
    const pen = { stroke: COLOURS[0], "stroke-width": 2.2, "stroke-linecap": "round", "stroke-opacity": 0.75 };
    return picture(width, height, plot.nodes, svg("path", { d, ...pen }));
  };
  return { draw };
}

/** A bar for each of `rows`, which have a `name`, a `share` of the full length and a `text`. */
function barsFigure(rows) {
  const draw = (width) => {
    const [left, length] = [104, Math.max(width - 104 - 150, 40)];
    const bar = ({ name, share, text, colour = COLOURS[0] }, at) => {
      const y = 14 + 26 * at;
      return [
        label(left - 8, y, name, "end"),
        svg("rect", { x: left, y: y - 8, width: length, height: 16, rx: 3, fill: GRID }),
        svg("rect", { x: left, y: y - 8, width: length * Math.min(Math.max(share, 0), 1), height: 16, rx: 3, fill: colour }),
        label(left + length + 8, y, text, "start"),
      ];
    };
    return picture(width, 26 * rows.length + 4, rows.map(bar));
  };
  return { draw };
}
