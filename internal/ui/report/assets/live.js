// The wait between refreshes grows with the time that a rendering takes, so that an open page costs the run little.
const shortestWaitMs = 1000;
const waitPerRenderingTime = 5;

// Swaps in the server's latest rendering, and leaves each table scrolled and unfolded as it was.
async function swapInLatest() {
  const response = await fetch(location.href);
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const offsets = [...document.querySelectorAll(".scroll")].map(box => [box.scrollLeft, box.scrollTop]);
  const unfolded = [...document.querySelectorAll("details")].map(details => details.open);
  document.querySelector("main").replaceWith(page.querySelector("main"));
  document.querySelectorAll("details").forEach((details, i) => details.open = unfolded[i] ?? false);
  document.querySelectorAll(".scroll").forEach((box, i) => box.scrollTo(...(offsets[i] ?? [0, 0])));
}

async function refresh() {
  const began = performance.now();
  const notAnswering = document.getElementById("link");
  try {
    // A swap would undo the selection of a reader who is copying something.
    if (document.querySelector("main[data-changing]") && !document.hidden && getSelection().isCollapsed) {
      await swapInLatest();
      notAnswering.hidden = true;
    }
  } catch {
    notAnswering.hidden = false;
  }
  const took = performance.now() - began;
  setTimeout(refresh, Math.max(shortestWaitMs, waitPerRenderingTime * took));
}

// The cookie is good only for reading, so a button sends the token itself. It asks for it if this tab did not come by the link.
async function press(button) {
  const refusal = document.getElementById("refusal");
  const token = sessionStorage.getItem("token") ?? prompt("The token that coordinator serve printed:");
  if (token === null) return;
  button.disabled = true;
  try {
    const response = await fetch(button.dataset.post, { method: "POST", headers: { Authorization: "Bearer " + token.trim() } });
    if (response.status === 401) sessionStorage.removeItem("token");
    else sessionStorage.setItem("token", token);
    refusal.textContent = response.ok ? "" : (await response.json()).error;
    await swapInLatest();
  } catch {
    refusal.textContent = "The coordinator did not answer.";
  }
  button.disabled = false;
}

// This tab keeps the token, where no other site or port can read it. So it can leave the address bar and the history.
function forgetToken() {
  const address = new URL(location.href);
  if (address.searchParams.has("token")) sessionStorage.setItem("token", address.searchParams.get("token"));
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}

forgetToken();
document.addEventListener("click", event => event.target.matches("button[data-post]") && press(event.target));
setTimeout(refresh, shortestWaitMs);
