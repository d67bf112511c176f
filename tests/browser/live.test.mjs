import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import test from "node:test";
import { RX_SILENCE, RX_WIFI, assertDrawn, assertNear, desk, fact, meanDb, powers, program, read, visit } from "./support.mjs";

/** Gives `work` the address of a `command` with --live, and then ends that as Ctrl-C does. */
async function serve(name, command, work) {
  const child = spawn(program, [...command, "-o", name, "--live", "-q"], { cwd: desk });
  const ended = once(child, "exit");
  try {
    const [line] = await once(createInterface(child.stderr), "line");
    await work(line.match(/http:\S+/)[0]);
  } finally {
    child.kill("SIGINT");
  }
  assert.deepEqual(await ended, [0, null]);
}

const watch = (name, command, work) => serve(name, command, (url) => visit(name, url, work));

async function finished(page, name) {
  await page.waitForSelector("#status.finished", { timeout: 60_000 });
  return JSON.parse(read(name, "run.json"));
}

test("a ceiling of 64 x 4 links moves, and ends on the values of its last frame", () =>
  watch("live-ceiling", ["loopback", "ceiling-64.toml", "--pace", "1.5"], async (page) => {
    await page.click('#matrix [data-link="84"]');
    await page.waitForSelector('#link-title:text-is("Front end 20 → Detector 1")');
    const run = await finished(page, "live-ceiling");
    assert.equal(await fact(page, "Frames"), run.frames);
    const frame = Number((await page.innerText("#matrix .note")).match(/\d+/)[0]);
    assert.ok(frame >= run.frames - 1 - (await fact(page, "Frames not drawn")));
    assertNear(await fact(page, "Gain"), meanDb(powers("live-ceiling", Object.keys(run.sets)[0], 84)[frame]), 0.06);
    assert.equal(await fact(page, "Samples lost"), 0);
    await assertDrawn(page, ["spectrum", "levels", "floor-plan", "magnitude", "waterfall"]);
  }));

test("a real Wi-Fi capture shows each of its sets", () =>
  watch("live-wifi", RX_WIFI, async (page) => {
    const run = await finished(page, "live-wifi");
    for (const set of Object.keys(run.sets)) {
      await page.selectOption("#set", set);
      await page.click('#matrix [data-link="0"]');
      await page.waitForFunction((set) => page.model.sets[0].name === set, set);
      assertNear(await fact(page, "Gain"), meanDb(powers("live-wifi", set, 0).at(-1)), 0.06);
    }
    await assertDrawn(page, ["constellation", "funnel"]);
  }));

test("an input with no frames still shows its levels", () =>
  watch("live-empty", RX_SILENCE, async (page) => {
    await finished(page, "live-empty");
    assert.match(await page.innerText("#notices"), /No frames were found/);
    assert.match(await page.textContent("#levels"), /silent/);
  }));

test("the stream holds the estimates of the run, bit for bit", () =>
  serve("stream", ["loopback", "hb-small.toml", "--pace", "50"], async (url) => {
    const lines = (await (await fetch(`${url}estimates`)).text()).trim().split("\n").map(JSON.parse);
    const [set, { shape }] = Object.entries(JSON.parse(read("stream", "run.json")).sets)[0];
    const rows = read("stream", "sets", set, "h.npy").subarray(128);
    const bytes = rows.length / shape[0];
    assert.ok(lines.length > 1);
    assert.deepEqual(lines.map((line) => line.axis?.length), lines.map((_, at) => (at ? undefined : shape[3])));
    for (const { frame, h } of lines) assert.ok(Buffer.from(h, "base64").equals(rows.subarray(frame * bytes, (frame + 1) * bytes)));
  }));
