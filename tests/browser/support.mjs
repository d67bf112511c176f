// What the browser tests share. PILOTWAVE names the program, and CHROMIUM a browser that is not on
// the PATH. With SCREENSHOTS set, a picture of each page goes into that folder.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after } from "node:test";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const project = fileURLToPath(new URL("../..", import.meta.url));
export const program = process.env.PILOTWAVE ?? path.join(project, "target/debug/pilotwave");
const shared = process.env.PILOTWAVE_SHARED ?? path.join(project, "../shared");

/** A scratch folder that holds the example configs and a capture with nothing in it. */
export const desk = fs.mkdtempSync(path.join(os.tmpdir(), "pilotwave-"));
fs.cpSync(path.join(project, "configs"), desk, { recursive: true });
fs.writeFileSync(path.join(desk, "silence.dat"), Buffer.alloc(400_000));

const raw = "--phy wifi --format ci16 --rate 20e6".split(" ");
export const RX_WIFI = ["rx", path.join(shared, "captures/wifi/openofdm_radiated_dot11n_19.5mbps.dat"), ...raw];
export const RX_SILENCE = ["rx", "silence.dat", ...raw];

const onPath = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, "chromium"));
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM ?? onPath.find((file) => fs.existsSync(file)),
  args: ["--disable-gpu", "--disable-quic"],
});
after(async () => {
  await browser.close();
  fs.rmSync(desk, { recursive: true });
});

export const pilotwave = (...words) => execFileSync(program, [...words, "-q"], { cwd: desk });
export const read = (...names) => fs.readFileSync(path.join(desk, ...names));

/** Runs in the page before its scripts, and lists in `charts` each chart that they make. */
function recordCharts() {
  let library;
  window.charts = [];
  const construct = (uPlot, parts) => charts[charts.push(new uPlot(...parts)) - 1];
  Object.defineProperty(window, "uPlot", { get: () => library, set: (uPlot) => (library = new Proxy(uPlot, { construct })) });
}

/** Does `work` on the page at `url`, which must log nothing and ask for nothing outside `url`. */
export async function visit(name, url, work) {
  const page = await browser.newPage({ viewport: { width: 1400, height: 900 } });
  const faults = [];
  page.on("console", (message) => faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => request.url().startsWith(url) || request.url().startsWith("data:") || faults.push(request.url()));
  try {
    await page.addInitScript(recordCharts);
    await page.goto(url);
    await work(page);
    assert.doesNotMatch(await page.innerText("main"), /NaN|undefined|null|Infinity/);
    if (process.env.SCREENSHOTS) await page.screenshot({ path: path.join(process.env.SCREENSHOTS, `${name}.png`), fullPage: true });
  } finally {
    await page.close();
    assert.deepEqual(faults, []);
  }
}

/** The number that the page gives for a labelled fact. */
export async function fact(page, name) {
  return parseFloat((await page.innerText(`[data-fact="${name}"]`)).replace("−", "-").replaceAll(",", ""));
}

export function assertNear(value, expected, tolerance) {
  assert.ok(Math.abs(value - expected) <= tolerance, `${value} is not ${expected}`);
}

/** The curves that a card has given to its chart, by their labels; `x` is the axis. */
export function curves(page, id) {
  return page.evaluate((id) => {
    const { data, series } = charts.findLast(({ root }) => root.closest(`#${id}`));
    return Object.fromEntries(series.map(({ label }, at) => [at ? label : "x", data[at]]));
  }, id);
}

/** The powers of one link in each row of a set, straight from the run's `h.npy`. */
export function powers(run, set, link) {
  const [rows, receivers, transmitters, entries] = JSON.parse(read(run, "run.json")).sets[set].shape;
  const h = read(run, "sets", set, "h.npy").subarray(128);
  const power = (at) => h.readFloatLE(8 * at) ** 2 + h.readFloatLE(8 * at + 4) ** 2;
  const row = (_, row) => Array.from({ length: entries }, (_, entry) => power((row * receivers * transmitters + link) * entries + entry));
  return Array.from({ length: rows }, row).map((tones) => tones.filter((power) => power > 0));
}

export const meanDb = (values) => 10 * Math.log10(values.reduce((sum, value) => sum + value) / values.length);

export async function assertDrawn(page, ids) {
  for (const id of ids) await page.waitForSelector(`#${id} .canvas > *`, { timeout: 10_000 });
}
