// Starts the real server and a real browser, and gives tests pages that fail on any console error.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, before, test } from "node:test";
import { fileURLToPath } from "node:url";

import axe from "axe-core";
import { chromium, firefox } from "playwright-core";

export const BINARY = process.env.PINNBOUND_BIN ?? fileURLToPath(new URL("../../target/release/pinnbound", import.meta.url));
export const DESKTOP = { viewport: { width: 1440, height: 900 } };
export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true, deviceScaleFactor: 2 };
/** How long to wait for something that must happen. No test measures time. */
const PATIENCE = Number(process.env.PINNBOUND_PATIENCE_MS ?? 90_000);
/** Firefox logs this when a page is left while a kept file loads. For a request that the service worker fails, it gives the address. */
const ABANDONED_LOAD = "Failed to load ‘’. A ServiceWorker intercepted the request and encountered an unexpected error.";

export async function startServer(folder, port = 0, database = `sqlite://${join(folder, "runs.db")}`, flags = []) {
  return listening(BINARY, ["serve", "--port", String(port), "--database", database, ...flags]);
}

/** Writes the static site into a subfolder, and serves it with a file server that knows nothing of it. */
async function startFileServer(folder, flags = []) {
  const subfolder = "course/week 1/";
  const [root, files] = [join(folder, "host"), join(folder, "host", subfolder)];
  execFileSync(BINARY, ["site", files, ...flags]);
  const server = await listening("python3", ["-u", "-m", "http.server", "0", "--bind", "127.0.0.1", "--directory", root]);
  return { ...server, url: new URL(subfolder, server.url).href, files };
}

export const HOSTS = { server: startServer, files: startFileServer };

/** Starts a program whose first line has its address. */
async function listening(program, words) {
  const child = spawn(program, words, { stdio: ["ignore", "pipe", "ignore"] });
  const exited = once(child, "exit");
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited]);
  const url = /http:\/\/\S+\//.exec(line)?.[0];
  assert.ok(url, `the server did not start: ${line}`);
  return {
    url,
    async kill() {
      child.kill("SIGKILL");
      await exited;
    },
  };
}

function program(variable, names) {
  const onPath = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const path = process.env[variable] ?? onPath.find(existsSync);
  assert.ok(path, `${names[0]} is not on PATH; install it, or name it in ${variable}`);
  return path;
}

