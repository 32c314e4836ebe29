// Starts the page, or says why it could not.
import init from "../pkg/pinnbound-frontend.js";
import * as transport from "./transport.js";

globalThis.transport = transport;

function explain(...parts) {
  document.getElementById("progress")?.replaceChildren(...parts);
}

/** A frame that is sandboxed without `allow-same-origin` has no origin, which a server admits only if told to. */
function isAdmitted() {
  if (self.origin !== "null") return true;
  const socket = new WebSocket(new URL("ws", location.href).href.replace("http", "ws"));
  return new Promise((resolve) => {
    socket.onopen = () => resolve(true);
    socket.onerror = () => resolve(false);
  }).finally(() => socket.close());
}

if (await isAdmitted()) {
  init().catch(() => explain("The page could not be loaded. Check the connection, and reload."));
} else {
  const link = Object.assign(document.createElement("a"), { href: location.href, target: "_blank" });
  link.append("Open the experiment in its own tab");
  explain(link, ". This frame is sandboxed, and cannot reach the server. Its author can add allow-same-origin to its sandbox.");
}
