// A server that falls silent, a request that fails, and a frame that is sandboxed.
import assert from "node:assert/strict";

import { button, countSlider, says, scenarios, shows, startServer, verdict } from "./harness.js";

const scenario = scenarios();

/** Stands between the page and the server. `intercept(request, page's socket, number)` returns true to hold one back. */
const between = (intercept) => (page) => {
  let sockets = 0;
  return page.routeWebSocket(/ws\?route=/, (socket) => {
    const [server, number] = [socket.connectToServer(), sockets++];
    socket.onMessage((message) => intercept(JSON.parse(message), socket, number) || server.send(message));
  });
};

scenario("the page connects again when the server falls silent", async (open) => {
  const unanswered = [];
  const page = await open("", { prepare: between(({ type }, _, number) => number === 0 && unanswered.push(type)) });
  await says(page, "within the bound");
  assert.deepEqual(unanswered, ["start", "ping"]);
});

scenario("a failed save is told as such while an older question is still open", async (open) => {
  const intercept = ({ type, id }, socket) => {
    if (type === "save") socket.send(JSON.stringify({ type: "failed", run: 1, message: "The disk is full.", id }));
    return type === "save" || type === "bound";
  };
  const page = await open("", { prepare: between(intercept) });
  await verdict(page);
  await countSlider(page).fill("37");
  await button(page, "Save").click();
  await shows(page.locator(".notice"), "The disk is full.");
});

scenario("a sandboxed frame works if it may, and otherwise says what it lacks", async (open, site) => {
  const framed = async (sandbox, server = site.server) => {
    const body = `<link rel="icon" href="data:,"><iframe sandbox="${sandbox}" src="./?embed" width="900" height="680"></iframe>`;
    const prepare = (tab) => tab.route("**/course", (route) => route.fulfill({ contentType: "text/html", body }));
    return (await open(`${server.url}course`, { prepare, expectedErrors: /WebSocket|sandbox|preloaded/ })).frameLocator("iframe");
  };
  await says(await framed("allow-scripts allow-same-origin"), "within the bound");
  await shows((await framed("allow-scripts")).locator("#progress"), "allow-same-origin");
  assert.ok(await (await framed("")).locator("#progress").isHidden());

  const admitting = await startServer(site.folder, 0, undefined, ["--allow-origin", "null"]);
  try {
    await says(await framed("allow-scripts", admitting), "within the bound");
  } finally {
    await admitting.kill();
  }
});
