// How the page reaches the engine in a web worker, as ../transport.js does on a server. Each connection has a worker.
import { compile } from "./wasm.js";

/** A worker that is still busy so long after a stop is ended. A later question makes its frames again. */
const STOP_MS = 3000;
const MOST_UPLOAD_MB = 32;
const UNLOADED = "The engine could not be loaded. Check the connection, and try again.";
const TOO_OLD = "This browser cannot run the engine. It needs WebAssembly with vector instructions.";

let engine;
let onLoad;
/** Fulfilled once the engine has arrived, at whichever try. */
export const loaded = new Promise((resolve) => (onLoad = resolve));
/** Started ahead of time. It may hold the proof of the last upload. */
let spare;
/** By key, so that a new worker can prove them again. */
const uploads = new Map();
/** The same file is sent again whenever its equation changes. */
const contents = new WeakMap();

export const hasServer = () => false;

/** A host that keeps `.html` in its addresses may not know that a folder means its index. */
export const home = () => (location.pathname.endsWith(".html") ? "index.html" : "./");

/** Fetches the engine, unless it is here or on its way. */
function load() {
  engine ??= compile(new URL("../../engine/pinnbound_worker_bg.wasm.gz", import.meta.url));
  engine.then(onLoad, () => (engine = undefined));
  return engine;
}

function startWorker() {
  const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  const ready = new Promise((resolve, reject) => {
    worker.onmessage = resolve;
    worker.onerror = reject;
    load().then((module) => worker.postMessage({ module }), reject);
  });
  const started = { worker, ready, heldKey: undefined };
  ready.catch(() => {
    worker.terminate();
    if (spare === started) spare = undefined;
  });
  return started;
}

function takeWorker() {
  const taken = spare ?? startWorker();
  spare = undefined;
  return taken;
}

/** `listen` hears "open", each message's JSON, and "close", until the connection is closed here. */
export function connect(_route, listen) {
  const { worker, ready, heldKey } = takeWorker();
  let [isOpen, isClosed, stopTimer] = [false, false, undefined];
  const tell = (text) => isClosed || listen(text);
  const fail = (message) => {
    tell(JSON.stringify({ type: "failed", run: null, message }));
    tell("close");
  };
  const hear = ({ data }) => {
    clearTimeout(stopTimer);
    if (data.fault) fail(data.fault);
    if (data.reply) tell(data.reply);
  };
  const opened = () => {
    worker.onmessage = hear;
    isOpen = true;
    tell("open");
    spare ??= startWorker();
  };
  ready.then(opened, (error) => (error instanceof WebAssembly.CompileError ? fail(TOO_OLD) : tell("close")));

  const send = (request) => {
    if (!isOpen) return;
    const { type, key } = JSON.parse(request);
    if (type === "open" && key !== heldKey && uploads.has(key)) worker.postMessage({ upload: uploads.get(key) });
    worker.postMessage({ request });
    if (type === "stop") {
      worker.postMessage({ request: '{"type":"ping"}' });
      clearTimeout(stopTimer);
      stopTimer = setTimeout(() => tell("close"), STOP_MS);
    }
  };
  const close = () => {
    isClosed = true;
    worker.terminate();
  };
  return { send, close };
}

/** Has a run file or a form of weights proven. The answer has the `key` to open it by, or an `error`. */
export async function upload(_path, body) {
  const form = body instanceof FormData ? body : undefined;
  const files = form?.getAll("weights") ?? [body];
  if (files.reduce((sum, file) => sum + file.size, 0) > MOST_UPLOAD_MB * 2 ** 20) {
    return refuse(`This is larger than the ${MOST_UPLOAD_MB} MB that the page accepts. The pinnbound command takes larger files.`);
  }
  const buffers = await Promise.all(files.map(read)).catch(() => null);
  if (!buffers) return refuse("The file could not be read. It may be a folder, or have changed since it was chosen.");
  const [experiment, ansatz, input] = ["experiment", "ansatz", "input"].map((name) => form?.get(name));
  const upload = { key: `dropped-${uploads.size}`, buffers, experiment, ansatz, input };
  uploads.set(upload.key, upload);
  return prove(upload).catch((error) => refuse(error instanceof WebAssembly.CompileError ? TOO_OLD : UNLOADED));
}

function refuse(message) {
  return { error: { kind: "file", message, span: [0, 0] } };
}

function read(file) {
  if (!contents.has(file)) contents.set(file, file.arrayBuffer());
  return contents.get(file);
}

/** Leaves the worker that holds the proof to the next connection, which is the one that opens it. */
async function prove(upload) {
  const { worker, ready } = takeWorker();
  await ready;
  worker.postMessage({ upload });
  const { data } = await new Promise((resolve) => (worker.onmessage = resolve));
  if (data.fault) {
    worker.terminate();
    return refuse(data.fault);
  }
  spare?.worker.terminate();
  spare = { worker, ready, heldKey: upload.key };
  return JSON.parse(data.answer);
}
