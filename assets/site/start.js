// Starts the page of the static site. The engine comes next, and then the rest of the site is kept for use offline.
import init from "../../pkg/pinnbound-frontend.js";
import * as transport from "./transport.js";
import { compile } from "./wasm.js";

globalThis.transport = transport;
try {
  await init({ module_or_path: compile(new URL("../../pkg/pinnbound-frontend_bg.wasm.gz", import.meta.url)) });
  await transport.loaded;
  await import("./keep.js");
} catch {
  document.getElementById("progress")?.replaceChildren("The page could not be loaded. Check the connection, and reload. It needs a browser from 2023 or later.");
}
