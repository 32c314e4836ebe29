// The static site, from a plain file server: what stands in for the server there, and use offline.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe } from "node:test";
import { pathToFileURL } from "node:url";

import {
  audit, BINARY, BROWSERS, button, chart, countSlider, download, drop, HOSTS, problemBox, says, scenarios, sentence, shows, train, verdict,
} from "./harness.js";

const GATED = readFileSync(new URL("../../engine/samples/gated.onnx", import.meta.url));
const link = (page, name) => page.getByRole("link", { name, exact: true });
const liveFrame = (page) => page.frameLocator("iframe.live");
const isKept = (page) => page.waitForFunction(() => navigator.serviceWorker.controller);

/** Firefox's driver cannot take a download, so this reads what the page offers. */
async function savedRun(page) {
  await page.evaluate(() => {
    const create = URL.createObjectURL;
    window.offered = new Promise((resolve) => (URL.createObjectURL = (blob) => (resolve(blob.text()), create(blob))));
  });
  await button(page, "Save").click();
  return page.evaluate(() => window.offered);
}

for (const [name, browser] of Object.entries(BROWSERS)) {
  describe(name, () => {
    const scenario = scenarios(browser, HOSTS.files);

    scenario("run files verify in both directions", async (open, site) => {
      const file = join(site.folder, "run.json");
      for (const query of ["preset=first-order-cosine", "preset=pendulum", "preset=bratu&epochs=0&digits=9", "preset=heat&epochs=0&digits=4"]) {
        const page = await open(`?${query}`);
        assert.match(await verdict(page), /proven for every/i, query);
        writeFileSync(file, await savedRun(page));
        await shows(page.locator("body"), "no server to keep a run");
        assert.equal(JSON.parse(execFileSync(BINARY, ["verify", file, "--json"])).outcome.status, "proven", query);

        execFileSync(BINARY, ["run", "--link", `?${query}&seed=5`, "--save", file]);
        await drop(page, { "run.json": readFileSync(file) });
        await says(page, "afresh from the weights");
        assert.match(await verdict(page), /proven for every/i, query);
        await drop(page, { "run.json": readFileSync(file, "utf8").replace("0) = ", "0) = 0.01 + ") });
        await shows(page.locator(".badge"), "Not verified");
        await page.close();
      }
    });

    scenario("a run can be stopped, asked about and followed by another", async (open) => {
      const page = await open("?preset=first-order-cosine&epochs=200000&hidden=64,64");
      await says(page, "within the bound");
      await button(page, "Stop").click();
      assert.match(await verdict(page), /within the bound/);
      await countSlider(page).fill("77");
      await says(page, "Bound on 77 subintervals");
      await page.goto(new URL("?preset=spring", page.url()).href);
      assert.match(await verdict(page), /^Proven for every/);
    });

    scenario("after one visit, every page works with the host gone", async (open, site) => {
      const host = await HOSTS.files(site.folder);
      const page = await open(host.url);
      const first = await verdict(page);
      await isKept(page);
      await host.kill();
      assert.match(await train(page, "y' = -2y; y(0) = 1; t in [0, 1]"), /^Proven for every/);
      await page.goto(host.url);
      assert.equal(await verdict(page), first);
      await link(page, "Lessons").click();
      await page.getByRole("link", { name: /What a residual is/ }).click();
      await page.getByRole("button", { name: "About 1" }).click();
      await shows(liveFrame(page).locator(".moment"), "epoch 1000");
      await link(page, "Paper").click();
      await page.locator("main svg").first().waitFor();
    });

    scenario("a page that the host breaks off is shown whole from the kept copy", async (open, site) => {
      const host = await HOSTS.files(site.folder);
      const page = await open(`${host.url}lessons/`);
      await isKept(page);
      await host.kill();
      const failing = createServer((_request, response) => {
        response.writeHead(200, { "Content-Type": "text/html", "Content-Length": 5000 });
        response.write("<!doctype html><title>Cut", () => response.destroy());
      });
      await once(failing.listen(new URL(host.url).port, "127.0.0.1"), "listening");
      try {
        await page.getByRole("link", { name: /What a residual is/ }).click();
        await button(page, "About 1").waitFor();
      } finally {
        failing.close();
      }
    });
  });
}

const scenario = scenarios(BROWSERS.Chromium, HOSTS.files);

