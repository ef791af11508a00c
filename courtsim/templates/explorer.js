// The court's explorer. Its content comes from reports/court/explorer.py, where place 0 is the whole state.
"use strict";
const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("explorer-content").textContent);
const BLUE = "#0072B2", GREY = "#777777", MISSING = "#dddddd";
const RISING = ["#fff7e6", "#fec44f", "#b84a02"], DIVERGING = ["#2166ac", "#f7f7f7", "#b2182b"];
const order = { column: 0, sign: 1 };

// Plotly reads a little HTML in its labels, and a user's names are only text.
const plain = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);

function chosen() {
  const [model, policy, measure] = ["model", "policy", "measure"].map((id) => byId(id).selectedIndex);
  const rows = content.figures[model][policy][measure].map((cells, place) => ({
    place,
    name: content.places[place],
    ...Object.fromEntries(content.columns.map((column, index) => [column, cells[index]])),
  }));
  return { policy, measure, rows, shown: content.measures[measure] };
}

function amount(value, shown, signed = false) {
  if (value === null) return "–";
  const digits = { minimumFractionDigits: shown.digits, maximumFractionDigits: shown.digits };
  return (value * shown.scale).toLocaleString("en-US", { ...digits, signDisplay: signed ? "exceptZero" : "negative" });
}

const range = (low, high, shown) => (low < high && low !== null ? `${amount(low, shown)} to ${amount(high, shown)}` : "–");
const withUnit = (text, unit) => (unit ? `${text} (${unit})` : text);

function columns({ policy, shown }) {
  const level = [
    { key: "name", title: "County", words: true },
    { key: "estimate", title: withUnit("Estimate", shown.unit), text: (row) => amount(row.estimate, shown) },
    { key: "ci_low", title: "95% interval", text: (row) => range(row.ci_low, row.ci_high, shown) },
  ];
  const change = [
    { key: "change", title: withUnit("Change", shown.step), text: (row) => amount(row.change, shown, true) },
    { key: "change_low", title: "Its interval", text: (row) => range(row.change_low, row.change_high, shown) },
    { key: "verdict", title: "Verdict", words: true },
  ];
  return policy ? [...level, ...change] : level;
}

function drawTable(view) {
  const shown = columns(view), head = document.createElement("tr"), body = document.createElement("tbody");
  if (order.column >= shown.length) Object.assign(order, { column: 0, sign: 1 });
  shown.forEach((column, index) => {
    const cell = head.appendChild(document.createElement("th")), button = cell.appendChild(document.createElement("button"));
    cell.scope = "col";
    cell.classList.toggle("words", !!column.words);
    if (index === order.column) cell.setAttribute("aria-sort", order.sign > 0 ? "ascending" : "descending");
    button.textContent = column.title;
    button.addEventListener("click", () => {
      Object.assign(order, { column: index, sign: index === order.column ? -order.sign : 1 });
      drawTable(view);
      byId("places").querySelectorAll("button")[index].focus();
    });
  });
  const { key, words } = shown[order.column], [state, ...counties] = view.rows;
  const compare = words ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
  counties.sort((a, b) => (a[key] === null) - (b[key] === null) || order.sign * compare(a[key], b[key]));
  for (const row of [state, ...counties]) {
    const line = body.insertRow();
    for (const column of shown) {
      const cell = line.appendChild(document.createElement(column.key === "name" ? "th" : "td"));
      cell.textContent = column.words ? (row[column.key] ?? "–") : column.text(row);
      cell.classList.toggle("words", !!column.words);
      if (!column.words) cell.dataset.value = row[column.key] ?? "";
    }
  }
  byId("places").querySelector("thead").replaceChildren(head);
  byId("places").querySelector("tbody").replaceWith(body);
}

function describeMap({ policy, rows, shown }) {
  const [name, baseline] = [policy, 0].map((index) => `'${content.policies[index]}'`);
  const counties = rows.slice(1), clear = counties.filter((row) => row.verdict === "clear").length;
  byId("map-title").textContent = policy
    ? withUnit(`${shown.label}: change from ${baseline} to ${name}`, shown.step)
    : withUnit(`${shown.label} under ${name}`, shown.unit);
  byId("map-note").textContent = policy
    ? `The change is clear in ${clear} of ${counties.length} counties. Up to one in twenty can be so by chance.`
    : "Choose another policy to see what it would change.";
}

function shade(colours, position) {
  const [from, to] = position < 0.5 ? colours : colours.slice(1), part = position < 0.5 ? 2 * position : 2 * position - 1;
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  return `rgb(${[1, 3, 5].map((at) => Math.round(channel(from, at) * (1 - part) + channel(to, at) * part))})`;
}

function plot(id, traces, layout) {
  const common = { font: { family: "system-ui, sans-serif" }, dragmode: false, showlegend: false, height: 380 };
  const margin = { l: 10, r: 10, t: 10, b: 40 };
  Plotly.react(id, traces, { ...common, margin, ...layout }, { displayModeBar: false, responsive: true });
}

