// The service worker, which keeps one version of the site. `pinnbound site` writes the three constants above this.
/* global APP, VERSION, FILES */
const PATIENCE_MS = 3000;
// Several sites may share an origin.
const PREFIX = `pinnbound ${registration.scope} `;
const CACHE = PREFIX + VERSION;
const ADDRESSES = new Set(FILES.map((file) => new URL(file, location.href).href));

const neverChanges = (address) => address.startsWith(`${registration.scope}${APP}/`);

async function keep(cache, address) {
  const response = await fetch(address, { cache: neverChanges(address) ? "default" : "no-cache" });
  // The site's owner may have removed a page.
  if (response.status === 404 && !neverChanges(address)) return;
  if (!response.ok) throw new Error(`${address} answered with status ${response.status}.`);
  // A browser refuses to open a page from a kept response that was redirected.
  await cache.put(address, new Response(response.body, { headers: response.headers }));
}

/** A connection may break off or stall after the headers, when it would be too late to show the kept copy. */
async function fetchWhole(request) {
  const response = await fetch(request);
  await response.clone().arrayBuffer();
  return response;
}

async function answer(request, address) {
  const kept = await caches.match(address, { cacheName: CACHE, ignoreVary: true });
  if (!kept) return fetch(request);
  if (neverChanges(address)) return kept;
  const fresh = fetchWhole(request).then((response) => (response.status >= 500 ? kept : response));
  const late = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS, kept));
  return Promise.race([fresh.catch(() => kept), late]);
}

addEventListener("install", (event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => Promise.all([...ADDRESSES].map((address) => keep(cache, address)))));
});

// A new version takes over only once the pages of the old one are closed, as they may still need its files.
addEventListener("activate", (event) => {
  const outdated = caches.keys().then((names) => names.filter((name) => name.startsWith(PREFIX) && name !== CACHE));
  event.waitUntil(Promise.all([clients.claim(), outdated.then((names) => Promise.all(names.map((name) => caches.delete(name))))]));
});

addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  const address = ["", "index.html", ".html"].map((ending) => origin + pathname + ending).find((own) => ADDRESSES.has(own));
  if (address && event.request.method === "GET") event.respondWith(answer(event.request, address));
});
