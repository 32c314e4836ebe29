// An equation in two variables: its maps, its slice, and what can be taken away from the page.
import assert from "node:assert/strict";

import { audit, button, chart, choice, countSlider, download, figure, problemBox, runs, says, scenarios, shows, table, verdict } from "./harness.js";

const scenario = scenarios();
const slice = (page) => page.getByRole("slider", { name: "Slice" });
const exact = (x, t) => Math.exp(-0.2 * Math.PI ** 2 * t) * Math.sin(Math.PI * x);

/** Requires that the slice at time `t` has the exact solution inside its band, and returns its rows. */
async function bandHolds(page, t) {
  await shows(page.locator(".slicing"), `t = ${t}`);
  const rows = await table(page, "Slice");
  assert.equal(rows.length, 65);
  // The table gives the network to four digits.
  rows.forEach((row, index) => assert.ok(Math.abs(row.u - exact(index / 64, t)) <= row["u ±"] + 1e-3, JSON.stringify(row)));
  return rows;
}

scenario("the heat equation is watched, sliced, played, and opened again from its link", async (open) => {
  const page = await open("?preset=heat&optimizer=adam&epochs=100");
  assert.match(await verdict(page), /within the bound of \S+ proven for every x in \[0, 1\] and t in \[0, 1\]/);
  assert.ok(await choice(page, "Family", "Heat and waves").isChecked());
  assert.equal(await page.getByRole("radiogroup", { name: "Forcing" }).count(), 0);
  for (const title of ["Solution map", "Error map", "Residual map"]) await chart(page, title).locator(".curves .tint").first().waitFor({ state: "attached" });
  await bandHolds(page, 0.25);
  await audit(page);

  await button(page, "Play the slice").click();
  await button(page, "Pause the slice").waitFor();
  await bandHolds(page, 1);
  await button(page, "Play the slice").waitFor();

  await slice(page).fill("16");
  const coarse = await bandHolds(page, 0.5);
  await countSlider(page).fill("32");
  await says(page, "Bound on 32 subintervals");
  await shows(chart(page, "Error slice"), "n = 32");
  const rows = await bandHolds(page, 0.5);
  assert.notDeepEqual(rows, coarse);
  const bound = await figure(page, "bound");
  assert.ok(rows.every((row) => row["u ±"] <= 1.01 * bound));
  assert.equal((await table(page, "Solution map"))[16]["u at x = 0.5"], rows[32].u);

  await page.waitForURL(/count=32.*slice=16/);
  const again = await open(page.url());
  await verdict(again);
  await says(again, "Bound on 32 subintervals");
  assert.deepEqual(await bandHolds(again, 0.5), rows);

  await button(page, "Export").click();
  const offered = (name, format) => download(page, button(page.getByRole("group", { name, exact: true }), format));
  assert.match(String((await offered("Chart: Slice", "SVG")).bytes), /Slice at t = 0\.5/);
  assert.ok((await offered("Chart: Solution map", "PNG")).bytes.length > 10_000);
  assert.match(String((await offered("The equation and its verdict", "LaTeX")).bytes), /within the bound/);
  assert.ok(String((await offered("The curves as numbers", "CSV")).bytes).split("\n").length > 100);
  assert.match(String((await offered("The network as a function", "Python")).bytes), /def /);
  assert.ok(JSON.parse((await offered("The run, to verify anywhere", "JSON")).bytes));
  await button(page, "Close").click();

  await button(page, "Save").click();
  await page.waitForURL(/saved=/);
  const saved = await open(page.url());
  await says(saved, "Checked afresh");
  await says(saved, "Bound on 32 subintervals");
  assert.deepEqual(await bandHolds(saved, 0.5), rows);
});

scenario("the family leads to the heat equation and back, without the settings that it refuses", async (open) => {
  const page = await open("?preset=first-order-cosine&maxima=sampled");
  await verdict(page);
  assert.match(await runs(page, () => choice(page, "Family", "Heat and waves").check()), /proven for every x in/);
  assert.match(await problemBox(page).inputValue(), /u_t = k u_xx/);
  assert.equal(await page.getByLabel("Back end").count(), 0);
  assert.match(await runs(page, () => choice(page, "Family", "First order").check()), /proven for every t in/);
  await chart(page, "Solution").waitFor();
  assert.equal(await slice(page).count(), 0);
});
