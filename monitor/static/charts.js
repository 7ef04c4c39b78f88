// Draws each <figure class="chart"> from the JSON inside it, and again when the theme changes.
"use strict";
(() => {
  const specs = new WeakMap();
  const LEGEND_LINE = 30; // pixels
  const AXIS = {
    automargin: true, zeroline: false, gridcolor: "var(--grid)", linecolor: "var(--line)",
    title: { standoff: 10, font: { size: 12 } },
  };
  const LAYOUT = {
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 8, r: 12, t: 12, b: 8 },
    font: { color: "var(--muted)", size: 12 },
    title: { x: 0, xanchor: "left", font: { size: 13, color: "var(--text)" }, automargin: true },
    colorway: [1, 2, 3, 4, 5, 6, 7, 8].map((n) => `var(--c${n})`),
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: "var(--card)", bordercolor: "var(--line)", font: { color: "var(--text)" }, namelength: -1 },
    xaxis: { ...AXIS, showgrid: false, showline: true, spikecolor: "var(--muted)", spikethickness: -1, spikedash: "dot" },
    yaxis: { ...AXIS, fixedrange: true, ticklabelstandoff: 6 },
  };

  const isObject = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

  function merged(base, own) {
    const result = { ...base, ...own };
    for (const key of Object.keys(own)) {
      if (isObject(base[key]) && isObject(own[key])) result[key] = merged(base[key], own[key]);
    }
    return result;
  }

  // A token holds both themes' colours; only an element that uses it knows which applies.
  function palette() {
    const known = new Map();
    return (token) => {
      if (!known.has(token)) {
        const probe = document.body.appendChild(document.createElement("i"));
        probe.style.color = token;
        known.set(token, getComputedStyle(probe).color);
        probe.remove();
      }
      return known.get(token);
    };
  }

  function painted(value, colour, isColour = false) {
    if (typeof value === "string") return isColour && /^var\(--[\w-]+\)$/.test(value) ? colour(value) : value;
    if (Array.isArray(value)) return value.map((item) => painted(item, colour, isColour));
    if (!isObject(value)) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, painted(item, colour, key.includes("color"))]),
    );
  }

  // A figure's height allows for a legend of one line. Further lines make the figure taller, and not the plot lower.
  function makeRoomForLegend(figure) {
    figure.dataset.height ??= figure.clientHeight;
    const legend = figure.querySelector(".legend .bg")?.getBoundingClientRect().height ?? 0;
    const height = Number(figure.dataset.height) + Math.max(Math.round(legend) - LEGEND_LINE, 0);
    if (height === figure.clientHeight) return null;
    figure.style.height = `${height}px`;
    return Plotly.Plots.resize(figure);
  }

  function draw() {
    const colour = palette();
    for (const figure of document.querySelectorAll("figure.chart")) {
      if (!specs.has(figure)) specs.set(figure, JSON.parse(figure.querySelector("script").textContent));
      const { data, layout: own = {} } = specs.get(figure);
      const layout = merged(LAYOUT, own);
      layout.font = { ...layout.font, family: getComputedStyle(document.body).fontFamily };
      // On a touch screen, a drag must scroll the page.
      if (matchMedia("(pointer: coarse)").matches) layout.dragmode = false;
      Plotly.react(figure, painted(data, colour), painted(layout, colour), {
        responsive: true, displayModeBar: false, showTips: false,
      }).then(() => makeRoomForLegend(figure)).then(() => { figure.dataset.drawn = ""; });
    }
  }

  document.addEventListener("redraw", draw);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
  draw();
})();
