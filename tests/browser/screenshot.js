// Takes the README's screenshot.
import { fileURLToPath } from "node:url";

import { startSite, verdict } from "./harness.js";

const site = await startSite();
const page = await site.browser.newPage({ viewport: { width: 1366, height: 768 }, reducedMotion: "reduce" });
await page.goto(site.server.url);
await verdict(page);
await page.waitForLoadState("networkidle");
await page.screenshot({ path: fileURLToPath(new URL("../../docs/screenshot.png", import.meta.url)) });
await site.close();
