// What a page does after it arrives. Everything but the charts also works without it.
"use strict";
(() => {
  const WATCH_EVERY_MS = 15000;
  const byId = (id) => document.getElementById(id);
  const redraw = () => document.dispatchEvent(new Event("redraw"));

  byId("theme").addEventListener("click", () => {
    const root = document.documentElement;
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const chosen = (root.dataset.theme || system) === "dark" ? "light" : "dark";
    root.dataset.theme = chosen;
    if (chosen === system) localStorage.removeItem("theme");
    else localStorage.setItem("theme", chosen);
    redraw();
  });

  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && byId("search") && !event.target.matches("input, select")) {
      event.preventDefault();
      byId("search").focus();
    }
  });

  // A download gives what its form's fields say, whether or not the form has been sent.
  for (const link of document.querySelectorAll("a[data-filtered-by]")) {
    const form = byId(link.dataset.filteredBy);
    const follow = () => { link.search = new URLSearchParams(new FormData(form)); };
    form.addEventListener("change", follow);
    addEventListener("pageshow", follow);  // going back restores the fields, and fires no change
  }

  // A page opened as user:password@host may not fetch a relative address.
  const get = (path) => fetch(location.origin + path, { signal: AbortSignal.timeout(600000) });

  for (const slot of document.querySelectorAll("[data-load]")) {
    get(slot.dataset.load)
      .then((response) => response.text())
      .then((fragment) => { slot.innerHTML = fragment; redraw(); })
      .catch(() => { slot.textContent = "The monitor did not answer. Reload to try again."; })
      .finally(() => slot.removeAttribute("aria-busy"));
  }

  // A screen left open must neither keep an old verdict nor look well while the monitor is down.
  async function watch() {
    try {
      const response = await fetch(`${location.origin}/edition`, { signal: AbortSignal.timeout(WATCH_EVERY_MS) });
      if (response.status === 401 && byId("sign-in")) return;
      if (response.status === 401 && document.body.dataset.follow !== undefined) return location.reload();
      byId("signed-out").hidden = response.status !== 401;
      if (response.status === 401) return;
      if (!response.ok) throw new Error(response.statusText);
      const now = await response.json();
      const shown = document.body.dataset;
      byId("offline").hidden = true;
      if (shown.follow !== undefined && now.state !== shown.state) location.reload();
      else byId("newer").hidden = now.file === shown.file;
    } catch {
      byId("offline").hidden = false;
    }
  }
  setInterval(watch, WATCH_EVERY_MS);
  document.addEventListener("visibilitychange", () => document.hidden || watch());
})();
