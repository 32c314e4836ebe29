// Keeps each answer back until a prediction is made or its experiment is opened, and marks the one that is showing.
// On a narrow screen it also goes there, and takes along what to expect.
// Without this, the answers stand open, and the links load their experiments through their target.
const expect = document.querySelector(".expect");
const links = document.querySelectorAll('a[target="live"]');
let current;

/** Hides what follows the link in its paragraph, and returns the function that shows it again. */
function holdBack(link, guesses) {
  const answer = Object.assign(document.createElement("span"), { className: "answer", hidden: true });
  while (link.nextSibling) answer.append(link.nextSibling);
  link.after(answer);
  return () => {
    answer.hidden = false;
    for (const guess of guesses) guess.classList.add("revealed");
  };
}

function predict(guess, link) {
  if (!guess.classList.contains("revealed")) {
    guess.setAttribute("aria-pressed", "true");
    link.before(Object.assign(document.createElement("b"), { textContent: guess.dataset.right === "true" ? "Right. " : "Not so. " }));
  }
  link.click();
}

for (const link of links) {
  const guesses = link.closest("li")?.querySelectorAll(".guess") ?? [];
  const reveal = guesses.length > 0 ? holdBack(link, guesses) : () => {};
  link.parentElement.setAttribute("aria-live", "polite");
  for (const guess of guesses) guess.addEventListener("click", () => predict(guess, link));

  link.addEventListener("click", (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    reveal();
    // Replacing keeps Back for leaving the lesson.
    window.frames.live.location.replace(link.href);
    current?.removeAttribute("aria-current");
    current = link;
    link.setAttribute("aria-current", "true");

    const words = (link.closest("li, p") ?? link.parentElement).cloneNode(true);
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
