// The selected link: its response in one frame, and how it changes over the run.
"use strict";

const TRUTH = { label: "truth", colour: COLOURS[1], dash: [5, 4] };
const BAND_LABEL = "95% error band";

function linkView() {
  const [title, summary] = [html("h2", { id: "link-title" }), html("dl", { id: "link-facts", class: "facts" })];
  const titles = {
    magnitude: "Magnitude",
    phase: "Phase",
    impulse: "Impulse response",
    waterfall: "Waterfall",
    gain: "Gain over time",
    doppler: "Doppler spectrum",
  };
  const cards = Object.entries(titles).map(([id, name]) => new Card(id, name));
  const [magnitude, phase, impulse, waterfall, gain, doppler] = cards;
  const element = section(html("div", { class: "heading" }, title, summary), ...cards);

  const update = ({ set, link }) => {
    element.hidden = !set;
    if (!set) return;
    title.textContent = link.title;
    const keys = link.gainDb === null ? ["gainDb"] : Object.keys(MEASURES);
    summary.replaceChildren(...facts(keys.map((key) => [MEASURES[key].name, measureText(link, key)])));
    const detail = set.links[link.index];
    if (!detail) {
      cards.forEach((card) => card.show(null));
      return magnitude.show(null, "To keep this page small, only the strongest links have plots.");
    }
    const [tones, frame] = [tonesOf(set, link, detail), `Frame ${set.frame}`];
    magnitude.show(magnitudeFigure(tones), `${frame}. Drag to zoom; double-click to undo.`);
    phase.show(phaseFigure(tones, link), link.peakNs === null ? `${frame}.` : `${frame}, less the peak delay.`);
    impulse.show(impulseFigure(detail, set), set.domain === "delay" ? `${frame}, a tap for each chip.` : `${frame}, under a Hann window.`);
    const times = axisOf("Time", evenly(unpack(detail.waterfall.gain_db).length, ...set.time_s), "s");
    const [hasTime, hasMotion] = [times.values.at(-1) > times.values[0], set.doppler_hz.length > 0];
    if (!hasTime) return [waterfall, gain, doppler].forEach((card) => card.show(null));
    waterfall.show(waterfallFigure(set, detail.waterfall, times), `${counted(set.rows, "estimate")}. Times without one stay blank.`);
    const gains = [{ label: "gain", values: unpack(detail.waterfall.gain_db) }];
    gain.show(curvesFigure({ x: times, y: { label: "Gain (dB)" }, series: gains }), "The mean power over the band.");
    if (hasMotion) doppler.show(dopplerFigure(set, detail), "What moves against the strongest paths.");
    else doppler.show(null, "It takes 8 estimates or more.");
  };
  return { element, update };
}

/** A link's tones, each with `h`, `truth` and the `reach` of the error band. A hole is one null. */
function tonesOf(set, link, { estimate, truth }) {
  const comb = set.combs[link.tx];
  const [h, truths, shares] = [unpackPairs(estimate.h), truth && unpackPairs(truth.h), unpack(comb.share_db)];
  const frequencies = unpack(comb.entries).map((entry) => set.axis_hz[Math.round(entry)]);
  const usual = quantile(frequencies.map((hz, at) => hz - frequencies[at - 1]), 0.5);
  const tones = frequencies.flatMap((hz, at) => {
    // Half of the error's power lies along h, and half across it.
    const reach = 1.96 * Math.sqrt((estimate.variance * 10 ** (shares[at] / 10)) / 2);
    const hole = hz - frequencies[at - 1] > 2.5 * usual ? [{ hz: hz - usual }] : [];
    return [...hole, { hz, h: h[at], truth: truths?.[at], reach }];
  });
  const each = (value) => tones.map((tone) => (tone.h ? value(tone) : null));
  return { x: axisOf("Frequency", tones.map((tone) => tone.hz), "Hz"), each, hasTruth: Boolean(truth) };
}

/** The band of amplitudes ± their reaches, in decibels. Where it holds zero it ends at `floorDb`. */
function amplitudeBand(amplitudes, reaches, floorDb) {
  const edge = (sign) =>
    amplitudes.map((amplitude, at) => (amplitude === null ? null : (amplitudeDb(amplitude + sign * reaches[at]) ?? floorDb)));
  return { label: BAND_LABEL, low: edge(-1), high: edge(1) };
}

