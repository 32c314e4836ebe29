// Marks the experiment that is showing. On a narrow screen it also goes there, and takes along what to expect.
// The links load their experiments without this, through their target.
const expect = document.querySelector(".expect");
const links = document.querySelectorAll('a[target="live"]');
let current = links[0];
current?.setAttribute("aria-current", "true");

for (const link of links) {
  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    // Replacing keeps Back for leaving the lesson.
    window.frames.live.location.replace(link.href);
    current.removeAttribute("aria-current");
    current = link;
    link.setAttribute("aria-current", "true");

    const words = link.closest("li, p").cloneNode(true);
    for (const copy of words.querySelectorAll("a")) {
      for (const name of copy.getAttributeNames()) copy.removeAttribute(name);
    }
    expect.firstElementChild.replaceChildren(...words.childNodes);
    expect.hidden = false;
    if (expect.offsetHeight > 0) {
      expect.scrollIntoView();
      expect.focus({ preventScroll: true });
    }
  });
}

expect.querySelector("button").addEventListener("click", () => {
  current.scrollIntoView({ block: "center" });
  current.focus({ preventScroll: true });
});
