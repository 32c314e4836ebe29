// Measures the static site: its first curves, and how much longer a run takes in its worker than on the server.
// Exits with 1 if a target is missed. The arguments, if any, name the presets to run.
import { execFileSync } from "node:child_process";

import { BINARY, BROWSERS, DESKTOP, HOSTS, startSite } from "./harness.js";

const FIRST_CURVES_MS = 1500;
const MOST_RATIO = 5;
const SEEDS = [1, 2, 3];
const PRESETS = JSON.parse(execFileSync(BINARY, ["presets", "--json"]));
const names = process.argv.length > 2 ? process.argv.slice(2) : ["first-order-cosine", "spring", "pendulum", "system", "heat"];
const RUNS = names.map((name) => [name, PRESETS.find((preset) => preset.name === name).experiment]);
RUNS.unshift(["a typed problem", { problem: "u' + 3u = 6 cos(3t); u(0) = 2; t in [0, 3]", settings: { optimizer: "auto" } }]);
const SLOW = { offline: false, latency: 20, downloadThroughput: 2.5e6, uploadThroughput: 2.5e6 };
/** A link that loads the engine, and gives it nothing to do. */
const IDLE = "?saved=0123456789ab";

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const seconds = (milliseconds) => `${(milliseconds / 1000).toFixed(2)} s`;

function firstCurves() {
  return new Promise((resolve) => {
    const look = () => (document.querySelector(".charts .ink-first") ? resolve(performance.now()) : requestAnimationFrame(look));
    look();
  });
}

/** From the request to the run's end, with every frame proven and sent, and none drawn. */
function timeRun(experiment) {
  return new Promise((resolve, reject) => {
    let start;
    const connection = window.transport.connect("", (text) => {
      if (text === "open") {
        start = performance.now();
        connection.send(JSON.stringify({ type: "start", run: 1, experiment }));
      } else if (text.startsWith('{"type":"ended"')) {
        resolve(performance.now() - start);
      } else if (/^(close|{"type":"(refused|failed))/.test(text)) {
        reject(new Error(text));
      }
    });
  });
}

for (const [name, browser] of Object.entries(BROWSERS)) {
  const site = await startSite(browser, HOSTS.files);
  const server = await HOSTS.server(site.folder);

  /** Each visit is a first one: nothing is cached or compiled. */
  const visit = async (address, measure, network) => {
    const context = await site.browser.newContext({ ...DESKTOP, ...browser.options });
    const page = await context.newPage();
    if (network) await (await context.newCDPSession(page)).send("Network.emulateNetworkConditions", network);
    await page.goto(address, { waitUntil: "commit" });
    return measure(page).finally(() => context.close());
  };
  const medianOf = async (measure) => {
    const times = [];
    for (const seed of SEEDS) times.push(await measure(seed));
    return median(times);
  };

  console.log(`\n## ${name} ${site.browser.version()}\n`);
  await visit(site.server.url, (page) => page.evaluate(firstCurves));
  for (const network of name === "Chromium" ? [undefined, SLOW] : [undefined]) {
    const time = await medianOf(() => visit(site.server.url, (page) => page.evaluate(firstCurves), network));
    console.log(`First curves, ${network ? "20 Mbit/s and 20 ms" : "loopback"}: ${seconds(time)}`);
    if (!network && time > FIRST_CURVES_MS) process.exitCode = 1;
  }

  console.log("\n| Run | Server | Worker | Ratio |\n|---|---|---|---|");
  for (const [title, { problem, settings }] of RUNS) {
    const timeAt = (url) =>
      medianOf((seed) =>
        visit(url + IDLE, async (page) => {
          await page.locator(".badge", { hasText: "Refused" }).waitFor();
          await page.waitForTimeout(1000);
          return page.evaluate(timeRun, { problem, settings: { ...settings, seed } });
        }),
      );
    const [native, wasm] = [await timeAt(server.url), await timeAt(site.server.url)];
    console.log(`| ${title} | ${seconds(native)} | ${seconds(wasm)} | ${(wasm / native).toFixed(1)} |`);
    if (wasm > MOST_RATIO * native) process.exitCode = 1;
  }
  await server.kill();
  await site.close();
}
