// Measures how the page feels: the first load, the first curves, drawing a frame, and the subinterval slider.
// With the names of presets as arguments, it times only the last two, on those.
import { execFileSync } from "node:child_process";

import { BINARY, DESKTOP, startSite, verdict } from "./harness.js";

const LOADS = 7;
const PRESETS = JSON.parse(execFileSync(BINARY, ["presets", "--json"])).map(({ name }) => name);
const chosen = process.argv.slice(2);

const site = await startSite();
const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.round(share * (values.length - 1))];
const report = (name, times) =>
  console.log(`${name}: median ${quantile(times, 0.5).toFixed(1)} ms, slowest ${quantile(times, 1).toFixed(1)} ms, of ${times.length}`);

/** Opens a run that the server has not seen, with an empty cache. */
async function load(seed, network) {
  const context = await site.browser.newContext(DESKTOP);
  const page = await context.newPage();
  const sizes = [];
  page.on("requestfinished", (request) => sizes.push(request.sizes()));
  if (network) await (await context.newCDPSession(page)).send("Network.emulateNetworkConditions", network);
  await page.addInitScript(() => {
    window.firstCurves = new Promise((resolve) => {
      const look = () => (document.querySelector(".charts .ink-first") ? resolve(performance.now()) : requestAnimationFrame(look));
      look();
    });
  });
  await page.goto(`${site.server.url}?preset=first-order-cosine&seed=${seed}`);
  const curves = await page.evaluate(() => window.firstCurves);
  await page.waitForLoadState("networkidle");
  const paint = await page.evaluate(() => performance.getEntriesByName("first-contentful-paint")[0].startTime);
  const bytes = (await Promise.all(sizes)).reduce((sum, size) => sum + size.responseBodySize, 0);
  await context.close();
  return { paint, curves, bytes };
}

/**
 * Moves a slider to each value in turn. For the count, it times how long the new bound takes to be painted. For the
 * timeline, it gives the longest of the animation frames in which the charts take their turns.
 */
async function timeSlider([selector, values]) {
  const TURNS = 3;
  const times = [];
  const painted = () =>
    new Promise((resolve) => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = resolve;
      port2.postMessage(null);
    });
  const slider = document.querySelector(selector);
  const nextFrame = () => new Promise(requestAnimationFrame);
  const isCount = selector === "#count";
  for (const value of values) {
    await new Promise((resolve) => setTimeout(resolve, 30));
    let [frame, longest] = [nextFrame(), 0];
    for (let turn = 0; turn < (isCount ? 1 : TURNS); turn++) {
      await frame;
      const start = performance.now();
      // Asked for first, so that the next clock starts before the page's own work in that frame.
      frame = nextFrame();
      if (turn === 0) {
        slider.value = value;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
      }
      while (isCount && !document.querySelector(".figures").textContent.includes(`on ${value} sub`)) await nextFrame();
      await painted();
      longest = Math.max(longest, performance.now() - start);
    }
    times.push(longest);
  }
  return times;
}

const NETWORKS = {
  loopback: undefined,
  "20 Mbit/s and 20 ms": { offline: false, latency: 20, downloadThroughput: 2.5e6, uploadThroughput: 2.5e6 },
};
let seed = 0;
await load(seed++);
for (const [name, network] of Object.entries(chosen.length > 0 ? {} : NETWORKS)) {
  const loads = [];
  while (loads.length < LOADS) loads.push(await load(seed++, network));
  if (!network) console.log(`first load: ${Math.round(loads[0].bytes / 1000)} KB`);
  report(`first paint, ${name}`, loads.map((one) => one.paint));
  report(`first curves, ${name}`, loads.map((one) => one.curves));
}

for (const name of chosen.length > 0 ? chosen : PRESETS) {
  const page = await site.browser.newPage({ ...DESKTOP, reducedMotion: "reduce" });
  await page.goto(`${site.server.url}?preset=${name}`);
  await verdict(page);
  const frames = 1 + Number(await page.getByRole("slider", { name: "Timeline" }).getAttribute("max"));
  const pass = Array.from({ length: 20 }, (_, step) => Math.round((step * (frames - 1)) / 19));
  report(`drawing a frame, ${name}`, await page.evaluate(timeSlider, [".transport input", pass]));
  report(`the slider, ${name}`, await page.evaluate(timeSlider, ["#count", [2, 5, 20, 50, 200, 500, 2000, 5000, 10000]]));
  await page.close();
}
await site.close();
