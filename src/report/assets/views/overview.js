// The head of the page: what was measured, the totals, and what went wrong.
"use strict";

function overviewView() {
  const [title, subtitle] = [html("h1"), html("p", { class: "subtitle" })];
  const [totals, notices] = [html("dl", { id: "totals", class: "facts totals" }), html("div", { id: "notices" })];
  const brand = html("div", { class: "brand" }, "pilotwave");
  const element = html("header", { class: "top" }, html("div", { class: "name" }, brand, title, subtitle), totals, notices);
  const update = ({ model, set }) => {
    document.title = `${model.title} · pilotwave`;
    title.textContent = model.title;
    subtitle.textContent = describeInput(model.run ?? {}).filter(Boolean).join(" · ");
    totals.replaceChildren(...facts(totalsOf(model, set)));
    notices.replaceChildren(...noticesOf(model).filter(Boolean).map((text) => html("p", { class: "notice" }, text)));
  };
  return { element, update };
}

function describeInput({ input, config }) {
  if (!input) return [];
  return [
    config?.waveform?.phy?.toUpperCase().replace("WIFI", "Wi-Fi"),
    input.simulated ? `simulated channel “${input.simulated}”` : (input.radio?.join(", ") ?? input.path),
    `${counted(input.channels, "channel")} at ${quantity(input.sample_rate, "S/s")}`,
    input.frequency_hz && quantity(input.frequency_hz, "Hz"),
  ];
}

function totalsOf({ run, live, timeline }, set) {
  const frames = live?.frames ?? run.frames;
  const samples = run?.samples ?? live?.samples;
  const inDb = (name, value) => Number.isFinite(value) && [name, `${fixed(value)} dB`];
  const current = (values) => (live ? known(values).at(-1) : mean(values));
  return [
    ["Frames", run?.frames_sent === undefined ? whole(frames) : `${whole(frames)} of ${whole(run.frames_sent)}`],
    samples > 0 && run?.input && ["Signal", quantity(samples / run.input.sample_rate, "s")],
    set && ["Links", `${set.transmitters.length} × ${set.receivers}`],
    inDb("SNR", current(timeline.snr_db)),
    inDb("EVM", current(timeline.evm_db)),
    inDb("Error against truth", run?.nmse_db ?? current(timeline.nmse_db)),
    inDb("Least-squares bound", run?.ls_bound_db),
  ];
}

function noticesOf({ run, live, sets_left_out }) {
  if (!run || (live && !live.is_finished)) return [];
  return [
    run.error && `The run failed: ${run.error}`,
    !run.complete && "This run is not complete. The page shows the frames that it saved.",
    !run.frames && "No frames were found. Check the sample type, the rate and the kind of frame.",
    sets_left_out > 0 && `Left out: ${counted(sets_left_out, "set")} with few estimates.`,
    ...(run.warnings ?? []),
  ];
}

/** The run's own description, folded away at the foot. */
function recordView() {
  const text = html("pre");
  const element = html("details", {}, html("summary", {}, "run.json: the config and all totals"), text);
  let run;
  const fill = () => {
    const json = element.open ? JSON.stringify(run, null, 2) : "";
    if (text.textContent !== json) text.textContent = json;
  };
  element.addEventListener("toggle", fill);
  const update = ({ model }) => {
    run = model.run;
    fill();
  };
  return { element, update };
}
