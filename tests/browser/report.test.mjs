import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import test from "node:test";
import { pathToFileURL } from "node:url";
import { RX_SILENCE, RX_WIFI, assertDrawn, assertNear, curves, desk, fact, meanDb, pilotwave, powers, read, visit } from "./support.mjs";

/** Makes the run `name` with a `command`, and gives `work` its report and its totals. */
async function report(name, command, work) {
  pilotwave(...command, "-o", name);
  pilotwave("report", name);
  const url = pathToFileURL(path.join(desk, name, "report.html")).href;
  await visit(name.replace(/\W/g, ""), url, (page) => work(page, JSON.parse(read(name, "run.json"))));
}

const settings = (...assignments) => assignments.flatMap((assignment) => ["--set", assignment]);

/** The text of a card's saved plot, which must be well-formed XML. */
async function saved(page, id) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(`#${id} button`)]);
  const file = fs.readFileSync(await download.path(), "utf8");
  if (process.env.SCREENSHOTS) fs.writeFileSync(path.join(process.env.SCREENSHOTS, `${id}.svg`), file);
  const parse = (file) => new DOMParser().parseFromString(file, "image/svg+xml").documentElement.textContent;
  const text = await page.evaluate(parse, file);
  assert.doesNotMatch(text, /error on line/);
  assert.doesNotMatch(file.replace(/base64,[^"]*/, ""), /NaN|undefined/);
  return text;
}

test("a ceiling of 64 x 4 links shows the run's values", () =>
  report("ceiling", ["loopback", "ceiling-64.toml"], async (page, run) => {
    assert.ok(read("ceiling", "report.html").length < 6e6);
    assert.equal(await page.locator("#matrix [data-link]").count(), 256);
    await page.click('#matrix [data-link="84"]');
    assert.equal(await page.innerText("#link-title"), "Front end 20 → Detector 1");
    assertNear(await fact(page, "Gain"), run.link_gain_db[1][20], 0.06);
    const { estimate, truth } = await curves(page, "magnitude");
    powers("ceiling", Object.keys(run.sets)[0], 84)[0].forEach((power, tone) => {
      assertNear(estimate[tone], meanDb([power]), 0.01);
      assertNear(truth[tone], estimate[tone], 1);
    });

    // Peak delays differ as the distances do.
    const flightNs = (tx) => Math.hypot(...run.config.ofe[tx].position.map((x, axis) => x - run.config.detector[1].position[axis])) / 0.29979;
    const nearNs = await fact(page, "Peak delay");
    await page.click('#floor-plan [data-link="98"]');
    assertNear((await fact(page, "Peak delay")) - nearNs, flightNs(34) - flightNs(20), 0.5);
    await page.press("#matrix .canvas", "ArrowDown");
    assert.equal(await page.innerText("#link-title"), "Front end 34 → Detector 2");

    await assertDrawn(page, ["phase", "impulse", "gain", "doppler", "singular-values", "capacity", "delay-spread", "funnel", "nmse"]);
    assert.match(await saved(page, "magnitude"), /Frequency \(MHz\).*Magnitude \(dB\).*truth/);
    assert.match(await saved(page, "waterfall"), /Time \(ms\)/);
  }));

test("the floor plan shows what locate and select find", () =>
  report("office", ["loopback", "office.toml"], async (page) => {
    const { positions } = JSON.parse(pilotwave("locate", "office", "--json"));
    const handovers = JSON.parse(pilotwave("select", "office", "--json")).handovers.filter(({ detector }) => detector === 1);
    const listed = (name) => page.$$eval(`[${name}]`, (nodes, name) => nodes.map((node) => Number(node.getAttribute(name))), name);
    await page.click('#matrix [data-link="13"]');
    assert.ok(handovers.length > 1);
    assert.deepEqual(await listed("data-handover"), handovers.map(({ frame }) => frame));
    assert.deepEqual(await listed("data-serving"), handovers[0].from);
    const { frame, to } = handovers[1];
    await page.fill("#moment", String(frame));
    assert.deepEqual(await listed("data-serving"), to);

    // The lamps at (1, 1) and (5, 5) give the plan's scale.
    const read = (selector, ...names) => page.$eval(`#floor-plan ${selector}`, (node, names) => names.map((name) => Number(node.getAttribute(name))), names);
    const [low, high] = [await read('[data-link="9"] circle', "cx", "cy"), await read('[data-link="17"] circle', "cx", "cy")];
    const drawn = await read('[data-track="1"] .fix', "cx", "cy", "rx");
    const { position, ellipse } = positions.find((one) => one.frame === frame && one.detector === 1);
    for (const axis of [0, 1]) assertNear(1 + (4 * (drawn[axis] - low[axis])) / (high[axis] - low[axis]), position[axis], 0.002);
    const times = Number((await page.innerText("#floor-plan .note")).match(/enlarged (\d+) times/)?.[1] ?? 1);
    assertNear((4 * drawn[2]) / (high[0] - low[0]) / times, ellipse.semi_major_m, 0.001);
    assert.match(await saved(page, "floor-plan"), /Handover in frame/);
  }));

test("a real Wi-Fi capture shows each of its sets, its payloads and its rejections", () =>
  report("wifi", RX_WIFI, async (page, run) => {
    assert.equal(await fact(page, "Frames"), run.frames);
    assert.ok(Object.keys(run.sets).length > 1 && run.rejections.length > 0);
    for (const set of Object.keys(run.sets)) {
      await page.selectOption("#set", set);
      await page.click('#matrix [data-link="0"]');
      assertNear(await fact(page, "Gain"), meanDb(powers("wifi", set, 0).flat()), 0.06);
    }
    await assertDrawn(page, ["constellation", "evm", "cfo"]);
    for (const { explanation } of run.rejections) assert.ok((await page.innerText("#funnel")).includes(explanation));
  }));

test("a run with no frames says so", () =>
  report("empty", RX_SILENCE, async (page) => {
    assert.equal(await fact(page, "Frames"), 0);
    assert.match(await page.innerText("#notices"), /No frames were found/);
    assert.ok(await page.isHidden("#matrix"));
  }));

test("taps are shown as taps, and a link under its noise has no delay", () =>
  report("taps", ["loopback", "pm-ceiling.toml", ...settings("channel.snr=12dB")], async (page, run) => {
    const gains = run.link_gain_db.flat();
    const strong = gains.indexOf(Math.max(...gains.filter((gain) => gain !== null)));
    await page.click(`#matrix [data-link="${strong}"]`);
    assertNear(await fact(page, "Gain"), gains[strong], 0.06);
    const taps = powers("taps", Object.keys(run.sets)[0], strong)[0];
    assertNear(Math.max(...(await curves(page, "impulse")).estimate), meanDb([Math.max(...taps)]), 0.01);
    await assertDrawn(page, ["constellation"]);
    await page.click(`#matrix [data-link="${gains.indexOf(null)}"]`);
    assert.match(await page.innerText("#link-facts"), /^Gain\s+below the noise floor$/);
  }));

test("a reflector shows at its Doppler shift, whatever each frame's timing and phase", () => {
  const motion = ["reflector_speed=2", "reflector_delay=120ns", "frame_interval=2ms", "phase_jitter=360deg", "timing_jitter=200ns"];
  const all = settings("waveform.bandwidth=20MHz", "waveform.frames=256", ...motion.map((key) => `channel.${key}`));
  return report("reflector", ["loopback", "he-sounding.toml", ...all], async (page) => {
    const { x, power } = await curves(page, "doppler");
    const peak = power.indexOf(Math.max(...power.filter((value) => value !== null)));
    assertNear(x[peak], (2 * 2 * 5.25e9) / 299_792_458, 1);
  });
});

test("markup in names stays text", () => {
  const markup = '</script><!--<img src=x onerror="console.log(1)">&amp;=1+1';
  fs.writeFileSync(path.join(desk, "names.toml"), String(read("hb-small.toml")).replace(/"door"|"table"/g, `'${markup}'`).replace('"multipath"', '"room"'));
  return report("<i>run&amp;", ["loopback", "names.toml"], async (page) => {
    await page.click('#matrix [data-link="0"]');
    await page.click("summary");
    assert.equal(await page.innerText("#link-title"), `Front end 0 (${markup}) → Detector 0 (desk)`);
    assert.equal(await page.innerText("h1"), "<i>run&amp;");
    assert.equal(await page.locator("img, i").count(), 0);
    assert.ok((await saved(page, "matrix")).includes(markup));
    assert.ok((await saved(page, "floor-plan")).includes(`Detector 1 (${markup}): at `));
    await page.click("summary");
  });
});
