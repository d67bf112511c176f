// All links at once: the matrix and the floor plan. A click on either selects a link.
"use strict";

/** The `companions` are cards that move up to fill the row beside a small matrix. */
function matrixView(select, companions) {
  const measure = html("select", { id: "measure", "aria-label": "Colour by", change: () => select({ measure: measure.value }) });
  const sets = html("select", { id: "set", "aria-label": "Set", change: () => select({ set: sets.value, link: null }) });
  const matrix = new Card("matrix", "Links", { height: 280, tools: [sets, measure], wide: true });
  const moment = html("input", { id: "moment", type: "range", min: 0, value: 0, input: () => select({ moment: Number(moment.value) }) });
  const frame = html("span");
  const scrubber = html("label", { class: "scrubber" }, frame, moment);
  const floor = new Card("floor-plan", "Floor plan", { height: 280, tools: [scrubber] });
  const element = section(null, matrix, floor);
  const [row, home] = [matrix, companions[0]].map((card) => card.element.parentNode);
  let shown;
  // Not a click: the live page may redraw between a press and its release.
  element.addEventListener("pointerdown", ({ target }) => {
    const link = target.closest("[data-link]")?.dataset.link;
    if (link !== undefined) select({ link: Number(link) });
  });
  matrix.canvas.tabIndex = 0;
  matrix.canvas.addEventListener("keydown", (event) => {
    const step = shown.set.transmitters.length;
    const link = shown.link.index + { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -step, ArrowDown: step }[event.key];
    if (!shown.links[link]) return;
    event.preventDefault();
    select({ link });
  });

  const update = (scene) => {
    const { set, ends, links, link, model, place } = (shown = scene);
    element.hidden = !set;
    if (!set) return;
    offer(measure, Object.entries(MEASURES).map(([key, { name }]) => [key, name]), scene.measure);
    const names = model.live?.set_names.map((name) => [name, name]);
    offer(sets, names ?? model.sets.map(({ name, rows }) => [name, `${name} (${whole(rows)})`]), set.name);
    const { name, unit } = MEASURES[scene.measure];
    const scale = { range: extent(links.map((each) => each[scene.measure]), 1), title: `${name} (${unit})` };
    const hasPositions = [...ends.transmitters, ...ends.receivers].some((end) => end.position);
    const isMean = scene.measure === "gainDb" && !model.live;
    const source = isMean ? `The mean of ${counted(set.rows, "estimate")}` : `Frame ${set.frame}`;
    const grey = links.some((each) => each[scene.measure] === null) ? ` Grey is ${BELOW_NOISE}.` : "";
    const isSmall = ends.transmitters.length <= 4;
    const moved = companions.map((card) => card.element);
    // Tracks need room, so they get half the row.
    matrix.element.classList.toggle("wide", !place && (!isSmall || hasPositions));
    floor.height = matrix.height = place ? 420 : 280;
    scrubber.hidden = !(place?.frames.length > 1);
    if (place) [moment.max, frame.textContent] = [place.frames.length - 1, `Frame ${place.now.frame}`];
    if (isSmall && !hasPositions && moved[0].parentNode !== row) row.append(...moved);
    if (!isSmall && moved[0].parentNode !== home) home.prepend(...moved);
    matrix.show(matrixFigure(scene, scale), `${source}.${grey} Click a link, or use the arrow keys.`);
    const plan = hasPositions && floorFigure(scene, scale);
    const diamonds = ends.receivers.some((end) => end.position) ? " Diamonds are detectors as configured." : "";
    if (plan) floor.show(plan, `${isMean ? "Mean gain" : name} at ${ends.receivers[link.rx].title}.${diamonds}`, placeNotes(scene, plan.times));
    else floor.show(null);
  };
  return { element, update };
}

const tooltip = (link, measure) => svg("title", {}, `${link.title}: ${measureText(link, measure)}`);

function matrixFigure({ ends, links, link: selected, measure }, { range, title }) {
  const [columns, rows] = [ends.transmitters.length, ends.receivers.length];
  const longest = (list) => Math.max(...list.map((end) => cut(end.label, 14).length));
  const draw = (width, room) => {
    const left = 34 + 7 * longest(ends.receivers);
    const cellWidth = Math.min((width - left - BAR_WIDTH) / columns, 200);
    const cellHeight = Math.min(Math.max((room - 56) / rows, Math.min(14, 640 / rows)), 200);
    const [top, height] = [10, rows * cellHeight];
    const box = ({ rx, tx }) => ({ x: left + tx * cellWidth, y: top + rx * cellHeight, width: cellWidth, height: cellHeight });
    const cell = (link) => {
      const [value, { x, y }] = [link[measure], box(link)];
      const text = value === null ? "noise" : fixed(value);
      return svg(
        "g",
        { "data-link": String(link.index) },
        tooltip(link, measure),
        svg("rect", { ...box(link), fill: paint(value, range), stroke: "#fff", "stroke-width": Math.min(cellWidth, cellHeight, 12) / 12 }),
        cellWidth >= 44 && cellHeight >= 14 && label(x + cellWidth / 2, y + cellHeight / 2, text, "middle", { fill: inkOn(value, range) }),
      );
    };
    const every = (needed, size) => 2 ** Math.max(Math.ceil(Math.log2(needed / size)), 0);
    const [columnStep, rowStep] = [every(7 * longest(ends.transmitters) + 10, cellWidth), every(14, cellHeight)];
    const muted = { fill: MUTED };
    return picture(
      width,
      Math.max(height, 100) + 56,
      links.map(cell),
      svg("rect", { ...box(selected), class: "selection", fill: "none", stroke: SELECTED, "stroke-width": 3 }),
      ends.transmitters.map((end, tx) => tx % columnStep === 0 && label(left + (tx + 0.5) * cellWidth, top + height + 13, cut(end.label, 14), "middle", muted)),
      ends.receivers.map((end, rx) => rx % rowStep === 0 && label(left - 7, top + (rx + 0.5) * cellHeight, cut(end.label, 14), "end", muted)),
      label(left + (columns * cellWidth) / 2, top + height + 33, ends.nouns[0]),
      upright(10, top + height / 2, ends.nouns[1]),
      colourBar(left + columns * cellWidth, top, Math.max(height, 100), range, title),
    );
  };
  return { draw };
}

