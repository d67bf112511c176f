// The channel as a whole, and the frames that measured it.
"use strict";

/** The cards on the matrix as a whole. The first two may stand beside a small matrix. */
function channelView() {
  const [modes, capacity, spread] = [
    new Card("singular-values", "Singular values"),
    new Card("capacity", "Capacity"),
    new Card("delay-spread", "Delay spread"),
  ];
  const update = ({ set, links }) => {
    if (!set) return [modes, capacity, spread].forEach((card) => card.show(null));
    const { mimo, frame } = set;
    const gains = mimo.modes_db.map((values, at) => ({ label: `σ${at + 1}`, values: unpack(values) }));
    const x = axisOf("Frequency", mimo.frequency_hz, "Hz");
    modes.show(curvesFigure({ x, y: { label: "Power gain (dB)", width: 6 }, series: gains }), `Frame ${frame}.`);

    const series = [{ label: "equal power", values: mimo.equal_power }, { label: "water-filling", values: mimo.water_filled, dash: [5, 4] }];
    const measured = mimo.capacity === null ? "" : `: ${fixed(mimo.capacity)} bit/s/Hz at its SNR of ${fixed(set.snr_db)} dB`;
    const snrs = { label: "SNR at a receiver (dB)", values: mimo.snr_db };
    const y = { label: "Capacity (bit/s/Hz)", range: [0, 1.05 * extent(mimo.water_filled)[1] || 1] };
    capacity.show(curvesFigure({ x: snrs, y, series }), `Frame ${frame}${measured}.`);

    const spreads = sorted(links.map((link) => link.spreadNs));
    if (links.length === 1) return spread.show(null);
    if (!spreads.length) return spread.show(null, `Every link is ${BELOW_NOISE}.`);
    const shares = [{ label: "links", values: spreads.map((_, at) => (100 * (at + 1)) / spreads.length) }];
    spread.show(
      curvesFigure({ x: { label: "RMS delay spread (ns)", values: spreads }, y: { label: "Links with at most that (%)", range: [0, 104] }, series: shares }),
      `Frame ${frame}: a median of ${fixed(quantile(spreads, 0.5))} ns over ${counted(spreads.length, "link")}.`,
    );
  };
  return { cards: [modes, capacity, spread], update };
}

const STAGES = {
  detected: "Detected",
  synchronised: "Synchronised",
  header_valid: "Header valid",
  supported: "Supported",
  estimated: "Estimated",
  checksum_good: "Checksum good",
};

/** The plots of the timeline: the key, the title, the quantity, its unit, and the least span of its axis. */
const TIMELINES = [
  ["snr_db", "Signal-to-noise ratio", "SNR", "dB", 3],
  ["evm_db", "Error vector magnitude", "EVM", "dB", 3],
  ["nmse_db", "Error against the truth", "NMSE", "dB", 3],
  ["cfo_hz", "Carrier offset", "Offset", "Hz", 0.1],
];

function runView(select, channel) {
  const choice = html("select", { "aria-label": "Modulation", change: () => select({ constellation: choice.value }) });
  const [funnel, points] = [new Card("funnel", "Candidates"), new Card("constellation", "Constellation", { tools: [choice] })];
  const plots = TIMELINES.map(([key, title]) => new Card(key.split("_")[0], title));
  const element = section(html("h2", {}, "Channel and frames"), ...channel.cards, funnel, points, ...plots);
  const update = ({ model: { run, timeline, constellations }, constellation }) => {
    showFunnel(funnel, run ?? {});
    const names = constellations.map(({ format, mcs }) => (mcs === null ? format : `${format}, MCS ${mcs}`));
    const chosen = Math.max(names.indexOf(constellation), 0);
    offer(choice, names.map((name) => [name, name]), names[chosen]);
    const pairs = names.length ? unpackPairs(constellations[chosen].points) : null;
    if (pairs) points.show(pointsFigure(pairs), `${counted(pairs.length, "equalised point")} of ${names[chosen]}.`);
    else points.show(null);

    const x = axisOf("Time", timeline.time_s, "s");
    const note = `A point for ${timeline.frames_in_point === 1 ? "each frame" : `the mean of every ${whole(timeline.frames_in_point)} frames`}.`;
    TIMELINES.forEach(([key, , name, unit, width], at) => {
      const { label, values } = unit === "dB" ? { label: `${name} (dB)`, values: timeline[key] } : axisOf(name, timeline[key], unit);
      const series = [{ label: name, values }];
      if (timeline[key].some(Boolean)) plots[at].show(curvesFigure({ x, y: { label, width }, series }), note);
      else plots[at].show(null);
    });
  };
  return { element, update };
}

function showFunnel(card, { funnel, rejections = [], samples }) {
  // A run has `samples` once it has ended, and only then the correlator's own counts.
  const caveat = samples === undefined ? "What the correlator rejects is counted only when a run ends." : null;
  if (!funnel?.detected) return card.show(null, caveat ?? "Nothing in the input looks like a preamble.");
  const hasPayloads = funnel.checksum_good > 0 || rejections.some(({ after }) => after === "estimated");
  const stages = Object.keys(STAGES).filter((stage) => stage !== "checksum_good" || hasPayloads);
  const bar = (stage) => ({
    name: STAGES[stage],
    share: funnel[stage] / funnel.detected,
    text: `${whole(funnel[stage])} (${fixed((100 * funnel[stage]) / funnel.detected, 0)}%)`,
  });
  const reason = ({ count, after, explanation }) =>
    html("li", {}, html("b", {}, whole(count)), ` after “${STAGES[after]}”: ${explanation}`);
  const reasons = [...rejections].sort((a, b) => b.count - a.count).map(reason);
  card.show(barsFigure(stages.map(bar)), html("ul", {}, reasons), caveat ?? (reasons.length ? "" : "No candidate was rejected."));
}
