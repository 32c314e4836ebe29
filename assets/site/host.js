// Fits each page of the static site to the way that it was reached. It is no module, as those may be unable to load.
(() => {
  const explain = (...parts) => document.getElementById("progress")?.replaceChildren(...parts);

  function explainWhatIsWrong() {
    if (location.protocol === "file:") {
      explain("A browser will not run this page straight from a file. Put the folder on a web host. To try it first, run “python3 -m http.server” in it, and open http://localhost:8000.");
    } else if (self.origin === "null") {
      const link = Object.assign(document.createElement("a"), { href: location.href, target: "_blank" });
      link.append("Open the experiment in its own tab");
      explain(link, ". This frame is sandboxed, and cannot run it. Its author can add allow-same-origin to its sandbox.");
    }
  }

  /** A host that leaves `.html` out of its addresses may redirect an index, and lose the query on the way. */
  function shortenAddresses() {
    for (const [selector, name] of [["a[href]", "href"], ["iframe[src]", "src"]]) {
      for (const element of document.querySelectorAll(selector)) {
        const address = element.getAttribute(name);
        const short = address.replace(/^((?:\.\.?\/)*(?:lessons\/)?)index\.html/, "$1");
        if (short !== address) element.setAttribute(name, short || "./");
      }
    }
  }

  addEventListener("DOMContentLoaded", () => {
    explainWhatIsWrong();
    if (!location.pathname.endsWith(".html")) shortenAddresses();
  });
  // A script's own failure to load does not bubble.
  addEventListener("error", ({ target }) => {
    if (!(target instanceof HTMLScriptElement)) return;
    explain("The page’s scripts could not be loaded. Its host must have the whole folder, and send .js files as JavaScript.");
    explainWhatIsWrong();
  }, true);
})();
