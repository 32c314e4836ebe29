// Every view at phone and desktop size, light and dark, by keyboard and without layout jumps.
import assert from "node:assert/strict";

import { audit, button, chart, choice, countSlider, DESKTOP, figure, PHONE, problemBox, says, scenarios, shows, table, train, verdict } from "./harness.js";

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
  for (const card of await cards.all()) await card.locator("svg :is(polyline, path)").first().waitFor({ state: "attached" });
  await auditEverywhere(page);
  const [count, title] = [await cards.count(), await cards.nth(5).getByRole("heading").innerText()];
  await cards.nth(5).click();
  await shows(page.locator(".large h2"), "Phase portrait");
  assert.equal(await page.getByLabel("Example").locator("option:checked").innerText(), title);
  assert.equal(await page.getByLabel("Example").locator("optgroup option").count(), count);
});

scenario("the paper's 17 experiments are drawn at 100 and 1000 epochs", async (open) => {
  const page = await open("paper");
  const experiments = page.locator(".experiment");
  await experiments.first().waitFor();
  assert.equal(await experiments.count(), 17);
  for (const experiment of await experiments.all()) {
    await shows(experiment, /within the bound, whose peak is \S+ with 1, \S+ with 10, \S+ with 100/);
    assert.ok((await experiment.locator(".formula math").count()) > 0);
    await experiment.locator("svg").nth(3).waitFor();
  }
  await chart(page, "A system of six, Solution at epoch 1000").locator("svg").waitFor();
  assert.doesNotMatch(await page.locator("main").innerText(), /sharp/i);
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
  assert.ok(lessons.length >= 12);
  for (const [index, lesson] of lessons.entries()) {
    const student = await open(lesson, SCREENS[index % SCREENS.length][1]);
    await student.locator("iframe").scrollIntoViewIfNeeded();
    assert.match(await verdict(student.frameLocator("iframe")), /True error/, lesson);
    const frame = student.frames()[1];
    await frame.evaluate(() => (window.isOpening = true));
    await student.locator(".guess").first().click();
    await frame.waitForFunction(() => !window.isOpening && document.readyState === "complete");
    await audit(student);
    await student.close();
  }
});

scenario("a lesson asks before it tells, and its screen ranks the three rates as its text does", async (open) => {
  const page = await open("lessons/stability");
  const [frame, bounds] = [page.frameLocator("iframe"), []];
  for (const [index, gain] of ["0.5", "4", "1490"].entries()) {
    const trial = page.locator("ol > li").nth(index);
    assert.ok(await trial.locator(".answer").isHidden());
    await trial.getByRole("button", { name: "It levels off" }).or(trial.getByRole("button", { name: "100" })).click();
    await shows(trial, index === 0 ? "Right." : "Not so.");
    assert.ok(await trial.locator(".answer").isVisible());
    await shows(frame.locator("[data-of=gain] b"), new RegExp(`^${gain}$`));
    await verdict(frame);
    bounds.push(await figure(frame, "bound"));
    assert.doesNotMatch(await frame.locator(".screen").innerText(), /sharp/i);
  }
  assert.ok(bounds[0] < bounds[1] && bounds[1] < bounds[2], String(bounds));
  assert.doesNotMatch(await frame.getByRole("link", { name: "Open in pinnbound" }).getAttribute("href"), /embed|hide|show/);
});

scenario("on a phone the input and the picture are on screen together", async (open) => {
  const page = await open("", PHONE);
  await verdict(page);
  const isOnScreen = async (locator) => {
    const { y, height } = await locator.boundingBox();
    return y >= 0 && y + height <= PHONE.viewport.height;
  };
  const picture = chart(page, "Solution");
  for (const part of [picture, choice(page, "Forcing", "Pulse"), countSlider(page), problemBox(page), page.locator(".figures b").last()]) {
    assert.ok(await isOnScreen(part), String(part));
  }
  await button(page, "Train").scrollIntoViewIfNeeded();
  assert.ok(await isOnScreen(picture));
});

scenario("neither the verdict nor the typeset problem is cut off, at any size", async (open) => {
  for (const address of ["?preset=lorenz&count=10000", "?preset=system&epochs=0"]) {
    const page = await open(address);
    await verdict(page);
    for (const width of [320, 360, 600, 930, 1024, 1366, 1920]) {
      await page.setViewportSize({ width, height: 768 });
      const cut = await page.locator(".verdict, .verdict :is(div, p), .typeset").evaluateAll((all) =>
        all.filter((node) => node.scrollWidth > node.clientWidth + 1 || node.scrollHeight > node.clientHeight + 3).map((node) => node.className || node.innerText),
      );
      assert.deepEqual(cut, [], `${address} at ${width}`);
      assert.ok(await page.locator(".typeset :is(mn, mi)").evaluateAll((all) => all.every((node) => node.getBoundingClientRect().width > 0)));
    }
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
      // The signed error's axis follows the bound down.
      const plots = page.locator(".large .plot");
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
