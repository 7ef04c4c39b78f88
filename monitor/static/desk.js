// Editing the desk's quantities in place. The server draws every row, so saving one fetches the page and takes from it.
"use strict";
(() => {
  const RISK_AFTER_MS = 150;
  const lines = document.getElementById("lines");
  const rows = () => [...document.querySelectorAll("tr[data-line]")];
  const unitsOf = (row) => row?.querySelector("input.units");
  const reasonOf = (row) => row.querySelector("input[name=reason]");
  const isProposal = (row) => row.dataset.proposed !== "" && unitsOf(row).valueAsNumber === Number(row.dataset.proposed);
  const number = (value, least, most) => value.toLocaleString("en", { minimumFractionDigits: least, maximumFractionDigits: most });
  // A page opened as user:password@host may not fetch a relative address.
  const send = (path, options) => fetch(location.origin + path, options);
  let saving = Promise.resolve();
  let lastReason = "";
  let riskTimer;

  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (form.matches(".change")) {
      event.preventDefault();
      save(form.closest("tr"));
    } else if (form.matches("[data-once]")) {
      const unsaved = document.querySelector("tr.unsaved");
      if (unsaved || form.dataset.sent) event.preventDefault();
      if (unsaved) refuse(unsaved, "Save this change, or undo it with Esc, before you place.");
      else form.dataset.sent = "true";
    }
  });
  addEventListener("pageshow", () => document.querySelectorAll("[data-sent]").forEach((form) => delete form.dataset.sent));
  addEventListener("beforeunload", (event) => document.querySelector("tr.unsaved") && event.preventDefault());
  if (!lines) return;

  document.getElementById("add-line")?.addEventListener("click", (event) => {
    event.preventDefault();
    document.getElementById("search").select();
  });
  lines.addEventListener("focusin", ({ target }) => target.matches("input") && target.select());
  lines.addEventListener("input", ({ target }) => target.matches(".units") && preview(target.closest("tr")));
  lines.addEventListener("keydown", (event) => {
    const row = event.target.closest("tr");
    if (!event.target.matches("input") || event.ctrlKey || event.metaKey || event.altKey) return;
    const inUnits = event.target.matches(".units");
    const action = {
      ArrowDown: () => moveFrom(row, +1),
      ArrowUp: () => moveFrom(row, -1),
      Escape: () => undo(row),
      "+": inUnits && (() => step(row, +1)),
      "-": inUnits && (() => step(row, -1)),
      Enter: inUnits && (() => enter(row)),
      Tab: inUnits && !event.shiftKey && row.matches(".unsaved") && (() => reasonOf(row).focus()),
    }[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  });

  function enter(row) {
    if (!row.matches(".unsaved")) moveFrom(row, +1);
    else if (isProposal(row)) save(row);
    else reasonOf(row).focus();
  }

  function moveFrom(row, by) {
    const editable = rows().filter(unitsOf);
    (unitsOf(editable[editable.indexOf(row) + by]) ?? unitsOf(row)).focus();
  }

  function step(row, by) {
    const pack = Number(row.dataset.pack) || 1;
    const packs = (unitsOf(row).valueAsNumber || 0) / pack;
    const whole = by > 0 ? Math.floor(packs + 1e-9) + 1 : Math.ceil(packs - 1e-9) - 1;
    unitsOf(row).value = Number((Math.max(whole, 0) * pack).toFixed(6));
    preview(row);
  }

  function undo(row) {
    unitsOf(row).form.reset();
    preview(row);
    unitsOf(row).focus();
  }

  function preview(row) {
    const field = unitsOf(row);
    const units = field.valueAsNumber;
    const { pack, unitCost, line } = row.dataset;
    const unsaved = row.classList.toggle("unsaved", units !== Number(field.defaultValue));
    if (unsaved) reasonOf(row).value ||= lastReason;
    row.querySelector(".refusal").textContent = "";
    if (!field.validity.valid) return;
    if (pack) row.querySelector(".packs").textContent = number(units / pack, 0, 2);
    if (unitCost) row.querySelector(".cost").textContent = number(units * unitCost, 2, 2);
    const shown = row.querySelector(".risk");
    shown.textContent = "…";
    clearTimeout(riskTimer?.line === line && riskTimer.id);
    const ask = async () => {
      const answer = await send(`/api/v1/order_risk?${line}&units=${units}`).then((found) => found.json()).catch(() => ({}));
      const risk = answer.stockout_risk;
      if (field.valueAsNumber === units) shown.textContent = typeof risk === "number" ? `${number(100 * risk, 0, 0)}%` : "–";
    };
    riskTimer = { line, id: setTimeout(ask, RISK_AFTER_MS) };
  }

  function refuse(row, words) {
    row.querySelector(".refusal").textContent = words;
    reasonOf(row).focus();
  }

  function save(row) {
    const form = unitsOf(row).form;
    if (!form.reportValidity()) return;
    const reason = reasonOf(row).value.trim();
    if (!reason && !isProposal(row)) return refuse(row, "Give a reason.");
    lastReason = reason || lastReason;
    const body = new URLSearchParams(new FormData(form));
    moveFrom(row, +1);
    saving = saving.then(async () => {
      try {
        const response = await send(form.getAttribute("action"), { method: "POST", body });
        const page = new DOMParser().parseFromString(await response.text(), "text/html");
        if (!response.ok) return refuse(row, (page.getElementById("refusal") ?? page.body).textContent);
        if (unitsOf(row).value === body.get("units")) row.classList.remove("unsaved");
        takeFrom(page, row);
      } catch {
        refuse(row, "The monitor did not answer, so this may not be saved. Try again.");
      }
    });
  }

  // The totals, and each row that anyone has changed, but for those that are being edited.
  function takeFrom(page, saved) {
    const fresh = new Map([...page.querySelectorAll("tr[data-line]")].map((row) => [row.dataset.line, row]));
    for (const row of rows()) {
      const newer = fresh.get(row.dataset.line);
      if (!newer || row.matches(".unsaved") || (row !== saved && newer.dataset.state === row.dataset.state)) continue;
      for (const cell of row.cells) if (cell.dataset.label) newer.cells[cell.cellIndex].dataset.label = cell.dataset.label;
      const hadFocus = row.contains(document.activeElement);
      row.replaceWith(newer);
      if (hadFocus) unitsOf(newer)?.focus();
    }
    // Under a newer run, the old buttons must stay, so that they are refused.
    if (page.body.dataset.file === document.body.dataset.file) {
      document.getElementById("summary").replaceWith(page.getElementById("summary"));
    }
    document.dispatchEvent(new Event("redraw"));
  }
})();
