// Each kind of verdict, Refine, parameters, and "Why this bound".
import assert from "node:assert/strict";

import { audit, button, chart, number, problemBox, says, scenarios, setting, shows, table, train, verdict } from "./harness.js";

const scenario = scenarios();

scenario("sampled maxima are never called proven, and a missed peak is said plainly", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "20");
  await setting(page, "Residual maxima", "sampled");
  assert.match(await train(page), /sampled.*within the bound/);
  assert.doesNotMatch(await page.locator(".screen").innerText(), /proven/i);
  await shows(chart(page, "Residual"), "sampled maxima");
  await audit(page);

  const peak = "u' = 1e7*exp(-(1e6*(t - 0.41237))^2), u(0) = 0, t in [0, 1]";
  const exact = "exact u = 5*sqrt(pi)*(erf(1e6*(t - 0.41237)) + erf(412370))";
  assert.match(await train(page, `${peak}, ${exact}`), /leaves the bound at t = 0\.41/);
  await setting(page, "Residual maxima", "proven");
  assert.match(await train(page), /within the bound/);
});

scenario("with no exact solution the sharp bound stands in, and a parameter's slider retrains", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "100");
  const before = await train(page, "u'' + k*t*u = 0\nk = 1 in [0, 4]\nu(0) = 1\nu'(0) = 0\nt in [0, 3]");
  const [, most, least] = /at most (\S+), and its peak is at least (\S+)\.(\s|$)/.exec(before);
  assert.ok(number(least) <= number(most) && number(least) > 0.95 * number(most), before);
  assert.ok((await table(page, "Error and bounds")).every((row) => row["error at least"] <= row["error at most"]));

  await page.getByRole("slider", { name: "k", exact: true }).fill("2.5");
  assert.match(await problemBox(page).inputValue(), /k = 2\.5 in \[0, 4\]/);
  await page.waitForURL(/2\.5/);
  assert.notEqual(await verdict(page), before);
});

scenario("a poor bound comes with advice, and Refine proves ten digits on pieces", async (open) => {
  const page = await open("", { reducedMotion: "no-preference" });
  await page.getByLabel("Speed").selectOption("4");
  await setting(page, "Epochs", "100");
  await train(page, "u'' + 100*u = 0, u(0) = 1, u'(0) = 0, t in [0, 10], exact u = cos(10*t)");
  assert.notEqual(await page.locator(".advice").innerText(), "");
  await button(page, "Refine").click();
  await says(page, /bound of \S+×10⁻¹[¹²³⁴⁵⁶]/);
  await verdict(page);
  assert.match(await page.locator(".badge").innerText(), /1\d digits proven/);
  await shows(chart(page, "Solution"), /\d+ pieces/);
  await page.waitForURL(/digits=10/);
  const bounds = (await table(page, "Progress")).map((row) => row["sharp bound"]);
  assert.ok(bounds[0] > 0.1 && bounds.at(-1) <= 1e-10);
});

scenario("a proof that stops early says where, and nothing is drawn past it", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "100");
  const text = await train(page, "u' = u^2, u(0) = 1, t in [0, 2]");
  const until = number(/^Proven up to t = (\S+),/.exec(text)[1]);
  assert.ok(until > 0 && until < 1, text);
  await shows(chart(page, "Error and bounds"), "unproven");
  const rows = await table(page, "Error and bounds");
  const bounded = rows.filter(({ t, ...bounds }) => t > 0 && Object.values(bounds).some(Number.isFinite));
  assert.ok(bounded.length > 0 && bounded.every((row) => row.t < until + 0.01));
  await audit(page);
});

scenario("one of many unknowns can be shown with its own bound", async (open) => {
  const page = await open();
  await setting(page, "Epochs", "0");
  const chain = Array.from({ length: 64 }, (_, k) => `x${k}' = ${k ? `x${k - 1}` : ""} - x${k}, x${k}(0) = ${k % 3}`);
  assert.match(await train(page, `${chain.join("\n")}\nt in [0, 2]`), /^Proven/);
  await shows(chart(page, "Solution"), "64 curves");
  await page.getByLabel("Unknown shown").selectOption({ label: "x17" });
  await shows(chart(page, "Error and bounds"), "bound on x17 alone");
  await audit(page);
});

scenario("Why this bound fills in the roots, and shares the bound out at the time pointed at", async (open) => {
  const page = await open();
  await train(page, "u'' + 4*u' + 3*u = 8*exp(t), u(0) = 3, u'(0) = -3, t in [0, 3]");
  await page.getByRole("link", { name: "Why this bound" }).click();
  assert.ok((await page.locator("#why").boundingBox()).y < 900);
  const why = page.getByRole("region", { name: "Why this bound" });
  assert.match(await why.innerText(), /roots (−1, −3|−3, −1)/);
  assert.ok((await why.getByRole("listitem").count()) >= 3);

  await shows(why.locator(".numbers-now mn"), await page.locator("[data-of=bound] b").innerText().then((text) => text.split("×")[0]));

  const errors = chart(page, "Error and bounds");
  await errors.press("ArrowRight");
  await errors.press("ArrowLeft");
  await why.locator(".card").scrollIntoViewIfNeeded();
  await shows(why, "At t = 1.5 the shares");
  const bound = number(await errors.locator(".readout span:text-is('bound, n = 10') + b").innerText());
  const shares = (await table(page, "Where the bound comes from")).map((row) => [row.t, Object.values(row)[1]]);
  const total = shares.reduce((sum, [, share]) => sum + share, 0);
  assert.ok(Math.abs(total / bound - 1) < 0.05, `${total} against ${bound}`);
  assert.ok(shares.every(([t, share]) => (t < 1.5) === (share > 1e-9 * total)));

  await errors.hover({ position: { x: 1, y: 120 } });
  await shows(why, "At t = 0 ");
});

scenario("a mouse that leaves one chart does not undo what the keys point at in another", async (open) => {
  const page = await open();
  await verdict(page);
  await chart(page, "Solution").hover();
  const other = chart(page, "Residual");
  await other.press("Home");
  await page.mouse.move(0, 0);
  await other.press("ArrowRight");
  assert.equal(number(await other.locator(".readout b").first().innerText()), 0.0625);
});