scenario("the page is on screen before the engine, which is small and is tried again", async (open, site) => {
  let isBlocked = true;
  const prepare = (page) => page.route("**/engine/*.gz", (route) => (isBlocked ? route.abort() : route.continue()));
  const page = await open("", { prepare, expectedErrors: /Failed to load resource/ });
  await says(page, "The engine could not be loaded");
  assert.match(await problemBox(page).inputValue(), /cos/);
  isBlocked = false;
  assert.match(await verdict(page), /within the bound/);
  await isKept(page);

  const engine = readdirSync(site.server.files, { recursive: true }).filter((path) => /engine\/./.test(path));
  const bytes = engine.reduce((sum, path) => sum + statSync(join(site.server.files, path)).size, 0);
  assert.ok(bytes > 500_000 && bytes <= 1_500_000, `${bytes} bytes`);
});

scenario("links, frames and exports work without a server", async (open, site) => {
  const page = await open("index.html?preset=first-order-cosine&epoch=100");
  const expected = await verdict(page);
  await button(page, "Export").click();
  assert.match(String((await download(page, button(page, "CSV"))).bytes), /^t,u,residual,error,proven bound/);
  assert.match(String((await download(page, button(page, "Python"))).bytes), /def solution/);
  await button(page, "Close").click();
  execFileSync(BINARY, ["verify", (await download(page, button(page, "Save"))).path]);

  await button(page, "Share").click();
  const address = await page.getByLabel("Link", { exact: true }).inputValue();
  assert.ok(address.startsWith(`${site.server.url}index.html?`), address);
  assert.equal(await verdict(await open(address)), expected);
  // A course page on another origin.
  const other = await HOSTS.files(join(site.folder, "other"));
  try {
    const snippet = await page.getByLabel("Frame for your own page").inputValue();
    const sandboxed = snippet.replace("<iframe", '<iframe sandbox="allow-scripts"');
    writeFileSync(join(other.files, "course.html"), `<link rel="icon" href="data:,">${snippet}${sandboxed}`);
    const course = await open(`${other.url}course.html`, { expectedErrors: /CORS|Failed to load resource|preload/ });
    assert.equal(sentence(await verdict(course.frameLocator("iframe >> nth=0"))), sentence(expected));
    await shows(course.frameLocator("iframe >> nth=1").locator("#progress"), "This frame is sandboxed");
  } finally {
    await other.kill();
  }

  await says(await open("?saved=0123456789ab"), "saved on a server, and this site has none");
});

scenario("a dropped graph is certified, and the slider asks about it", async (open) => {
  const page = await open();
  await problemBox(page).fill("u'' + 4*u = 0, u(0) = 1, u'(0) = 0, t in [0, 2], exact u = cos(2*t)");
  await drop(page, { "model.onnx": GATED.subarray(0, 200) });
  await shows(page.locator(".badge"), "Refused");
  await page.getByLabel("Input scaling").fill("t, 0.5");
  await drop(page, { "model.onnx": GATED });
  await says(page, "within the bound");
  await countSlider(page).fill("33");
  await says(page, "Bound on 33 subintervals");
  await button(page, "Share").click();
  await shows(page.getByRole("dialog"), "no server to keep it");
});

scenario("the gallery leads to the workbench", async (open) => {
  const page = await open("gallery.html");
  await page.locator("main a svg").first().click();
  await chart(page, "Solution").waitFor();
  assert.match(page.url(), /\/index\.html\?preset=/);
});

scenario("a teacher's lesson shows its picture and runs its experiment, and a new version replaces the kept one", async (open, site) => {
  const lessons = join(site.folder, "mine");
  mkdirSync(lessons);
  writeFileSync(join(lessons, "my plot.svg"), '<svg xmlns="http://www.w3.org/2000/svg" width="30" height="20"/>');
  const write = (title) => writeFileSync(join(lessons, "Übung 1.md"), `# ${title}\n\n![A plot](my%20plot.svg) [Run](?preset=spring)\n`);
  write("First draft");
  const host = await HOSTS.files(join(site.folder, "teacher"), ["--lessons", lessons]);
  try {
    const page = await open(`${host.url}lessons/`);
    await isKept(page);
    write("Springs");
    execFileSync(BINARY, ["site", host.files, "--lessons", lessons]);
    await page.reload();
    await page.getByRole("link", { name: /^Springs/ }).click();
    await page.waitForFunction(() => document.querySelector("img")?.naturalWidth === 30);
    await link(page, "Run").click();
    await shows(liveFrame(page).locator(".badge"), /digits proven/);
    assert.equal(await link(page, "Lessons").getAttribute("aria-current"), "page");
    await audit(page);
  } finally {
    await host.kill();
  }
});

scenario("opened as a file, the page says what to do", async (open, site) => {
  const page = await open("", { expectedErrors: /CORS|Failed to load resource|preload/ });
  page.removeAllListeners("request");
  await page.goto(pathToFileURL(join(site.server.files, "index.html")).href);
  await shows(page.locator("#progress"), "python3 -m http.server");
});
