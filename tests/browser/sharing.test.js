// Comparing, sharing, embedding, saving, exporting, files brought to the page, and a lost connection.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import readQr from "jsqr";

import {
  audit, BINARY, button, chart, countSlider, download, drop, problemBox, runs, says, scenarios, sentence, setting, shows, startServer, table, train, verdict,
} from "./harness.js";

const scenario = scenarios();
const REFUSED_UPLOAD = /Failed to load resource.* 4\d\d/;

/** The state dict of a network with one hidden unit: outer * activation(inner * t). */
function safetensors(inner, outer) {
  const tensor = (from) => ({ dtype: "F64", shape: [1, 1], data_offsets: [from, from + 8] });
  const header = Buffer.from(JSON.stringify({ "net.0.weight": tensor(0), "net.2.weight": tensor(8) }));
  const length = Buffer.from(new BigUint64Array([BigInt(header.length)]).buffer);
  return Buffer.concat([length, header, Buffer.from(new Float64Array([inner, outer]).buffer)]);
}

scenario("a pinned run stays beside the next one, and in its link", async (open) => {
  const page = await open();
  await verdict(page);
  const errors = (await table(page, "Error and bounds")).map((row) => row["true error"]);
  await button(page, "Pin").click();
  await setting(page, "Epochs", "50");
  await train(page);
  await shows(page.locator(".pinned"), "Pinned at epoch 1000, with epochs 1000");
  await shows(page.locator(".pinned"), /Bound on \d+ subintervals: \d/);
  await page.waitForURL(/epochs=50/);
  for (const view of [page, await open(page.url())]) {
    await verdict(view);
    await shows(view.locator(".pinned"), "Pinned at epoch 1000");
    const rows = await table(view, "Error and bounds");
    const peak = (values) => Math.max(...values);
    assert.ok(Math.abs(peak(rows.map((row) => row["pinned error"])) / peak(errors) - 1) < 0.02);
    assert.ok(peak(rows.map((row) => row["true error"])) > peak(errors));
  }
  await audit(page);
  await button(page, "Unpin").click();
  await chart(page, "Residual").filter({ hasNotText: "pinned" }).waitFor();
});

scenario("the shared link, its QR code and its frame hide controls and point at an epoch", async (open) => {
  const page = await open("?preset=first-order-cosine&epoch=100", { permissions: ["clipboard-read"] });
  const expected = await verdict(page);
  await button(page, "Share").click();
  assert.ok(await page.getByLabel("Open paused at epoch 100").isChecked());
  for (const name of ["Problem", "Subintervals"]) await page.getByRole("checkbox", { name }).check();
  await button(page, "Copy the link").click();
  const link = await page.evaluate(() => navigator.clipboard.readText());

  const picture = await page.getByRole("img", { name: "QR code" }).screenshot();
  const { data, width, height } = await page.evaluate(async (bytes) => {
    const bitmap = await createImageBitmap(new Blob([new Uint8Array(bytes)]));
    const pen = new OffscreenCanvas(bitmap.width, bitmap.height).getContext("2d");
    pen.drawImage(bitmap, 0, 0);
    const image = pen.getImageData(0, 0, bitmap.width, bitmap.height);
    return { data: new Uint8Array(image.data.buffer).reduce((text, byte) => text + String.fromCharCode(byte), ""), width: image.width, height: image.height };
  }, [...picture]);
  assert.equal(readQr(new Uint8ClampedArray(Buffer.from(data, "latin1")), width, height).data, link);

  const student = await open(link);
  assert.equal(await verdict(student), expected);
  assert.equal((await problemBox(student).count()) + (await countSlider(student).count()), 0);

  const snippet = await page.getByLabel("Frame for your own page").inputValue();
  const body = `<link rel="icon" href="data:,">${snippet.replace('height="680"', 'height="360"')}`;
  const prepare = (tab) => tab.route("**/course", (route) => route.fulfill({ contentType: "text/html", body }));
  const host = await open("course", { viewport: { width: 480, height: 400 }, prepare });
  const frame = host.frames()[1];
  assert.equal(sentence(await verdict(frame)), sentence(expected));
  assert.ok(await frame.getByRole("banner").isHidden());
  await button(frame, "Residual").click();
  const { y, height: tall } = await chart(frame, "Residual").boundingBox();
  assert.ok(tall > 150 && y + tall <= 368, "the chart fits the frame");
});

