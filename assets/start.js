// Starts the page, or says why it could not.
import init from "../pkg/pinnbound-frontend.js";

init().catch(() => {
  const progress = document.getElementById("progress");
  if (progress) progress.textContent = "The page could not be loaded. Check the connection, and reload.";
});
