// Runs the engine for one connection. It works in short turns, so that a stop or a question is read in between.
import { Engine, initSync } from "../../engine/pinnbound_worker.js";

const TURN_MS = 10;
const FAULT = "The engine ran out of memory, or met a fault in pinnbound itself. Try a smaller network, or the pinnbound command.";

let engine;
let isTurnDue = false;
// A timer would be slowed down, most of all in a tab that is out of sight.
const turns = new MessageChannel();

/** After a trap the engine's memory cannot be trusted, so nothing more may come of it. */
const guarded = (work) => (event) => {
  try {
    work(event);
  } catch {
    postMessage({ fault: FAULT });
    close();
  }
};

function sendReplies() {
  for (let reply; (reply = engine.next_reply()) !== undefined; ) postMessage({ reply });
}

function askForTurn() {
  if (!isTurnDue) turns.port2.postMessage(null);
  isTurnDue = true;
}

function prove({ key, buffers, experiment, ansatz, input }) {
  const files = buffers.map((buffer) => new Uint8Array(buffer));
  if (!experiment) return engine.verify(key, files[0]);
  for (const file of files) engine.add_file(file);
  return engine.certify(key, experiment, ansatz, input);
}

turns.port1.onmessage = guarded(() => {
  isTurnDue = false;
  const end = performance.now() + TURN_MS;
  while (engine.step()) {
    sendReplies();
    if (performance.now() > end) return askForTurn();
  }
});

onmessage = ({ data: { module } }) => {
  initSync({ module });
  engine = Engine.open();
  onmessage = guarded(({ data: { upload, request } }) => {
    if (upload) return postMessage({ answer: prove(upload) });
    engine.receive(request);
    sendReplies();
    askForTurn();
  });
  postMessage({});
};