function magnitudeFigure({ x, each, hasTruth }) {
  const amplitudes = each(({ h }) => Math.hypot(...h));
  const series = [{ label: "estimate", values: amplitudes.map(amplitudeDb) }];
  if (hasTruth) series.push({ ...TRUTH, values: each(({ truth }) => amplitudeDb(Math.hypot(...truth))) });
  const band = amplitudeBand(amplitudes, each(({ reach }) => reach), extent(series[0].values)[0] - 60);
  const highest = extent([...band.high, ...series.flatMap(({ values }) => values)])[1];
  const usualReach = quantile(band.high.map((high, at) => high - series[0].values[at]), 0.5) ?? 0;
  const lowest = Math.max(extent(series.flatMap(({ values }) => values))[0] - usualReach, highest - 60);
  const range = extent([lowest, highest], Math.max(1.16 * (highest - lowest), 2));
  return curvesFigure({ x, y: { label: "Magnitude (dB)", range }, series, band });
}

function phaseFigure({ x, each, hasTruth }, { peakNs }) {
  const near = (angle, other) => angle - 360 * Math.round((angle - other) / 360);
  const angle = ([re, im], hz) => (Math.atan2(im, re) * 180) / Math.PI + 360e-9 * hz * (peakNs ?? 0);
  let last = 0;
  const values = each(({ h, hz }) => (last = near(angle(h, hz), last)));
  const series = [{ label: "estimate", values }];
  const truths = hasTruth && each(({ truth, hz }) => (Math.hypot(...truth) ? angle(truth, hz) : null));
  if (truths) series.push({ ...TRUTH, values: truths.map((truth, at) => (truth === null ? null : near(truth, values[at]))) });
  const reaches = each(({ h, reach }) => (reach < Math.hypot(...h) ? (Math.asin(reach / Math.hypot(...h)) * 180) / Math.PI : 180));
  const edge = (sign) => values.map((value, at) => (value === null ? null : value + sign * reaches[at]));
  const band = { label: BAND_LABEL, low: edge(-1), high: edge(1) };
  const width = Math.max(10, 4 * (quantile(reaches, 0.5) ?? 0));
  return curvesFigure({ x, y: { label: "Phase (degrees)", width }, series, band });
}

function impulseFigure({ estimate: { impulse }, truth }, set) {
  const amplitudes = unpack(impulse.amplitude);
  const x = { label: "Delay (ns)", values: amplitudes.map((_, at) => (impulse.start_s + at * impulse.step_s) * 1e9) };
  const noiseDb = amplitudeDb(Math.sqrt(impulse.noise));
  const top = extent([...amplitudes.map(amplitudeDb), noiseDb])[1] + 5;
  const bottom = Math.min(Math.max((noiseDb ?? -Infinity) - 12, top - 80), top - 30);
  const inDb = (values) => values.map((amplitude) => amplitudeDb(amplitude) ?? bottom - 20);
  const series = [{ label: "estimate", values: inDb(amplitudes), dots: set.domain === "delay" }];
  if (truth) series.push({ ...TRUTH, values: inDb(unpack(truth.impulse.amplitude)) });
  series.push({ label: "noise", colour: MUTED, dash: [1, 3], values: amplitudes.map(() => noiseDb) });
  const band = amplitudeBand(amplitudes, amplitudes.map(() => 1.96 * Math.sqrt(impulse.noise / 2)), bottom - 20);
  return curvesFigure({ x, y: { label: "Power (dB)", range: [bottom, top] }, series, band });
}

function waterfallFigure(set, { bands, power_db }, times) {
  const y = axisOf("Frequency", [set.axis_hz[0], set.axis_hz.at(-1)], "Hz");
  const half = (times.values[1] - times.values[0]) / 2;
  return heatFigure({
    x: { label: times.label, range: [times.values[0] - half, times.values.at(-1) + half] },
    y: { label: y.label, range: extent(y.values, 1e-6) },
    values: unpack(power_db),
    rows: bands,
    title: "Gain (dB)",
  });
}

function dopplerFigure(set, detail) {
  const values = unpack(detail.doppler_db);
  // What stands still is taken out, which leaves nothing to show at 0 Hz.
  values[(values.length - 1) / 2] = null;
  const y = { label: "Power (dB)", width: 30 };
  return curvesFigure({ x: axisOf("Doppler shift", set.doppler_hz, "Hz"), y, series: [{ label: "power", values }] });
}
