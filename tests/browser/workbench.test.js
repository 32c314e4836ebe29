// Training each family, the slider, playback, links and bad input.
import assert from "node:assert/strict";

import { button, chart, countSlider, problemBox, runs, says, scenarios, sentence, setting, shows, table, train, verdict } from "./harness.js";

const scenario = scenarios();
const moment = (page) => page.locator(".moment");

const FAMILIES = {
  "first order with a complex rate": "u' + (1 + 2*i)*u = 0, u(0) = 1, t in [0, 2], exact u = exp(-(1 + 2*i)*t)",
  "higher order": "u'' + u = 2*exp(t), u(0) = 2, u'(0) = 2, t in [0, 3], exact u = sin(t) + cos(t) + exp(t)",
  "defective system": "x' = -x + y, y' = -y, x(0) = 0, y(0) = 1, t in [0, 3], exact x = t*exp(-t), exact y = exp(-t)",
  "varying coefficient": "u' + 2*t*u = 0, u(0) = 1, t in [0, 2], exact u = exp(-t^2)",
  "boundary values": "u'' = -pi^2*sin(pi*x), u(0) = 0, u(1) = 0, x in [0, 1], exact u = sin(pi*x)",
};

scenario("the page opens on a running example, with one of each fixed name", async (open) => {
  const page = await open("", { reducedMotion: "no-preference" });
  await says(page, "within the bound");
  await button(page, "Pause").waitFor();
  await shows(moment(page), /epoch [1-9]/);
  const fixed = [page.getByRole("status"), problemBox(page), page.getByRole("button", { name: "Train" }), countSlider(page)];
  await page.locator("details").evaluateAll((all) => all.forEach((details) => (details.open = true)));
  for (const locator of [...fixed, page.getByLabel("Problem"), page.getByLabel("Subintervals")]) {
    assert.equal(await locator.count(), 1, String(locator));
  }
  await page.locator(".charts svg.chart").nth(4).waitFor();
});

scenario("the typeset problem follows each edit, and a draft survives picking an example", async (open) => {
  const page = await open();
  await says(page, "within the bound");
  const draft = "u' + 73*u = 0, u(0) = 1, t in [0, 2]";
  await problemBox(page).fill(draft.replace("73", "72"));
  await problemBox(page).fill(draft);
  await shows(page.locator("#understood"), /73/);
  await page.getByLabel("Example").selectOption("oscillator-chirp");
  await shows(page.locator("#understood"), /sin/);
  await page.goBack();
  await shows(page.locator("#understood"), /73/);
  assert.equal(await problemBox(page).inputValue(), draft);
});

scenario("each family trains, and its charted error lies under each charted bound", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "200");
  for (const [family, problem] of Object.entries(FAMILIES)) {
    assert.match(await train(page, problem), /within the bound.*proven/, family);
    const rows = await table(page, "Error and bounds");
    assert.ok(rows.length > 50 && rows.some((row) => row["true error"] > 0), family);
    for (const row of rows) {
      for (const count of [1, 10, 100]) assert.ok(row["true error"] <= row[`bound, n = ${count}`], family);
    }
  }
});

scenario("a typed pendulum is watched being learned, window by window", async (open) => {
  const page = await open("", { reducedMotion: "no-preference" });
  const method = page.getByLabel("Method", { exact: true });
  await says(page, "within the bound");
  assert.equal(await method.inputValue(), "adam");
  await page.getByLabel("Speed").selectOption("4");
  await problemBox(page).fill("y'' + sin(y) = 0; y(0) = 1; y'(0) = 0; t in [0, 10]");
  assert.equal(await method.inputValue(), "auto");
  await button(page, "Train").click();
  await shows(chart(page, "Solution"), "training window");
  await verdict(page);
  assert.match(await page.locator(".badge").innerText(), /\b([6-9]|1\d) digits proven/);
  assert.match(await moment(page).innerText(), /^step \d+$/);
  assert.doesNotMatch(await chart(page, "Solution").innerText(), /training window|pieces/);
  assert.ok(Number(await page.getByRole("slider", { name: "Timeline" }).getAttribute("max")) >= 40);
  assert.equal(await verdict(await open(page.url())), await verdict(page));
});

