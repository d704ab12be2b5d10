// The wait between refreshes grows with the time that a rendering takes, so that an open page costs the run little.
const shortestWaitMs = 1000;
const waitPerRenderingTime = 5;

// Swaps in the server's latest rendering, and leaves each table scrolled to where it was.
async function swapInLatest() {
  const response = await fetch(location.href);
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const offsets = [...document.querySelectorAll(".scroll")].map(box => [box.scrollLeft, box.scrollTop]);
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.querySelectorAll(".scroll").forEach((box, i) => box.scrollTo(...(offsets[i] ?? [0, 0])));
}

async function refresh() {
  if (!document.querySelector("main[data-changing]")) return;
  const began = performance.now();
  const notAnswering = document.getElementById("link");
  try {
    // A swap would undo the selection of a reader who is copying something.
    if (!document.hidden && getSelection().isCollapsed) {
      await swapInLatest();
      notAnswering.hidden = true;
    }
  } catch {
    notAnswering.hidden = false;
  }
  const took = performance.now() - began;
  setTimeout(refresh, Math.max(shortestWaitMs, waitPerRenderingTime * took));
}

// The cookie stands in for the token from here on, so keep that out of the address bar and the history.
function forgetToken() {
  const address = new URL(location.href);
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

forgetToken();
setTimeout(refresh, shortestWaitMs);
