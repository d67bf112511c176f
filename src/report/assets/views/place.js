// What `locate` and `select` add to the floor plan: tracks, ellipses, serving front ends, handovers.
"use strict";

const [LOCATED, SERVING] = ["#c2187a", INK];

/** The places and the front ends of the scene's detectors, or null if its set has none. */
function placeOf({ model: { place }, set, link, moment }) {
  if (place?.set !== set.name || !place.frames.length) return null;
  const at = Math.min(moment ?? 0, place.frames.length - 1);
  const tracks = place.tracks.map((track) => {
    const [x, y, z, major, minor, angle, rate] = ["x", "y", "z", "major", "minor", "angle", "rate"].map((key) => unpack(track[key]));
    return place.frames.map((frame, i) => {
      const fix = x[i] === null ? null : { x: x[i], y: y[i], z: z[i], major: major[i], minor: minor[i], angle: angle[i] };
      return { frame, fix, rate: rate[i], serving: track.serving[i] };
    });
  });
  const handovers = place.handovers.filter(({ detector }) => detector === link.rx);
  return { ...place, at, tracks, handovers, now: tracks[link.rx][at] };
}

const fixesOf = (track) => track.map(({ fix }) => fix).filter(Boolean);

/** How many times the ellipses are enlarged, so that the usual one is about a 20th of the plan. */
function enlargement(place, planM) {
  const usual = quantile(place.tracks.flatMap(fixesOf).map(({ major }) => major), 0.5);
  return [100, 50, 20, 10, 5, 2].find((times) => times * usual < planM / 18) ?? 1;
}

/** Where the selected detector is in a point of its track: as located, or else as configured. */
const spotOf = ({ fix }, { position, waypoints }) => (fix ? [fix.x, fix.y] : waypoints?.length ? null : position);

function servingLayer({ place, ends, link }, { x, y, radius }) {
  const from = place && spotOf(place.now, ends.receivers[link.rx]);
  const lights = ends.transmitters.filter(({ number, position }) => position && place?.now.serving?.includes(number));
  return lights.map(({ number, position }) => {
    const [cx, cy] = [x(position[0]), y(position[1])];
    return svg(
      "g",
      { "data-serving": String(number), stroke: SERVING },
      from && svg("line", { x1: x(from[0]), y1: y(from[1]), x2: cx, y2: cy, "stroke-width": 1.2 }),
      svg("circle", { cx, cy, r: radius + 4.5, fill: "#fff", "stroke-width": 1.5 }),
    );
  });
}

function positionLayer({ place, ends, link }, { x, y, perMetre, times }) {
  return place?.tracks.map((track, rx) => {
    const ellipse = ({ major, minor, angle, ...at }, look) => {
      const [cx, cy] = [x(at.x), y(at.y)];
      const [long, short] = [major, minor].map((metres) => Math.min(metres * times * perMetre, 200));
      return svg("ellipse", { cx, cy, rx: long, ry: short, transform: `rotate(${-angle} ${cx} ${cy})`, ...look });
    };
    const [fixes, { fix }] = [fixesOf(track), track[place.at]];
    const earlier = rx === link.rx ? fixes.filter((_, at) => at % Math.ceil(fixes.length / 40) === 0) : [];
    return svg(
      "g",
      { "data-track": String(rx), stroke: LOCATED, fill: "none" },
      svg("polyline", { points: fixes.map((at) => `${x(at.x)},${y(at.y)}`).join(" "), "stroke-width": 1.5, "pointer-events": "none" }),
      earlier.map((each) => ellipse(each, { "stroke-opacity": 0.3, "pointer-events": "none" })),
      fix &&
        svg(
          "g",
          { "data-link": String(rx * ends.transmitters.length + link.tx) },
          svg("title", {}, `${ends.receivers[rx].title}: ${fixText(fix)}`),
          ellipse(fix, { class: "fix", fill: LOCATED, "fill-opacity": 0.15, "stroke-width": 1.5 }),
          svg("circle", { cx: x(fix.x), cy: y(fix.y), r: 3, fill: LOCATED, stroke: "#fff" }),
        ),
    );
  });
}

function handoverLayer({ place, ends, link }, { x, y }) {
  return place?.handovers.map(({ frame, from, to }) => {
    const spot = spotOf(place.tracks[link.rx][place.frames.indexOf(frame)], ends.receivers[link.rx]);
    const title = svg("title", {}, `Handover in frame ${frame}: ${from.join(", ")} → ${to.join(", ")}`);
    const look = { "data-handover": String(frame), fill: INK, stroke: "#fff", "stroke-width": 0.8 };
    return spot && svg("path", { d: `M${x(spot[0])},${y(spot[1]) - 3}l5 -10h-10z`, ...look }, title);
  });
}

const fixText = ({ x, y, z, major, minor }) =>
  `at ${[x, y, z].map((metres) => fixed(metres, 2)).join(", ")} m, within ${fixed(100 * major)} × ${fixed(100 * minor)} cm`;

/** The lines under the plan that explain the layers and give the selected detector's figures. */
function placeNotes({ place }, times) {
  if (!place) return [];
  const { fix, serving, rate } = place.now;
  const enlarged = times > 1 ? `, enlarged ${times} times` : "";
  const lines = [
    fix && `Pink: located ${fixText(fix)} (95%${enlarged}).`,
    !fix && place.is_located && "This frame gives it no position; `pilotwave locate` says why.",
    serving && `Rings: served by ${serving.join(", ")}, at up to ${whole(Math.round(rate / 1e6))} Mbit/s.`,
    place.handovers.length > 0 && `Wedges: ${counted(place.handovers.length, "handover")}.`,
    place.step > 1 && `One estimate in ${whole(place.step)} is looked at.`,
  ];
  return lines.some(Boolean) ? [html("ul", {}, lines.filter(Boolean).map((line) => html("li", {}, line)))] : [];
}
