// The live page: it asks for a new model when it has drawn the last, so it is never behind.
"use strict";

const PAUSE_MS = 200;
/** A bar of the level meter starts here, and turns red this close to full scale. */
const [QUIETEST_DB, HOT_DB] = [-120, -1];

function inputView(status) {
  const counters = html("dl", { id: "counters", class: "facts" });
  const [spectrum, levels] = [new Card("spectrum", "Spectrum", { height: 190, wide: true }), new Card("levels", "Levels")];
  const element = section(html("div", { class: "heading" }, status, counters), spectrum, levels);
  const update = ({ model: { live } }) => {
    const channels = live.input?.channels ?? [];
    counters.replaceChildren(
      ...facts([
        ["Gaps in the input", whole(live.input?.gaps ?? 0)],
        ["Samples lost", whole(live.input?.lost_samples ?? 0)],
        ["Frames not drawn", whole(live.skipped_frames)],
      ]),
    );
    counters.classList.toggle("alarm", live.input?.gaps > 0);
    if (!channels.length) return [spectrum, levels].forEach((card) => card.show(null, "No samples yet."));
    spectrum.show(spectrumFigure(live.input), "The loudest stretch of each of the latest blocks.");
    levels.show(barsFigure(channels.map(levelBar)), "RMS and peak in dB of full scale; the bar is the peak.");
  };
  return { element, update };
}

function spectrumFigure({ channels, sample_rate, is_real }) {
  const spectra = channels.map((channel) => unpack(channel.spectrum_db));
  const [size, first] = [spectra[0].length, is_real ? spectra[0].length / 2 : 0];
  const frequencies = spectra[0].map((_, bin) => (bin / size - 0.5) * sample_rate).slice(first);
  const series = spectra.map((values, at) => ({ label: `ch ${at}`, values: values.slice(first) }));
  // Whole tens, so that the axis stands still while the curves move.
  const [low, high] = extent(series.flatMap(({ values }) => values));
  const top = 10 * Math.ceil(high / 10 + 0.2);
  const range = [Math.min(Math.max(10 * Math.floor(low / 10), top - 100), top - 40), top];
  return curvesFigure({ x: axisOf("Frequency", frequencies, "Hz"), y: { label: "Power (dBFS)", range }, series });
}

function levelBar({ rms_db, peak_db }, channel) {
  const name = `Channel ${channel}`;
  if (peak_db === null || rms_db === null) return { name, share: 0, text: "silent" };
  const colour = peak_db > HOT_DB ? SELECTED : COLOURS[0];
  return { name, colour, share: 1 - peak_db / QUIETEST_DB, text: `${fixed(rms_db)}, peak ${fixed(peak_db)}` };
}

const state = html("h2", { id: "status" }, "Connecting");
const page = new Page({ extras: [inputView(state)], onSelect: refresh });
let [requests, timer] = [0, null];

async function refresh() {
  clearTimeout(timer);
  const request = ++requests;
  const wanted = ["set", "link"].map((key) => [key, page.selection[key]]).filter(([, value]) => value !== null);
  const model = await fetch(`/model?${new URLSearchParams(wanted)}`).then((reply) => reply.json()).catch(() => null);
  if (request !== requests) return;
  state.textContent = !model ? "Disconnected" : model.live.is_finished ? "Finished" : "Live";
  state.className = state.textContent.toLowerCase();
  if (!model?.live.is_finished) timer = setTimeout(refresh, model ? PAUSE_MS : 10 * PAUSE_MS);
  if (model ?? page.model) page.draw(model ?? page.model);
}

refresh();