/** How to start each, and the options of its pages. A stock Firefox takes media settings only as preferences. */
export const BROWSERS = {
  Chromium: {
    launch: () =>
      chromium.launch({ executablePath: program("CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]), args: ["--disable-gpu", "--disable-quic"] }),
    options: { reducedMotion: "reduce" },
  },
  Firefox: {
    launch: () =>
      firefox.launch({ channel: "moz-firefox", executablePath: program("FIREFOX", ["firefox-esr", "firefox"]), firefoxUserPrefs: { "ui.prefersReducedMotion": 1 } }),
    options: { colorScheme: null, reducedMotion: null, forcedColors: null, contrast: null },
  },
};

/** A server, a browser and a scratch folder, until `close`. */
export async function startSite(browser = BROWSERS.Chromium, host = HOSTS.server) {
  // First, as a server that is left running would keep the tests from ending.
  const launched = await browser.launch();
  const folder = mkdtempSync(join(tmpdir(), "pinnbound-"));
  const site = { folder, server: await host(folder), browser: launched };
  site.close = async () => {
    await site.browser.close();
    await site.server.kill();
    rmSync(folder, { recursive: true });
  };
  return site;
}

/**
 * Sets up a site for the calling file, and returns `scenario(name, body)`. The body gets `open(address, options)`,
 * which opens a page in a browser profile of its own. Pages skip the playing of frames unless `reducedMotion` says
 * otherwise. `expectedErrors` matches what the browser itself logs for a refused request or a lost connection.
 */
export function scenarios(browser = BROWSERS.Chromium, host = HOSTS.server) {
  let site;
  before(async () => (site = await startSite(browser, host)));
  after(() => site?.close());
  return (name, body) =>
    test(name, async () => {
      const [contexts, errors] = [[], []];
      const open = async (address = "", { expectedErrors, prepare, waitUntil, ...options } = {}) => {
        const context = await site.browser.newContext({ ...DESKTOP, ...browser.options, ...options });
        contexts.push(context);
        context.setDefaultTimeout(PATIENCE);
        const page = await context.newPage();
        page.on("pageerror", (error) => String(error) === ABANDONED_LOAD || errors.push(String(error)));
        page.on("console", (message) => {
          const serious = ["error", "warning"].includes(message.type());
          if (serious && !expectedErrors?.test(message.text())) errors.push(`${message.text()} ${message.location().url}`);
        });
        page.on("request", (request) => {
          if (!/^(http:\/\/127\.0\.0\.1:|data:|blob:)/.test(request.url())) errors.push(`fetched ${request.url()}`);
        });
        await prepare?.(page);
        await page.goto(new URL(address, site.server.url).href, { waitUntil });
        return page;
      };
      try {
        await body(open, site);
      } finally {
        await Promise.all(contexts.map((context) => context.close()));
        assert.deepEqual(errors, []);
      }
    });
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const problemBox = (page) => page.getByRole("textbox", { name: "Problem" });
export const countSlider = (page) => page.getByRole("slider", { name: "Subintervals" });
export const chart = (page, title) => page.getByRole("group", { name: `${title}: chart` });
export const choice = (page, group, name) => page.getByRole("radiogroup", { name: group }).getByRole("radio", { name, exact: true });
/** One of the verdict's numbers. */
export const figure = async (page, quantity) => number((await page.locator(`.figures [data-of=${quantity}] b`).innerText()).replace("≥ ", ""));
export const shows = (locator, text) => locator.filter({ hasText: text }).first().waitFor();
export const says = (page, text) => shows(page.getByRole("status"), text);

/** Waits until the page has come to rest on a verdict or a refusal, and returns its text. */
export async function verdict(page) {
  const status = page.locator(".verdict:not(.busy) [role=status][aria-busy=false]");
  return (await status.innerText()).trim();
}

/** Does something that starts a run by itself, and returns the verdict on that run. */
export async function runs(page, action) {
  const before = page.url();
  await action();
  await page.waitForFunction((address) => location.href !== address, before);
  return verdict(page);
}

/** A verdict without the notes under it. */
export const sentence = (text) => text.split("\n")[0];

export async function train(page, problem) {
  if (problem) await problemBox(page).fill(problem);
  await page.getByRole("button", { name: "Train" }).click();
  return verdict(page);
}

export async function setting(page, label, value) {
  await page.locator("#settings").evaluate((details) => (details.open = true));
  const control = page.locator("#settings").getByLabel(label, { exact: true });
  await ((await control.evaluate((node) => node.tagName)) === "SELECT" ? control.selectOption(value) : control.fill(value));
}

/** A chart's table view, as one object for each row. */
export async function table(page, title) {
  const toggle = button(page, `Table: ${title}`);
  await toggle.click();
  const rows = page.getByRole("group", { name: `${title}: table` }).locator("tr");
  await rows.first().waitFor();
  const [head, ...body] = await rows.evaluateAll((all) => all.map((row) => [...row.cells].map((cell) => cell.textContent)));
  await toggle.click();
  return body.map((cells) => Object.fromEntries(cells.map((cell, column) => [head[column], number(cell)])));
}

/** A number as the page prints it; NaN for a dash. */
export function number(text) {
  const lowered = text.replace(/[⁰¹²³⁴⁵⁶⁷⁸⁹]/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹".indexOf(digit));
  return Number(lowered.replace(/[−⁻]/g, "-").replace("×10", "e"));
}

/** Clicks `control`, and returns the path and the bytes of the file that it saves. */
export async function download(page, control) {
  const [file] = await Promise.all([page.waitForEvent("download"), control.click()]);
  const path = await file.path();
  return { path, bytes: readFileSync(path) };
}

/** Drops files, given as names and bytes, on the page. */
export async function drop(page, files) {
  const encoded = Object.entries(files).map(([name, bytes]) => [name, [...Buffer.from(bytes)]]);
  await page.evaluate((dropped) => {
    const dataTransfer = new DataTransfer();
    for (const [name, bytes] of dropped) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
  }, encoded);
}

/** Requires that axe-core finds no violation, and that the page does not scroll sideways. */
export async function audit(page) {
  for (const frame of page.frames()) await frame.evaluate(axe.source);
  const found = await page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ["violations"] });
    return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`));
  });
  assert.deepEqual(found, []);
  const width = await page.evaluate(() => document.documentElement.scrollWidth);
  assert.ok(width <= page.viewportSize().width, `the page is ${width} pixels wide`);
}
