// A card holds one figure, with its title, a note, and a button that saves it.
"use strict";

/** The size of a saved plot: its text is 7 pt when it is one column of a paper wide. */
const SAVED_SIZE = [420, 290];

class Card {
  constructor(id, title, { height = 250, tools = [], wide = false } = {}) {
    Object.assign(this, { id, height });
    this.button = html("button", { click: () => this.save(), title: "Save this plot as SVG" }, "SVG");
    this.canvas = html("div", { class: "canvas", dblclick: () => (this.isZoomed = false) });
    this.note = html("div", { class: "note" });
    const head = html("header", {}, html("h3", {}, title), tools, this.button);
    this.element = html("figure", { id, class: wide ? "card wide" : "card" }, head, this.canvas, this.note);
    new ResizeObserver(() => {
      if (this.canvas.clientWidth !== this.width) requestAnimationFrame(() => this.draw());
    }).observe(this.canvas);
  }

  /** Shows `figure` with `note` under it, or the note alone. With neither, the card goes. */
  show(figure, ...note) {
    this.figure = figure || null;
    this.element.hidden = !figure && !note.length;
    this.element.classList.toggle("empty", !figure);
    this.note.replaceChildren(...note.flat());
    this.draw();
  }

  draw() {
    this.width = this.canvas.clientWidth;
    const curves = this.width ? this.figure?.curves : null;
    const kind = curves && JSON.stringify([curves.x.label, curves.series.map((s) => [s.label, s.dots]), this.width]);
    if (kind !== this.kind || !curves) {
      this.chart?.destroy();
      this.canvas.replaceChildren(this.width && this.figure && !curves ? this.figure.draw(this.width, this.height) : "");
      this.chart = curves ? new uPlot(this.chartOptions(curves), chartData(curves), this.canvas) : null;
      this.chart?.root.classList.toggle("single", curves.series.length === 1 && !curves.band);
      this.kind = kind;
    } else {
      const zoom = this.zoom();
      this.chart.setData(chartData(curves));
      if (zoom) this.chart.setScale("x", zoom);
    }
  }

  /** The part of the x axis that the reader has zoomed into, if any. */
  zoom() {
    const { min, max } = this.chart.scales.x;
    return this.isZoomed ? { min, max } : null;
  }

  chartOptions({ x, y, series, band }) {
    const value = (_, number) => (number === null ? "" : short(number));
    const axis = ({ label }, more) => ({
      label,
      labelFont: `12px ${FONT}`,
      font: `12px ${FONT}`,
      labelSize: 18,
      stroke: MUTED,
      grid: { stroke: GRID, width: 1 },
      ticks: { show: false },
      values: (_, splits) => splits.map((split) => short(split, 9)),
      ...more,
    });
    const curve = ({ label, colour, dash, dots }) => {
      // A value between two gaps has no line to show it.
      const lone = (chart, at) => stretches(chart.data[at]).filter((s) => s.length === 1).flat();
      const points = { show: Boolean(dots), size: 4, fill: colour, filter: dots ? undefined : lone };
      return { label, value, stroke: colour, dash, width: 1.5, points };
    };
    const edge = { label: "95% band", value: () => "", class: "edge", width: 0, points: { show: false } };
    this.isZoomed = false;
    return {
      width: this.width,
      height: this.height - 24,
      padding: [8, 14, 0, 0],
      scales: {
        x: { time: false, range: (_, min, max) => (min < max ? [min, max] : this.figure.curves.x.range) },
        y: { range: () => this.figure.curves.y.range },
      },
      axes: [axis(x, { size: 24, space: 60 }), axis(y, { size: 52 })],
      series: [{ label: "at", value }, ...series.map(curve), ...(band ? [edge, { ...edge, class: "band" }] : [])],
      bands: band ? [{ series: [series.length + 1, series.length + 2], fill: BAND_FILL }] : [],
      cursor: { y: false },
      hooks: { setSelect: [({ select }) => (this.isZoomed ||= select.width > 0)] },
    };
  }

  save() {
    const zoom = this.chart && this.zoom();
    const size = this.chart ? SAVED_SIZE : [this.width, this.height];
    const drawing = this.figure.draw(...size, zoom ? { x: [zoom.min, zoom.max] } : {});
    drawing.querySelectorAll(".selection").forEach((mark) => mark.remove());
    // XML has no place for most control characters, which a name may hold.
    const text = new XMLSerializer().serializeToString(drawing).replace(/[\x00-\x08\x0b\x0c\x0e-\x1f]/g, " ");
    const href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
    html("a", { href, download: `${this.id}.svg` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  }
}

const chartData = ({ x, series, band }) => [x.values, ...series.map((each) => each.values), ...(band ? [band.high, band.low] : [])];

/** A heading over a grid of cards. */
const section = (heading, ...cards) =>
  html("section", {}, heading, html("div", { class: "grid" }, cards.map((card) => card.element)));

/** Labelled values in a row. Each is [label, text], or false to be left out. */
const facts = (list) =>
  list.filter(Boolean).map(([name, text]) => html("div", {}, html("dt", {}, name), html("dd", { "data-fact": name }, text)));

/** Gives a `select` the options [value, text], unless it has them: that would close it. */
function offer(select, options, value) {
  if (select.dataset.options !== JSON.stringify(options)) {
    select.dataset.options = JSON.stringify(options);
    select.replaceChildren(...options.map(([value, text]) => html("option", { value }, text)));
  }
  if (select.value !== value) select.value = value;
  select.hidden = options.length < 2;
}