scenario("a chosen method survives an edit, and settings that skip training do not", async (open) => {
  const page = await open("?preset=resonance&epochs=0&digits=8");
  const method = page.getByLabel("Method", { exact: true });
  await shows(page.locator(".standing"), "skip training");
  const text = await train(page, "u' + u = sign(t - 1), u(0) = 0, t in [0, 2]");
  assert.match(text, /jumps.*went on in pieces/);
  assert.equal(await page.locator(".standing").count(), 0);
  await shows(chart(page, "Solution"), /\d+ pieces/);

  await method.selectOption("adam");
  await train(page, FAMILIES["higher order"]);
  assert.equal(await moment(page).innerText(), "epoch 1000");
  await setting(page, "Gauss-Newton steps", "5");
  assert.equal(await method.inputValue(), "gauss-newton");
  assert.match(await train(page), /limited to 5 steps/);
  await setting(page, "Learning rate", "0.01");
  assert.equal(await method.inputValue(), "adam");
});

scenario("the slider redraws the bound without retraining, by keys, pointer or value", async (open) => {
  const sent = [];
  const prepare = (page) => page.on("websocket", (socket) => socket.on("framesent", ({ payload }) => sent.push(JSON.parse(payload).type)));
  const page = await open("", { prepare });
  await verdict(page);
  await countSlider(page).press("ArrowRight");
  await shows(chart(page, "Residual"), "on 11 subintervals");
  await countSlider(page).fill("400");
  await shows(chart(page, "Residual"), "on 400 subintervals");
  const last = (await table(page, "Error and bounds")).at(-1);
  assert.ok(last["bound, n = 400"] <= last["bound, n = 100"] && last["bound, n = 400"] < last["bound, n = 1"]);

  const { x, y, width, height } = await countSlider(page).boundingBox();
  await page.mouse.click(x + width / 2, y + height / 2);
  assert.match(await countSlider(page).inputValue(), /^(95|100|110)$/, "the track is logarithmic");
  await page.mouse.down();
  await page.mouse.move(x + width + 30, y, { steps: 5 });
  await page.mouse.up();
  await shows(chart(page, "Residual"), "on 10000 subintervals");
  assert.deepEqual(sent.filter((type) => type === "start"), ["start"]);
});

scenario("a link gives the same numbers in another browser, and back and forward work", async (open) => {
  const page = await open();
  const first = await verdict(page);
  await setting(page, "Seed", "7");
  await setting(page, "Epochs", "300");
  const second = await train(page, FAMILIES["higher order"]);
  await countSlider(page).fill("37");
  await button(page, "Step back").click();
  await page.waitForURL((url) => url.searchParams.has("epoch") && url.search.includes("37"));
  await shows(chart(page, "Residual"), "on 37 subintervals");

  const other = await open(page.url());
  await shows(other.getByRole("status").and(other.locator("[aria-busy=false]")), "on 37 subintervals");
  assert.equal(await verdict(other), await verdict(page));
  assert.equal(await moment(other).innerText(), await moment(page).innerText());
  assert.equal(await problemBox(other).inputValue(), FAMILIES["higher order"]);
  assert.deepEqual(await table(other, "Error and bounds"), await table(page, "Error and bounds"));

  await button(page, "Step forward").click();
  await page.waitForURL((url) => !url.searchParams.has("epoch"));
  await page.goBack();
  await says(page, sentence(first));
  await page.goForward();
  await says(page, sentence(second));
});

scenario("playback pauses, steps, goes back along the timeline and plays on", async (open) => {
  const page = await open();
  await verdict(page);
  const timeline = page.getByRole("slider", { name: "Timeline" });
  assert.ok(Number(await timeline.getAttribute("max")) >= 39);
  await timeline.press("Home");
  await shows(moment(page), /^epoch 0$/);
  await button(page, "Step forward").click();
  await shows(moment(page), /^epoch [1-9]/);
  await countSlider(page).fill("25");
  await page.getByLabel("Speed").selectOption("4");
  await button(page, "Play").click();
  await shows(moment(page), "epoch 1000");
  await button(page, "Play").waitFor();
  await shows(chart(page, "Residual"), "on 25 subintervals");
});

