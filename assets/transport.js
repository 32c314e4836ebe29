// How the page reaches the engine on a server. site/transport.js offers the same for the engine in a web worker.
const BEAT_MS = 3000;
/** Longer than a proxy takes to pass a new socket on from a frozen replica. */
const MOST_SILENT_BEATS = 4;

export const hasServer = () => true;

/** The workbench's address, from any page beside it. */
export const home = () => "./";

/**
 * Opens a websocket. `listen` hears "open", each message's JSON, and "close", until the connection is closed here.
 * Sockets with the same `route` reach the same replica.
 */
export function connect(route, listen) {
  const socket = new WebSocket(new URL(`ws?route=${route}`, location.href).href.replace("http", "ws"));
  const send = (text) => socket.readyState === WebSocket.OPEN && socket.send(text);
  // A browser does not notice a server that has frozen. So a quiet one is pinged, and a silent one counts as closed.
  let silentBeats = 0;
  const watch = setInterval(() => {
    if (silentBeats === 1) send('{"type":"ping"}');
    if (silentBeats++ >= MOST_SILENT_BEATS) listen("close");
  }, BEAT_MS);
  socket.onopen = socket.onmessage = socket.onclose = (event) => {
    silentBeats = 0;
    listen(typeof event.data === "string" ? event.data : event.type);
  };
  const close = () => {
    clearInterval(watch);
    socket.onmessage = socket.onclose = null;
    // Browsers log an error for a socket that is closed before it opens.
    socket.onopen = () => socket.close();
    if (socket.readyState !== WebSocket.CONNECTING) socket.close();
  };
  return { send, close };
}

/** Has a file or a form proven by the route at `path`. The answer has the `key` to open it by, or an `error`. */
export async function upload(path, body) {
  const refuse = (message) => ({ error: { kind: "file", message, span: [0, 0] } });
  const response = await fetch(path, { method: "POST", body }).catch(() => null);
  if (!response) return refuse("The file could not be sent. The server may be out of reach, or the file too large for it.");
  const answer = await response.json().catch(() => null);
  if (answer?.key || answer?.error?.message) return answer;
  if (response.status === 413) return refuse("The file is larger than this server accepts.");
  return refuse(`The server could not take the file (status ${response.status}).`);
}