// A map where there are shapes, dots where there are centroids, and bars otherwise.
function drawMap({ policy, rows, shown }) {
  const key = policy ? "change" : "estimate", counties = rows.slice(1), { outlines, centres } = content;
  const values = counties.map((row) => (row[key] === null ? null : row[key] * shown.scale));
  const text = counties.map((row) => `${plain(row.name)}: ${amount(row[key], shown, policy > 0)}`);
  if (!centres) {
    const ranked = values.map((_, index) => index).sort((a, b) => values[a] - values[b]);
    const bars = { type: "bar", x: ranked.map((_, rank) => rank), y: ranked.map((index) => values[index]) };
    const names = { tickvals: bars.x, ticktext: ranked.map((index) => plain(counties[index].name)), automargin: true };
    const room = byId("map").clientWidth > 12 * ranked.length;
    const hover = { hovertext: ranked.map((index) => text[index]), hoverinfo: "text", marker: { color: BLUE } };
    const xaxis = room ? names : { showticklabels: false, title: { text: "Counties, in order" } };
    return plot("map", [{ ...bars, ...hover }], { xaxis, yaxis: { automargin: true } });
  }
  const known = values.filter((value) => value !== null), largest = Math.max(...known.map(Math.abs)) || 1;
  const signed = policy || known.some((value) => value < 0), colours = signed ? DIVERGING : RISING;
  const [cmin, cmax] = signed ? [-largest, largest] : [Math.min(...known), largest];
  const colour = (value) => (value === null ? MISSING : shade(colours, (value - cmin) / (cmax - cmin || 1)));
  const areas = (outlines ?? []).map(([x, y], index) => ({
    x, y, mode: "lines", fill: "toself", fillcolor: colour(values[index]), line: { color: GREY, width: 0.6 }, hoverinfo: "skip",
  }));
  const [x, y] = centres, colorscale = colours.map((each, index) => [index / 2, each]);
  const marker = { color: values.map(colour), size: 18, line: { color: GREY, width: 1 }, opacity: outlines ? 0 : 1 };
  const scale = { color: [cmin], cmin, cmax, colorscale, showscale: true, colorbar: { thickness: 12, len: 0.8 } };
  const latitude = (y.reduce((sum, each) => sum + each) / y.length) * (Math.PI / 180);
  plot(
    "map",
    [...areas, { x, y, mode: "markers", marker, hovertext: text, hoverinfo: "text" }, { x: [null], y: [null], mode: "markers", marker: scale }],
    { xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x", scaleratio: 1 / Math.cos(latitude) }, margin: { l: 0, r: 0, t: 0, b: 0 } },
  );
}

function drawForecast({ policy, measure, shown }) {
  const { dates, paths } = content.forecast;
  const [mean, low, high] = paths[policy][measure].map((path) => path.map((value) => (value === null ? null : value * shown.scale)));
  const line = (y, more) => ({ x: dates, y, mode: "lines", yhoverformat: `,.${shown.digits}f`, ...more });
  const edge = { line: { width: 0 }, hoverinfo: "skip" };
  const traces = [
    line(low, { ...edge, showlegend: false }),
    line(high, { ...edge, fill: "tonexty", fillcolor: "rgba(0,114,178,.15)", name: "95% interval" }),
    line(mean, { line: { color: BLUE }, name: plain(content.policies[policy]) }),
  ];
  if (policy) {
    const baseline = paths[0][measure][0].map((value) => (value === null ? null : value * shown.scale));
    traces.push(line(baseline, { line: { color: GREY, dash: "dash" }, name: plain(content.policies[0]) }));
  }
  byId("forecast-title").textContent = withUnit(`${shown.label}: the forecast for all counties`, shown.unit);
  byId("forecast-title").hidden = byId("forecast").hidden = false;
  const yaxis = { automargin: true, rangemode: "tozero", tickformat: ",~f" };
  plot("forecast", traces, { showlegend: true, legend: { orientation: "h", y: -0.2 }, hovermode: "x", xaxis: { type: "date" }, yaxis });
}

function draw() {
  const view = chosen();
  describeMap(view);
  drawTable(view);
  if (!window.Plotly) return;
  drawMap(view);
  if (content.forecast) drawForecast(view);
}

async function loadCharts() {
  const bytes = Uint8Array.from(atob(byId("charts").textContent), (character) => character.charCodeAt(0));
  const script = document.createElement("script");
  script.textContent = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
  document.head.append(script);
}

const choices = { policy: content.policies, measure: content.measures.map((each) => each.label), model: content.models };
for (const [id, names] of Object.entries(choices)) {
  byId(id).append(...names.map((name) => new Option(name)));
  byId(id).addEventListener("change", draw);
}
byId("model").parentElement.hidden = content.models.length < 2;
byId("explorer").hidden = false;
draw();
loadCharts().then(draw);
// For browsers whose style sheets cannot unfold a section.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((section) => (section.open = true)));
