// Draws the charts that Python prepared, plays the map through time, and sorts the tables.
"use strict";
const { charts, map } = JSON.parse(document.getElementById("data").textContent);
const config = { responsive: true, displaylogo: false, showSendToCloud: false, typesetMath: false,
                 modeBarButtonsToRemove: ["select2d", "lasso2d"], toImageButtonOptions: { format: "svg" } };
const look = () => ({ font: { family: "system-ui, sans-serif", color: "#1c2430" }, hovermode: "closest",
                      margin: { l: 10, r: 30, t: 10, b: 10 }, modebar: { orientation: "v" } });

// A plotly line has one colour, so each class of load is a trace, and links move between the traces.
function drawMap(moment) {
  const { failed, text } = map.moments[moment];
  const lines = map.lines.map(line => ({ ...line, x: [null], y: [null] }));
  const tips = map.links.map((link, index) => {
    const [forth, back] = link.loads.map(loads => 100 * loads[moment] / map.full_load);
    const down = failed.links.includes(index);
    const line = lines[down ? lines.length - 1 : map.class_from.findLastIndex(from => Math.max(forth, back) >= from)];
    line.x.push(...link.x, null);
    line.y.push(...link.y, null);
    return `${link.names[0]}: ${forth.toFixed(1)}%<br>${link.names[1]}: ${back.toFixed(1)}%${down ? "<br>failed" : ""}`;
  });
  const nodes = map.nodes.map(({ used_gb, size_gb, ...trace }) => !used_gb ? trace : {
    ...trace,
    marker: { ...trace.marker, color: used_gb.map((gb, index) => 100 * gb[moment] / size_gb[index]) },
    hovertext: trace.hovertext.map((name, index) => `${name}<br>holds ${used_gb[index][moment].toLocaleString("en")} GB`),
  });
  const traces = [...lines, { ...map.link_tips, hovertext: tips }, ...nodes, { ...map.crosses, x: failed.x, y: failed.y }];
  Plotly.react("map", traces, map.layout, config);
  document.getElementById("moment").textContent = text;
}

for (const [id, chart] of Object.entries(charts)) Plotly.newPlot(id, chart.data, { ...look(), ...chart.layout }, config);

if (map) {
  map.layout = { ...look(), ...map.layout };
  drawMap(map.start);
}

const slider = document.getElementById("slider"), play = document.getElementById("play");
if (slider) {
  let timer = null;
  const next = () => {
    slider.stepUp();
    drawMap(slider.valueAsNumber);
    setPlaying(slider.value !== slider.max);
  };
  const setPlaying = playing => {
    clearTimeout(timer);
    timer = playing ? setTimeout(next, 120) : null;
    play.textContent = playing ? "Pause" : "Play";
  };
  slider.oninput = slider.onchange = () => drawMap(slider.valueAsNumber);
  play.onclick = () => {
    if (slider.value === slider.max) slider.value = 0;
    setPlaying(timer === null);
  };
}

for (const heading of document.querySelectorAll("th")) {
  heading.onclick = () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.ariaSort === "descending" ? 1 : -1;
    const order = (a, b) => a.dataset.value ? a.dataset.value - b.dataset.value
                                            : a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    body.append(...[...body.rows].sort((a, b) => sign * order(a.cells[heading.cellIndex], b.cells[heading.cellIndex])));
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
  };
}
