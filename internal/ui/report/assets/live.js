// Swaps in the server's latest rendering. The wait grows with the time that a
// rendering takes, so that an open page costs the run little.
async function refresh() {
  if (!document.querySelector("main[data-changing]")) return;
  const began = performance.now();
  try {
    if (!document.hidden && getSelection().isCollapsed) {
      const response = await fetch(location.href);
      if (!response.ok) throw new Error(response.statusText);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      const offsets = [...document.querySelectorAll(".scroll")].map(box => [box.scrollLeft, box.scrollTop]);
      document.querySelector("main").replaceWith(page.querySelector("main"));
      document.querySelectorAll(".scroll").forEach((box, i) => box.scrollTo(...(offsets[i] ?? [0, 0])));
      document.getElementById("link").hidden = true;
    }
  } catch {
    document.getElementById("link").hidden = false;
  }
  setTimeout(refresh, Math.max(1000, 5 * (performance.now() - began)));
}

// The cookie has the token now, so keep it out of the address bar and the history.
const address = new URL(location.href);
address.searchParams.delete("token");
history.replaceState(null, "", address);
setTimeout(refresh, 1000);
