// Cargo's runner for tests that are compiled to wasm: runs one test program in each browser.
// This target has no output and no unwinding, so the first failure is a trap, whose stack names the test.
import { readFileSync } from "node:fs";

import { BROWSERS } from "./harness.js";

async function main(base64) {
  Error.stackTraceLimit = 60;
  const module = await WebAssembly.compile(await (await fetch(`data:;base64,${base64}`)).arrayBuffer());
  // The charts' library is linked with bindings to JavaScript, which no test calls.
  const imports = {};
  for (const { module: from, name } of WebAssembly.Module.imports(module)) {
    (imports[from] ??= {})[name] = () => {
      throw new Error(`a test called ${name}`);
    };
  }
  const { exports } = await WebAssembly.instantiate(module, imports);
  try {
    const status = exports.main(0, 0);
    return status === 0 ? "ok" : `FAILED with status ${status}`;
  } catch (trap) {
    return `FAILED: ${trap}\n${trap.stack}`;
  }
}

/** In a worker, as the engine runs there, with a worker's smaller stack. */
function inWorker([source, base64]) {
  const script = `onmessage = async ({ data }) => postMessage(await (${source})(data).catch((error) => "FAILED: " + error));`;
  const worker = new Worker(URL.createObjectURL(new Blob([script])));
  worker.postMessage(base64);
  return new Promise((resolve) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = (error) => resolve(`FAILED: ${error.message}`);
  });
}

const program = readFileSync(process.argv[2]).toString("base64");
await Promise.all(
  Object.entries(BROWSERS).map(async ([name, { launch, options }]) => {
    const browser = await launch();
    try {
      const page = await browser.newPage(options);
      const result = await page.evaluate(inWorker, [String(main), program]);
      console.log(`test result in ${name}: ${result}`);
      if (result !== "ok") process.exitCode = 1;
    } finally {
      await browser.close();
    }
  }),
);