/**
 * The layers of the floor plan, from the bottom. Each gets the scene and a plan, whose `x` and `y`
 * place metres, and gives SVG nodes. To draw more on the plan, add a layer.
 */
const FLOOR_LAYERS = [bodyLayer, servingLayer, frontEndLayer, detectorLayer, positionLayer, handoverLayer];

function floorFigure(scene, { range, title }) {
  const { transmitters, receivers } = scene.ends;
  const size = scene.model.run.config?.channel?.size;
  const walls = Array.isArray(size) ? [[0, 0], size] : [];
  const places = [...transmitters, ...receivers].flatMap((end) => [end.position, ...(end.waypoints ?? [])]).filter(Boolean);
  const fixes = scene.place?.tracks.flatMap(fixesOf) ?? [];
  const [xRange, yRange] = [0, 1].map((axis) => {
    const [low, high] = extent([...places.map((place) => place[axis]), ...fixes.map((fix) => fix["xy"[axis]])], 1);
    const margin = (high - low) / 14;
    return extent([low - margin, high + margin, ...walls.map((corner) => corner[axis])]);
  });
  const [across, along] = [xRange[1] - xRange[0], yRange[1] - yRange[0]];
  const times = fixes.length ? enlargement(scene.place, Math.max(across, along)) : 1;
  const draw = (width, height) => {
    const perMetre = Math.min((width - 60 - BAR_WIDTH) / across, (height - 56) / along);
    const box = { top: 10, width: across * perMetre, height: along * perMetre };
    box.left = 60 + (width - 60 - BAR_WIDTH - box.width) / 2;
    const plot = axes(box, { label: "x (m)", range: xRange }, { label: "y (m)", range: yRange });
    const radius = Math.min(Math.max(0.36 * Math.sqrt((box.width * box.height) / transmitters.length), 3), 13);
    const layers = FLOOR_LAYERS.map((layer) => svg("g", {}, layer(scene, { ...plot, perMetre, radius, range, times })));
    const bar = colourBar(box.left + box.width, 10, Math.max(box.height, 100), range, title);
    return picture(width, Math.max(box.height, 100) + 56, plot.nodes, layers, bar);
  };
  return { draw, times };
}

function bodyLayer({ model: { run } }, { x, y, perMetre }) {
  const bodies = run.input?.simulated ? run.config?.channel?.body : null;
  return bodies?.map(({ position, radius }) =>
    svg("circle", { cx: x(position[0]), cy: y(position[1]), r: radius * perMetre, fill: "#b8c0cb" }, svg("title", {}, "A body that blocks light")),
  );
}

function frontEndLayer({ ends, links, link: selected, measure }, { x, y, radius, range }) {
  return links.filter(({ rx, tx }) => rx === selected.rx && ends.transmitters[tx].position).map((link) => {
    const { position, number } = ends.transmitters[link.tx];
    const centre = { cx: x(position[0]), cy: y(position[1]) };
    return svg(
      "g",
      { "data-link": String(link.index) },
      tooltip(link, measure),
      svg("circle", { ...centre, r: radius, fill: paint(link[measure], range) }),
      link === selected && svg("circle", { ...centre, r: radius + 1.5, class: "selection", fill: "none", stroke: SELECTED, "stroke-width": 3 }),
      radius >= 8 && label(centre.cx, centre.cy, String(number), "middle", { "font-size": 9, fill: inkOn(link[measure], range) }),
    );
  });
}

function detectorLayer({ ends, link: selected }, { x, y }) {
  return ends.receivers.map(({ position, waypoints, title }, rx) => {
    if (!position) return null;
    const way = [position, ...(waypoints ?? [])].map((place) => `${x(place[0])},${y(place[1])}`);
    const fill = rx === selected.rx ? SELECTED : "#fff";
    return svg(
      "g",
      { "data-link": String(rx * ends.transmitters.length + selected.tx) },
      svg("title", {}, title),
      svg("polyline", { points: way.join(" "), fill: "none", stroke: INK, "stroke-dasharray": "3 3" }),
      svg("path", { d: `M${way[0]}m0 -7l7 7l-7 7l-7 -7z`, fill, stroke: INK, "stroke-width": 1.2 }),
    );
  });
}
