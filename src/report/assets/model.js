// Reads the model that Rust wrote, and words its numbers.
"use strict";

const BELOW_NOISE = "below the noise floor";

/** The numbers of an array from `pack.rs`, with null for a missing one. */
function unpack({ low, step, bytes, codes }) {
  const text = atob(codes);
  const missing = 256 ** bytes - 1;
  return Array.from({ length: text.length / bytes }, (_, at) => {
    const high = bytes === 2 ? text.charCodeAt(2 * at + 1) : 0;
    const code = text.charCodeAt(bytes * at) + 256 * high;
    return code === missing ? null : low + step * code;
  });
}

/** The [re, im] pairs of a packed complex array. */
function unpackPairs(packed) {
  const parts = unpack(packed);
  return Array.from({ length: parts.length / 2 }, (_, at) => [parts[2 * at], parts[2 * at + 1]]);
}

const known = (values) => values.filter(Number.isFinite);
const sorted = (values) => known(values).sort((a, b) => a - b);
const quantile = (values, share) => sorted(values)[Math.round(share * (known(values).length - 1))];
const mean = (values) => known(values).reduce((sum, x) => sum + x, 0) / known(values).length;
const amplitudeDb = (amplitude) => (amplitude > 0 ? 20 * Math.log10(amplitude) : null);
const evenly = (count, first, last) =>
  Array.from({ length: count }, (_, at) => first + ((last - first) * at) / Math.max(count - 1, 1));

/** The least and the greatest value, moved apart to at least `width`. */
function extent(values, width = 0) {
  const all = sorted(values);
  const [low, high] = all.length ? [all[0], all.at(-1)] : [0, 0];
  const more = Math.max(width - (high - low), 0) / 2;
  return [low - more, high + more];
}

/** A number with a true minus sign. */
const fixed = (value, digits = 1) => value.toFixed(digits).replace(/^-(?=.*[1-9])/, "−").replace("-", "");
const short = (value, digits = 4) => String(Number(value.toPrecision(digits))).replace(/^-/, "−");
const whole = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** The multiple of `unit` that suits `values`: its name, and what turns a value into it. */
function unitFor(values, unit) {
  const largest = Math.max(...extent(values).map(Math.abs)) || 1;
  const power = Math.max(-3, Math.min(Math.floor(Math.log10(largest) / 3), unit === "s" ? 0 : 3));
  const name = ["n", "µ", "m", "", "k", "M", "G"][power + 3] + unit;
  return { name, of: (value) => (value === null ? null : value / 1000 ** power) };
}

function quantity(value, unit) {
  const { name, of } = unitFor([value], unit);
  return `${short(of(value))} ${name}`;
}

/** An axis of `values` in a fitting unit. */
function axisOf(label, values, unit) {
  const { name, of } = unitFor(values, unit);
  return { label: `${label} (${name})`, values: values.map(of) };
}

/** The two ends of a set's links. Each has a name, a short label, and perhaps a position. */
function endsOf(set, config) {
  const [frontEnds, detectors] = [config?.ofe ?? [], config?.detector ?? []];
  const nouns = frontEnds.length ? ["Front end", "Detector"] : ["Stream", "Antenna"];
  const end = (noun, number, described) => ({
    ...described,
    label: described?.name ?? String(number),
    title: `${noun} ${number}${described?.name ? ` (${described.name})` : ""}`,
    number,
  });
  const frontEnd = (index) => frontEnds.find((known) => known.index === index);
  return {
    nouns,
    transmitters: set.transmitters.map((index) => end(nouns[0], index, frontEnd(index))),
    receivers: Array.from({ length: set.receivers }, (_, rx) => end(nouns[1], rx, detectors[rx])),
  };
}

/** Every link of a set, in the order [rx, tx]. A figure is null below the noise floor. */
function linksOf(set, ends) {
  const [gains, peaks, spreads] = [set.gain_db, set.peak_s, set.spread_s].map(unpack);
  const inNs = (seconds) => (seconds === null ? null : seconds * 1e9);
  return gains.map((gainDb, index) => {
    const [rx, tx] = [Math.floor(index / set.transmitters.length), index % set.transmitters.length];
    const title = `${ends.transmitters[tx].title} → ${ends.receivers[rx].title}`;
    return { index, rx, tx, title, gainDb, peakNs: inNs(peaks[index]), spreadNs: inNs(spreads[index]) };
  });
}

/** What the matrix and the floor plan can be coloured by. */
const MEASURES = {
  gainDb: { name: "Gain", unit: "dB" },
  peakNs: { name: "Peak delay", unit: "ns" },
  spreadNs: { name: "Delay spread", unit: "ns" },
};

function measureText(link, key) {
  if (link.gainDb === null) return BELOW_NOISE;
  if (key === "spreadNs" && link[key] === 0) return "too small to resolve";
  return link[key] === null ? "lost in the noise" : `${fixed(link[key])} ${MEASURES[key].unit}`;
}