scenario("Stop ends a long run, and divergence keeps the last good frame", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "100000");
  await button(page, "Train").click();
  await says(page, "within the bound");
  await button(page, "Stop").click();
  assert.match(await verdict(page), /Stopped at epoch \d+/);
  assert.ok(await button(page, "Stop").isDisabled());

  await setting(page, "Epochs", "200");
  await setting(page, "Learning rate", "1000");
  assert.match(await train(page, "u' = exp(u), u(0) = 0, t in [0, 0.5]"), /^Proven[^]*diverged/);
  assert.ok((await table(page, "Solution")).every((row) => Number.isFinite(row.u)));
});

scenario("a mistake is underlined in place, and one click picks a reading or adds a parameter", async (open) => {
  const page = await open();
  const ambiguous = "# ω\u{1d465}\nu' = 1/2t\nu(1) = 0\nt in [1, 2]";
  await problemBox(page).fill(ambiguous);
  await page.getByRole("alert").waitFor();
  assert.ok("1/2t".includes(await page.locator(".editor mark").innerText()));
  assert.equal(await train(page), await page.getByRole("alert").innerText());
  assert.equal(await problemBox(page).inputValue(), ambiguous);
  assert.equal(await page.locator(".typeset button").count(), 2);
  await page.locator(".typeset button").first().click();
  await page.locator(".typeset math").first().waitFor();

  await problemBox(page).fill("u' = -rate*u\nu(0) = 1\nt in [0, 1]");
  await shows(page.locator(".editor mark"), /^rate$/);
  await page.locator(".typeset").getByRole("button", { name: /parameter/ }).click();
  assert.match(await problemBox(page).inputValue(), /rate = /);
  assert.match(await train(page), /^Proven for every t in \[0, 1\]: the error is at most/);
});

scenario("refusals name their cause, and lose nothing", async (open) => {
  const page = await open();
  await verdict(page);
  assert.match(await train(page, "u' = 1/(t - 1), u(0) = 0, t in [0, 2]"), /t = 1/);
  assert.equal(await problemBox(page).getAttribute("aria-invalid"), "true");
  await page.locator(".charts svg.chart").nth(4).waitFor();

  await setting(page, "Layer widths", "32, many");
  assert.match(await train(page, FAMILIES["higher order"]), /“Layer widths” is “32, many”/);
  assert.equal(await page.getByLabel("Layer widths").inputValue(), "32, many");

  const damaged = await open("?preset=spring&epochs=1x");
  assert.match(await verdict(damaged), /epochs/);
  assert.match(await train(damaged), /within the bound/);
  assert.match(await verdict(await open("?saved=nosuchkey123")), /saved/i);
});

scenario("the fields write the problem, from a right side or from a solution", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "50");
  await page.getByText("Edit field by field").click();
  const form = page.locator("#fields");
  await form.getByLabel("Right side").fill("sin(5*t)");
  assert.match(await problemBox(page).inputValue(), /= sin\(5\*t\)/);
  await form.getByLabel("solution").fill("t^2 + 1");
  assert.match(await problemBox(page).inputValue(), /exact u = t\^2 \+ 1/);
  assert.match(await train(page), /within the bound/);

  const derived = await form.getByLabel("Right side").inputValue();
  await form.getByLabel("Factor of u").fill("5");
  assert.equal(await form.getByLabel("Right side").inputValue(), derived);
  assert.doesNotMatch(await problemBox(page).inputValue(), /exact/);
});

scenario("an exact line of one's own that no longer fits can be removed with one click", async (open) => {
  const page = await open();
  assert.match(await train(page, "u' = -2u; u(0) = 1; t in [0, 1]; exact u = exp(-t)"), /does not solve this problem/);
  assert.match(await runs(page, () => button(page, "Remove the exact line").click()), /^Proven for every/);
});

scenario("Pause does not stay lit after a refusal", async (open) => {
  const page = await open("", { reducedMotion: "no-preference" });
  assert.match(await train(page, "u' = 1/(t - 1), u(0) = 0, t in [0, 2]"), /t = 1/);
  await button(page, "Play").waitFor();
});
