// The page under a path prefix, behind real nginx, with two replicas that share a real PostgreSQL.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { button, scenarios, startServer, table, verdict } from "./harness.js";

const scenario = scenarios();
const cleanUps = [];
afterEach(async () => {
  while (cleanUps.length) await cleanUps.pop()();
});

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "pinnbound-"));
  cleanUps.push(() => rmSync(folder, { recursive: true }));
  return folder;
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

async function startPostgres() {
  assert.ok(existsSync(process.env.INITDB ?? ""), "INITDB must be the path of initdb; `cargo xtask test` sets it");
  const [cwd, port] = [scratch(), await freePort()];
  // PostgreSQL refuses to run as root.
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  if (user.uid) chownSync(cwd, user.uid, user.gid);
  const tool = (name, ...words) =>
    execFileSync(join(dirname(process.env.INITDB), name), ["-D", "data", ...words], { cwd, stdio: "ignore", ...user });
  tool("initdb", "--username=test", "--auth=trust", "--no-sync", "-EUTF8", "--locale=C");
  tool("pg_ctl", "start", "--wait", "--log=log", "--options", `-h 127.0.0.1 -p ${port} -k ''`);
  cleanUps.push(() => tool("pg_ctl", "stop", "--wait", "--mode=immediate"));
  return `postgres://test@127.0.0.1:${port}/postgres`;
}

/** Runs the shipped configuration inside the system's own, and returns the page's address. */
async function startNginx(replicas) {
  const [folder, port] = [scratch(), await freePort()];
  const script = fileURLToPath(new URL("../../server/tests/product/support/stock-nginx", import.meta.url));
  const nginx = spawn(script, [folder, port, ...replicas.map(({ url }) => new URL(url).port), "/pinnbound/"]);
  const exited = once(nginx, "exit");
  cleanUps.push(() => nginx.kill() && exited);
  const url = `http://127.0.0.1:${port}/pinnbound/`;
  for (let tries = 0; tries < 600; tries++) {
    if (await fetch(`${url}healthz`).then(({ ok }) => ok, () => false)) return url;
    await sleep(100);
  }
  assert.fail("nginx did not start");
}

async function trainings(replica) {
  const metrics = await (await fetch(`${replica.url}metrics`)).text();
  return Number(/^pinnbound_trainings_total (\d+)/m.exec(metrics)[1]);
}

scenario("a replica dies in mid-run, and the page finishes on the other with the same numbers", async (open) => {
  const database = await startPostgres();
  const replicas = [await startServer(scratch(), 0, database), await startServer(scratch(), 0, database)];
  cleanUps.push(...replicas.map((replica) => replica.kill));
  const url = await startNginx(replicas);

  const [experiment, starts] = ["?preset=first-order-cosine&epochs=6000", []];
  const { promise: underWay, resolve } = withResolver();
  const watch = (socket) => {
    socket.on("framesent", ({ payload }) => payload.includes('"type":"start"') && starts.push(JSON.parse(payload).from));
    socket.on("framereceived", ({ payload }) => payload.includes('"index":2,') && resolve());
  };
  const options = { expectedErrors: /WebSocket/, prepare: (page) => page.on("websocket", watch) };
  const opening = open(url + experiment, options);
  await Promise.race([underWay, opening.then(verdict)]);
  const [victim, survivor] = (await trainings(replicas[0])) ? replicas : replicas.toReversed();
  assert.equal(await trainings(survivor), 0);
  await victim.kill();

  const page = await opening;
  const text = await verdict(page);
  assert.match(text, /within the bound/);
  assert.equal(await trainings(survivor), 1);
  assert.ok(starts.at(-1) > 2, "the page asked only for the frames that it lacked");
  const undisturbed = await open(experiment);
  assert.equal(await verdict(undisturbed), text);
  assert.deepEqual(await table(page, "Progress"), await table(undisturbed, "Progress"));

  await button(page, "Save").click();
  await page.waitForURL(`${url}?*saved=*`);
  assert.equal((await verdict(await open(page.url()))).split("\n")[0], text.split("\n")[0]);
});

function withResolver() {
  let resolve;
  const promise = new Promise((found) => (resolve = found));
  return { promise, resolve };
}
