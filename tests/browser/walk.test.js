// The main walk, in both browsers, from the server and from the static site: family, forcing, count, a coefficient,
// typing and undo, with no button pressed.
import assert from "node:assert/strict";
import { describe } from "node:test";

import { BROWSERS, button, chart, choice, countSlider, figure, HOSTS, problemBox, runs, says, scenarios, shows, table, verdict } from "./harness.js";

const LAPTOP = { viewport: { width: 1366, height: 768 } };
const coefficient = (page) => page.getByRole("slider", { name: "coefficient of u", exact: true });
const SETTINGS = Object.keys(BROWSERS).flatMap((browser) => Object.keys(HOSTS).map((host) => [browser, host]));

for (const [browser, host] of SETTINGS) {
  describe(`${browser}, from ${host}`, () => {
    const scenario = scenarios(BROWSERS[browser], HOSTS[host]);

    scenario("the page says what it is, and its three controls are in view and act at once", async (open) => {
      const page = await open("", LAPTOP);
      assert.match(await verdict(page), /within the bound/);
      assert.match(await page.locator(".purpose").innerText(), /neural network.*differential equation.*proven to lie in the band/);
      for (const control of [...(await page.getByRole("radiogroup").all()), countSlider(page), chart(page, "Solution")]) {
        const { y, height } = await control.boundingBox();
        assert.ok(y + height <= 768, String(control));
      }
      assert.ok((await choice(page, "Family", "First order").isChecked()) && (await choice(page, "Forcing", "Cosine").isChecked()));

      const [error, sharp, bound] = [await figure(page, "error"), await figure(page, "sharp"), await figure(page, "bound")];
      assert.ok(error <= sharp && sharp < bound);
      await countSlider(page).fill("300");
      await says(page, "Bound on 300 subintervals");
      assert.ok((await figure(page, "bound")) < bound / 2 && (await figure(page, "error")) === error);
      await page.waitForURL(/count=300/);

      await runs(page, () => choice(page, "Forcing", "Ramp").check());
      assert.match(await problemBox(page).inputValue(), /^u' \+ 3\*u = t\n/);
      assert.equal(await page.getByRole("combobox", { name: "Method" }).first().inputValue(), "adam");
      for (const family of ["Higher order", "System", "Other linear", "Nonlinear", "Varying rate"]) {
        assert.match(await runs(page, () => choice(page, "Family", family).check()), /^Proven for every/, family);
        assert.ok((await choice(page, "Family", family).isChecked()) && (await choice(page, "Forcing", "Ramp").isChecked()), family);
        assert.equal(await chart(page, "Phase portrait").count(), family === "Varying rate" ? 0 : 1, family);
      }
    });

    scenario("a coefficient keeps the forcing, typing runs by itself, and each change can be undone", async (open) => {
      const page = await open("", LAPTOP);
      const first = await verdict(page);
      const [text, end] = [await problemBox(page).inputValue(), (await table(page, "Solution")).at(-1)["exact u"]];
      assert.match(await runs(page, () => coefficient(page).fill("0.5")), /^Proven for every/);
      assert.match(await problemBox(page).inputValue(), /^u' \+ 0.5\*u = 6\*cos\(3\*t\)/);
      assert.ok(Math.abs((await table(page, "Solution")).at(-1)["true u"] - end) > 0.5, "the solution has changed");

      await problemBox(page).press("ControlOrMeta+Home");
      await page.keyboard.type("2");
      assert.doesNotMatch(await runs(page, () => page.keyboard.type("*")), /exact|leaves/);
      await problemBox(page).fill("u' = my unfinished");
      await runs(page, () => choice(page, "Family", "System").check());
      await page.keyboard.press("ControlOrMeta+z");
      assert.equal(await problemBox(page).inputValue(), "u' = my unfinished");
      while (await button(page, "Undo").isEnabled()) await button(page, "Undo").click();
      assert.equal(await problemBox(page).inputValue(), text);
      await page.waitForURL(/preset=first-order-cosine$/);
      assert.equal(await verdict(page), first);
      await button(page, "Redo").click();
      assert.match(await problemBox(page).inputValue(), /0\.5/);
    });

    scenario("half-typed text has no verdict of its own, and outlasts a reload", async (open) => {
      const page = await open("", LAPTOP);
      await verdict(page);
      await problemBox(page).fill("y'' + 9y = cos(");
      await shows(page.locator(".badge"), "Last run");
      await page.reload();
      await verdict(page);
      assert.equal(await problemBox(page).inputValue(), "y'' + 9y = cos(");
    });

    scenario("the count stays where the pointer lets go of it", async (open) => {
      const page = await open("", LAPTOP);
      await verdict(page);
      const { x, y, width, height } = await countSlider(page).boundingBox();
      await page.mouse.move(x + width / 4, y + height / 2);
      await page.mouse.down();
      await page.mouse.move(x + width / 2, y + height / 2, { steps: 4 });
      const held = await countSlider(page).inputValue();
      await page.mouse.up();
      await says(page, `Bound on ${held} subintervals`);
      await page.waitForURL(new RegExp(`count=${held}$`));
      assert.ok(Number(held) < 200 && (await countSlider(page).inputValue()) === held);
    });

    scenario("a wrong network is called wrong, and one click trains a good one", async (open) => {
      const page = await open("?preset=pendulum&optimizer=adam", LAPTOP);
      assert.match(await verdict(page), /^Proven for every[^]*network is wrong/);
      await page.locator(".verdict.wrong").waitFor();
      assert.doesNotMatch(await runs(page, () => button(page, "Try a stronger method").click()), /wrong/);
      await shows(page.locator(".verdict.good .badge"), /\d+ digits proven/);

      await chart(page, "Phase portrait").click();
      await shows(page.locator(".large"), "proven tube");
      const rows = await table(page, "Phase portrait");
      assert.ok(rows.length > 50 && rows.every((row) => Math.abs(row["theta′"] - row["true theta′"]) < 2e-3));
      assert.equal(await page.title(), "Pendulum · pinnbound");
    });
  });
}
