// Has the browser keep the site for use offline. A lesson leaves that to its experiment, which should load first.
try {
  if (!document.querySelector("iframe")) await navigator.serviceWorker.register(new URL("../../../offline.js", import.meta.url));
} catch {
  // Browsers refuse this over plain HTTP and in some private windows. The site then needs its connection.
}
