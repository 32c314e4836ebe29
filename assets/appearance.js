// Sets the theme and the embedded layout before the first paint, and marks the current page in the header.
(() => {
  const root = document.documentElement;
  const KEY = "pinnbound-theme";
  // A frame on another site may be denied storage; the theme then follows the system.
  const withStorage = (use) => {
    try {
      return use(localStorage);
    } catch {
      return null;
    }
  };
  const restore = () => (root.dataset.theme = withStorage((storage) => storage.getItem(KEY)) ?? "");

  restore();
  addEventListener("storage", restore);
  root.classList.toggle("embedded", new URLSearchParams(location.search).has("embed"));

  addEventListener("DOMContentLoaded", () => {
    const section = ({ pathname }) => pathname.replace(/(index)?\.html$/, "").replace(/(\/lessons)\/[^/]*$/, "$1");
    for (const link of document.querySelectorAll(".site nav a")) {
      if (section(link) === section(location)) link.setAttribute("aria-current", "page");
    }
    document.querySelector(".site .theme")?.addEventListener("click", () => {
      const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
      const theme = (root.dataset.theme || system) === "dark" ? "light" : "dark";
      root.dataset.theme = theme;
      withStorage((storage) => (theme === system ? storage.removeItem(KEY) : storage.setItem(KEY, theme)));
    });
  });
})();
