// Every view at phone and desktop size, light and dark, by keyboard and without layout jumps.
import assert from "node:assert/strict";

import { audit, button, chart, DESKTOP, PHONE, problemBox, says, scenarios, shows, table, train, verdict } from "./harness.js";

const scenario = scenarios();
const SCREENS = [
  ["phone", PHONE],
  ["desktop", DESKTOP],
].flatMap(([name, size]) => ["light", "dark"].map((colorScheme) => [`${name}, ${colorScheme}`, { ...size, colorScheme }]));

for (const [screen, options] of SCREENS) {
  scenario(`the workbench, its dialogs and its refusals pass the audit: ${screen}`, async (open) => {
    const page = await open("", options);
    await verdict(page);
    await page.locator("details").evaluateAll((all) => all.forEach((details) => (details.open = true)));
    await button(page, "Table: Residual").click();
    await button(page, "Pin").click();
    await chart(page, "Solution")[options.hasTouch ? "tap" : "hover"]();
    await shows(page.locator(".readout"), "exact u");
    await audit(page);
    for (const dialog of ["Share", "Export"]) {
      await button(page, dialog).click();
      await audit(page);
      await button(page, "Close").click();
    }
    await train(page, "u' = 1/2t, u(1) = 0, t in [1, 2]");
    await audit(page);

    const embedded = await open("?embed", options);
    assert.match(await verdict(embedded), /within the bound/);
    await audit(embedded);
  });
}

/** Audits a page that is already loaded on each screen in turn. */
async function auditEverywhere(page) {
  for (const [, { viewport, colorScheme }] of [SCREENS[1], SCREENS[2]]) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await audit(page);
  }
}

scenario("the gallery has a picture of every example, and opens it", async (open) => {
  const page = await open("gallery");
  const cards = page.locator(".cards a");
  await cards.first().waitFor();
  for (const card of await cards.all()) await card.locator("svg polyline").first().waitFor({ state: "attached" });
  await auditEverywhere(page);
  const [count, title] = [await cards.count(), await cards.nth(5).getByRole("heading").innerText()];
  await cards.nth(5).click();
  await says(page, "within the bound");
  assert.equal(await page.getByLabel("Example").locator("option:checked").innerText(), title);
  assert.equal(await page.getByLabel("Example").locator("optgroup option").count(), count);
});

scenario("the paper's 17 experiments are drawn at 100 and 1000 epochs", async (open) => {
  const page = await open("paper");
  const experiments = page.locator(".experiment");
  await experiments.first().waitFor();
  assert.equal(await experiments.count(), 17);
  for (const experiment of await experiments.all()) {
    await shows(experiment, "within the bound");
    await experiment.locator("svg").nth(3).waitFor();
  }
  const title = await experiments.first().getByRole("link").innerText();
  const peak = async (epoch) => Math.max(...(await table(page, `${title}, Error and bounds at epoch ${epoch}`)).map((row) => row["bound, n = 100"]));
  assert.ok((await peak(1000)) < (await peak(100)));
  await auditEverywhere(page);
});

scenario("each lesson runs its experiment beside its text", async (open) => {
  const page = await open();
  await page.getByRole("link", { name: "Lessons" }).click();
  await page.waitForURL(/lessons$/);
  await auditEverywhere(page);
  const lessons = await page.locator(".cards a").evaluateAll((links) => links.map((link) => link.href));
  assert.ok(lessons.length >= 10);
  for (const [index, lesson] of lessons.entries()) {
    const student = await open(lesson, SCREENS[index % SCREENS.length][1]);
    await student.locator("iframe").scrollIntoViewIfNeeded();
    assert.match(await verdict(student.frameLocator("iframe")), /bound|[Pp]roven/, lesson);
    await audit(student);
    await student.close();
  }
});

scenario("the keyboard alone edits, trains, reads a chart and works a dialog", async (open) => {
  const page = await open();
  await verdict(page);
  const tabTo = async (locator) => {
    for (let presses = 0; presses < 60; presses++) {
      await page.keyboard.press("Tab");
      if (await locator.evaluate((node) => node === document.activeElement)) return;
    }
    assert.fail(`Tab never reaches ${locator}`);
  };
  await tabTo(problemBox(page));
  await page.keyboard.press("ControlOrMeta+A");
  await page.keyboard.type("y' = -y, y(0) = 1, x in [0, 4]");
  await page.keyboard.press("Control+Enter");
  await says(page, "for every x in [0, 4]");
  await verdict(page);
  await tabTo(button(page, "Enlarge: Solution"));
  await page.keyboard.press("Enter");
  await chart(page, "Residual").waitFor({ state: "hidden" });
  await tabTo(chart(page, "Solution"));
  await page.keyboard.press("End");
  await shows(page.locator(".readout"), /^x4y0\.0/);
  await tabTo(button(page, "Share"));
  await page.keyboard.press("Enter");
  await page.getByRole("dialog", { name: "Share" }).waitFor();
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "hidden" });
  assert.ok(await button(page, "Share").evaluate((node) => node === document.activeElement));
});

for (const [screen, options] of [SCREENS[0], SCREENS[2]]) {
  scenario(`the charts and their axes hold still while a run plays: ${screen}`, async (open) => {
    const page = await open("", options);
    await verdict(page);
    const timeline = page.getByRole("slider", { name: "Timeline" });
    const layout = async () => {
      const plots = page.locator(".charts .plot");
      const boxes = await Promise.all((await plots.all()).map((plot) => plot.boundingBox()));
      const labels = await plots.locator("text.ink-muted").evaluateAll((all) => all.map((text) => text.outerHTML));
      return { edges: boxes.flatMap(Object.values), labels };
    };
    await timeline.scrollIntoViewIfNeeded();
    const last = await layout();
    for (let frame = Number(await timeline.getAttribute("max")); frame >= 0; frame -= 4) {
      await timeline.fill(String(frame));
      const { edges, labels } = await layout();
      assert.deepEqual(labels, last.labels, `frame ${frame}`);
      assert.ok(edges.every((edge, index) => Math.abs(edge - last.edges[index]) < 0.5), `frame ${frame}`);
    }
  });
}

scenario("something is on screen before the wasm, the first load is under 500 KB, and the theme is kept", async (open) => {
  let release;
  const held = new Promise((resolve) => (release = resolve));
  const responses = [];
  const prepare = async (page) => {
    page.on("requestfinished", (request) => responses.push(request.sizes()));
    await page.route(/\.wasm$/, (route) => held.then(() => route.continue()));
  };
  const page = await open("", { prepare, waitUntil: "commit" });
  await page.getByRole("heading", { name: "How wrong is the network?" }).waitFor();
  release();
  await verdict(page);
  const bytes = (await Promise.all(responses)).reduce((sum, size) => sum + size.responseBodySize, 0);
  assert.ok(bytes > 100_000 && bytes <= 500_000, `${bytes} bytes`);

  await button(page, "Switch between light and dark").click();
  await page.getByRole("link", { name: "Lessons" }).click();
  await page.waitForURL(/lessons$/);
  assert.equal(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), "dark");
});