scenario("a seed of 64 bits comes back whole", async (open) => {
  const page = await open("?preset=first-order-cosine&seed=18446744073709551615");
  await verdict(page);
  await button(page, "Pin").click();
  await runs(page, () => setting(page, "Seed", "18446744073709551614"));
  await shows(page.locator(".pinned"), "18446744073709551615");
});

scenario("a dropped CSV file defines the function that the text lacks", async (open) => {
  const page = await open();
  await verdict(page);
  await problemBox(page).fill("u' = force(t); u(0) = 0; t in [0, 3]");
  assert.match(await runs(page, () => drop(page, { "data.csv": "t;F\r\n0;0\r\n1;2,0\r\n3;1\r\n" })), /^Proven for every/);
  assert.ok(Math.abs((await table(page, "Solution")).at(-1)["true u"] - 4) < 1e-3);
});

scenario("an eigenvalue is offered a guess, and is then enclosed", async (open) => {
  const page = await open();
  await verdict(page);
  await problemBox(page).fill("-y'' = lambda*y; y(0) = 0; y(1) = 0; x in [0, 1]");
  assert.match(await runs(page, () => button(page, "Find lambda").click()), /near this guess[^]*lambda lies in \[9\.8696044/);
});

scenario("every export holds the network on screen, and typed text stays text", async (open, site) => {
  const page = await open();
  await setting(page, "Epochs", "100");
  const hostile = `# </svg><img src=x onerror="alert(1)"> \\input{x} """ =cmd()`;
  const text = await train(page, `${hostile}\nθ_1' = -θ_1\nθ_1(0) = 1\nt in [0, 2]\nexact θ_1 = exp(-t)`);
  await button(page, "Export").click();
  const get = (name, within = page) => download(page, button(within, name));

  for (const title of ["Solution", "Signed error", "Residual", "Error and bounds", "Progress"]) {
    const offer = page.getByRole("group", { name: `Chart: ${title}` });
    const svg = String((await get("SVG", offer)).bytes);
    const parsed = await page.evaluate((source) => {
      const root = new DOMParser().parseFromString(source, "image/svg+xml");
      return [root.querySelector("parsererror")?.textContent, ...[...root.querySelectorAll("text")].slice(0, 2).map((text) => text.textContent.split(";")[0])];
    }, svg);
    assert.deepEqual(parsed, [undefined, title, "θ_1' = -θ_1"]);
    const png = (await get("PNG", offer)).bytes;
    assert.deepEqual([png.toString("latin1", 1, 4), png.readUInt32BE(16), png.length > 20_000], ["PNG", 1600, true]);
    // Chromium drops the eleventh download within a second.
    await page.waitForTimeout(300);
  }

  const latex = String((await get("LaTeX")).bytes);
  assert.match(latex, /\\theta[^]*within the bound/);
  assert.doesNotMatch(latex, /\\input|[^\n -~]/);

  const [t, value] = String((await get("CSV")).bytes).trim().split("\n").at(-1).split(",").map(Number);
  assert.equal(t, 2);
  writeFileSync(join(site.folder, "network.py"), (await get("Python")).bytes);
  const script = "import network; value = network.solution(2.0); print(value)";
  const printed = String(execFileSync("python3", ["-c", script], { cwd: site.folder }));
  assert.ok(Math.abs(Number(/-?\d+\.\d+(e-?\d+)?/.exec(printed)[0]) - value) < 1e-12, printed);

  const run = await get("JSON");
  execFileSync(BINARY, ["verify", run.path]);
  const reader = await open("", { expectedErrors: REFUSED_UPLOAD });
  await verdict(reader);
  await drop(reader, { "run.json": run.bytes });
  await says(reader, "afresh from the weights");
  assert.equal(sentence(await verdict(reader)), sentence(text));
  const copied = { ...JSON.parse(run.bytes), ansatz: "θ_1 = exp(-t)", bounds: [] };
  await drop(reader, { "run.json": JSON.stringify(copied) });
  await says(reader, "does not depend on the network");
  await says(reader, "in the ansatz θ_1 = exp(-t)");
  await drop(reader, { "run.json": String(run.bytes).replace("(0) = 1", "(0) = 3") });
  await shows(reader.locator(".badge"), "Not verified");
});

scenario("dropped weights are certified, and get their link by being saved", async (open) => {
  const page = await open("", { expectedErrors: REFUSED_UPLOAD });
  await problemBox(page).fill("u'' + 4*u = 4, u(0) = 1, u'(0) = 2, t in [0, 3], exact u = 1 + sin(2*t)");
  await drop(page, { "model.safetensors": safetensors(4, 1).subarray(0, 40) });
  await shows(page.locator(".badge"), "Refused");
  await page.getByLabel("Its activation").selectOption("sin");
  await page.getByLabel("Input scaling").fill("t/2");
  await page.getByLabel("Ansatz").fill("u = 1 + N");
  await page.getByLabel("Choose files").setInputFiles({ name: "model.safetensors", mimeType: "application/octet-stream", buffer: safetensors(4, 1) });
  await says(page, /within the bound of \S+×10⁻¹/);
  const text = await verdict(page);
  await page.waitForURL((url) => url.search === "");
  await audit(page);

  await button(page, "Share").click();
  await button(page, "Save it now").click();
  await page.waitForURL(/\?saved=\w+$/);
  assert.equal(await page.getByLabel("Link", { exact: true }).inputValue(), page.url());
  assert.equal(await verdict(await open(page.url())), text);

  await button(page, "Close").click();
  assert.doesNotMatch(await train(page), /wrong/);
  assert.match(await page.locator(".moment").innerText(), /^step [1-9]/);
});

scenario("a dropped ONNX graph is certified, and opens again from its saved link", async (open) => {
  const page = await open("", { expectedErrors: REFUSED_UPLOAD });
  const files = { "model.onnx": readFileSync(new URL("../../engine/samples/gated.onnx", import.meta.url)) };
  await problemBox(page).fill("u'' + 4*u = 0, u(0) = 1, u'(0) = 0, t in [0, 2], exact u = cos(2*t)");
  await drop(page, files);
  await says(page, "takes 2 numbers for each point");
  await page.getByLabel("Input scaling").fill("t, 0.5");
  await drop(page, files);
  await says(page, "within the bound");
  const text = await verdict(page);
  await button(page, "Share").click();
  await button(page, "Save it now").click();
  await page.waitForURL(/\?saved=\w+$/);
  assert.equal(await verdict(await open(page.url())), text);
});

scenario("a run that waits says so", async (open) => {
  const prepare = (page) =>
    page.routeWebSocket(/ws\?route=/, (socket) => {
      socket.onMessage((message) => socket.send(JSON.stringify({ type: "waiting", run: JSON.parse(message).run, ahead: 12 })));
    });
  const page = await open("", { prepare });
  await says(page, "12 runs are ahead");
  await audit(page);
  await button(page, "Stop").click();
  await says(page, "Stopped before the first frame");
});

scenario("after the server is killed in mid-run, the page carries on to the same numbers", async (open, site) => {
  const starts = [];
  const note = ({ payload }) => JSON.parse(payload).type === "start" && starts.push(JSON.parse(payload).from);
  const prepare = (page) => page.on("websocket", (socket) => socket.on("framesent", note));
  const saver = await open("?preset=first-order-cosine&epochs=30");
  const saved = await verdict(saver);
  await button(saver, "Save").click();
  await saver.waitForURL(/saved=/);

  const address = "?preset=first-order-cosine&epochs=8000";
  const page = await open(address, { prepare, expectedErrors: /WebSocket connection/ });
  await says(page, "within the bound");
  await site.server.kill();
  await says(page, "Reconnecting");
  site.server = await startServer(site.folder, new URL(site.server.url).port);
  const text = await verdict(page);
  assert.ok(starts.at(-1) > 0, "the page asked only for the frames that it lacked");

  const fresh = await open(address);
  assert.equal(await verdict(fresh), text);
  assert.deepEqual(await table(page, "Progress"), await table(fresh, "Progress"));
  assert.equal(sentence(await verdict(await open(saver.url()))), sentence(saved));
});
