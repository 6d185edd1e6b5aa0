// Curves and scatter plots that say what is under the pointer, and give their numbers as a table.
//
// `plot` holds the axes' names and the marked `series`. `crowd` holds all regions, as curves or
// as dots; it is sent apart, since it stays when the selection changes.
const MOST_ROWS = 500;

const nearest = (items, distance) =>
  items.reduce((best, item) => (best === undefined || distance(item) < distance(best) ? item : best), undefined);
const places = (values) => [...values.keys()].filter((i) => values[i] != null);

function line(xs, ys, { x, y }) {
  const step = (value, i) => `${i && ys[i - 1] != null ? "L" : "M"}${x(xs[i]).toFixed(1)},${y(value).toFixed(1)}`;
  return ys.map((value, i) => (value == null ? "" : step(value, i))).join("");
}

function band(xs, [lower, upper], { x, y }) {
  const runs = [[]];
  xs.forEach((_, i) => (lower[i] == null || upper[i] == null ? runs.push([]) : runs.at(-1).push(i)));
  const edge = (run, values) => run.map((i) => `${x(xs[i]).toFixed(1)},${y(values[i]).toFixed(1)}`);
  const area = (run) => `M${[...edge(run, lower), ...edge(run, upper).reverse()].join("L")}Z`;
  return runs.filter((run) => run.length).map(area).join("");
}

function drawSeries(series, scale) {
  const group = make("g", { style: `color:${series.colour}` });
  for (const edges of series.bands) {
    group.append(make("path", { class: "sl-band", d: band(series.x, edges, scale), opacity: series.shade }));
  }
  if (series.line) {
    group.append(make("path", { class: "sl-curve", d: line(series.x, series.y, scale), "stroke-dasharray": series.dashes }));
  }
  for (const i of series.dots ? places(series.y) : []) {
    const r = series.x.length < 30 ? 3.2 : 1.8;
    group.append(make("circle", { cx: scale.x(series.x[i]), cy: scale.y(series.y[i]), r, fill: "currentColor" }));
  }
  return group;
}

function drawCrowd(crowd, plot, scale) {
  if (crowd.curves) {
    const opacity = Math.min(Math.max(17 / crowd.curves.length, plot.series.length ? 0.06 : 0.14), 0.4);
    return crowd.curves.map((ys) => make("path", { class: "sl-crowd", d: line(crowd.x, ys, scale), opacity }));
  }
  const r = Math.min(Math.max(40 / Math.sqrt(crowd.x.length), 1.4), 3.2);
  const dot = (i, radius, kind) => make("circle", { class: kind, cx: scale.x(crowd.x[i]), cy: scale.y(crowd.y[i]), r: radius });
  const marked = plot.marked.filter((i) => crowd.y[i] != null);
  return [...places(crowd.y).map((i) => dot(i, r, "sl-dot")), ...marked.map((i) => dot(i, r + 3, "sl-ring"))];
}

/** The rows of the table, the first being its heading. */
function numbers(plot, crowd) {
  if (crowd.y) return [["Region", plot.xlabel, plot.ylabel], ...crowd.names.map((name, i) => [name, crowd.x[i], crowd.y[i]])];
  if (!plot.series.length && crowd.curves) {
    return [["Region", ...crowd.texts], ...crowd.curves.map((ys, i) => [crowd.names[i], ...ys])];
  }
  const columns = plot.series.flatMap((series) => {
    const edges = series.bands.length ? [["lower", series.bands[0][0]], ["upper", series.bands[0][1]]] : [];
    const byX = (values) => new Map(series.x.map((x, i) => [x, values[i]]));
    return [[series.label || "estimate", series.y], ...edges].map(([name, values]) => [name, byX(values)]);
  });
  const texts = new Map(plot.series.flatMap((series) => series.x.map((x, i) => [x, series.texts[i]])));
  const rows = [...texts.keys()].sort((a, b) => a - b).map((x) => [texts.get(x), ...columns.map(([, byX]) => byX.get(x))]);
  return [[plot.xlabel, ...columns.map(([name]) => name)], ...rows];
}

function render({ model, el }) {
  const [plot, crowd] = [() => model.get("plot"), () => model.get("crowd")];
  const [ylabel, xlabel, legend] = ["sl-ylabel", "sl-xlabel", "sl-key"].map((kind) => make("div", { class: kind }));
  const readout = make("div", { class: "sl-pointed", "aria-live": "polite" });
  const svg = make("svg", { role: "img", tabindex: 0 });
  const table = make("div", { class: "sl-numbers", hidden: true, tabindex: 0 });
  const asTable = make("button", { class: "sl-small", "aria-pressed": "false", onclick: toggleTable }, "Table");
  const copy = make("button", { class: "sl-small", hidden: true, onclick: copyTable }, "Copy");
  const enlarge = make("button", { class: "sl-small", "data-enlarge": true }, make("span", {}, "Enlarge"), make("span", {}, "Close"));
  const head = make("div", { class: "sl-plot-head" }, ylabel, copy, asTable, enlarge);
  const drawing = make("div", { class: "sl-drawing" }, legend, svg, xlabel, readout);
  el.append(make("div", { class: "sl-plot sl-chart" }, head, drawing, table));
  const cursor = make("g", { class: "sl-cursor" });
  let scale, pointed, drawnAt;

  function draw() {
    const [{ series, name, ...axes }, all] = [plot(), crowd()];
    if (!series) return;
    [ylabel.textContent, xlabel.textContent] = [axes.ylabel, axes.xlabel];
    svg.setAttribute("aria-label", name);
    const named = series.length > 1 || all.curves ? series.filter((one) => one.label) : [];
    const key = (one) => make("i", { class: one.line ? (one.dashes ? "sl-dashed" : "") : "sl-dotted", style: `color:${one.colour}` });
    legend.replaceChildren(...named.map((one) => make("span", {}, key(one), one.label)));
    if (!table.hidden) drawTable();
    point();
    drawnAt = `${svg.clientWidth} ${svg.clientHeight}`;
    if (!svg.clientWidth) {
      sizes.unobserve(drawing); // it may be back at its old size before the observer has looked
      return sizes.observe(drawing);
    }

    const xRange = extent([all.x, ...series.map((one) => one.x), [axes.mark]], 0.03);
    let yRange = extent([all.y, ...(all.curves ?? []), ...series.flatMap((one) => [one.y, ...one.bands.flat()])], 0.05);
    const half = (yRange[1] - yRange[0]) / 2;
    if (yRange[0] - half < 0 && 0 < yRange[1] + half) yRange = extent([yRange, [0]], 0.01);
    svg.replaceChildren();
    scale = drawAxes(svg, xRange, yRange, axes.xkind);
    if (all.x) svg.append(make("g", {}, drawCrowd(all, plot(), scale)));
    if (axes.guide) svg.append(make("path", { class: "sl-guide", d: line(axes.guide.x, axes.guide.y, scale) }));
    const upright = (value, from, kind) =>
      make("line", { class: kind, x1: scale.x(value), x2: scale.x(value), y1: from, y2: scale.bottom });
    if (axes.mark != null) svg.append(upright(axes.mark, scale.top, "sl-mark"));
    const inside = (value) => xRange[0] <= value && value <= xRange[1];
    svg.append(...(axes.rug ?? []).filter(inside).map((value) => upright(value, scale.bottom - 6, "sl-rug")));
    svg.append(...series.map((one) => drawSeries(one, scale)), cursor);
  }

  function drawTable() {
    const [heading, ...rows] = numbers(plot(), crowd());
    const cells = ([name, ...values]) => [make("th", { scope: "row" }, name), ...values.map((v) => make("td", {}, formatted(v)))];
    const body = make("tbody", {}, rows.slice(0, MOST_ROWS).map((row) => make("tr", {}, cells(row))));
    const top = make("thead", {}, make("tr", {}, heading.map((text) => make("th", {}, text))));
    table.replaceChildren(make("table", { class: "sl-table" }, top, body));
    if (rows.length > MOST_ROWS) table.append(make("p", { class: "sl-help" }, `The first ${MOST_ROWS} of ${rows.length} rows. Copy takes all.`));
  }

  function toggleTable() {
    [drawing.hidden, table.hidden, copy.hidden] = [table.hidden, !table.hidden, !table.hidden];
    asTable.setAttribute("aria-pressed", !table.hidden);
    draw();
  }

  function copyTable() {
    navigator.clipboard?.writeText(numbers(plot(), crowd()).map((row) => row.join("\t")).join("\n"));
  }

  /** Name the point `at`: an x of the marked series, or a region of the crowd with a place on it. */
  function point(at) {
    pointed = at;
    readout.classList.toggle("sl-live", Boolean(at));
    cursor.replaceChildren();
    const [{ series, xlabel, ylabel }, all] = [plot(), crowd()];
    if (!at) return readout.replaceChildren(make("span", { class: "sl-help" }, "Point at the plot, or use the arrow keys on it."));
    const ring = (x, y) => cursor.append(make("circle", { cx: scale.x(x), cy: scale.y(y), r: 4.5 }));
    const bold = (text) => make("b", {}, text);
    if (at.region !== undefined) {
      const [x, y] = all.y ? [all.x[at.region], all.y[at.region]] : [all.x[at.place], all.curves[at.region][at.place]];
      ring(x, y);
      const across = all.y ? formatted(x) : all.texts[at.place];
      return readout.replaceChildren(bold(all.names[at.region]), ` · ${xlabel}: `, bold(across), ` · ${ylabel}: `, bold(formatted(y)));
    }
    cursor.append(make("line", { x1: scale.x(at.x), x2: scale.x(at.x), y1: scale.top, y2: scale.bottom }));
    readout.replaceChildren();
    for (const one of series) {
      const i = one.x.indexOf(at.x);
      if (one.y[i] == null) continue;
      if (!readout.firstChild) readout.append(`${xlabel}: `, bold(one.texts[i]));
      ring(at.x, one.y[i]);
      const [lower, upper] = (one.bands[0] ?? []).map((edge) => formatted(edge[i]));
      readout.append(` · ${one.label || "Estimate"}: `, bold(formatted(one.y[i])), lower && upper ? ` (${one.level}band ${lower} to ${upper})` : "");
    }
  }

  /** All that can be pointed at, from left to right. */
  function stops() {
    const [{ series }, all] = [plot(), crowd()];
    if (all.y) return places(all.y).sort((a, b) => all.x[a] - all.x[b]).map((region) => ({ region, x: all.x[region], y: all.y[region] }));
    if (!series.length) return (all.curves ?? []).flatMap((ys, region) => places(ys).map((place) => ({ region, place, x: all.x[place], y: ys[place] })));
    const xs = new Set(series.flatMap((one) => places(one.y).map((i) => one.x[i])));
    return [...xs].sort((a, b) => a - b).map((x) => ({ x }));
  }

  function follow(event) {
    const box = svg.getBoundingClientRect();
    const away = ({ x, y }) => Math.hypot(scale.x(x) - event.clientX + box.x, y === undefined ? 0 : scale.y(y) - event.clientY + box.y);
    if (scale) point(nearest(stops(), away));
  }
  const select = (event) => pointed?.region !== undefined && model.send({ region: pointed.region, extending: extending(event) });
  svg.addEventListener("pointermove", follow);
  svg.addEventListener("pointerleave", () => point());
  svg.addEventListener("click", (event) => (follow(event), select(event)));
  svg.addEventListener("keydown", (event) => {
    const all = stops();
    const here = all.findIndex((stop) => stop.x === pointed?.x && stop.region === pointed?.region);
    const next = { ArrowRight: here + 1, ArrowLeft: here < 0 ? all.length - 1 : here - 1, Home: 0, End: all.length - 1 }[event.key];
    if (next !== undefined) point(all[next] ?? pointed);
    else if (event.key === "Enter") select(event);
    else return;
    event.preventDefault();
  });

  const sizes = new ResizeObserver(() => drawnAt !== `${svg.clientWidth} ${svg.clientHeight}` && draw());
  sizes.observe(drawing);
  let frame; // both traits may change in one message
  const redraw = () => (frame ??= Promise.resolve().then(() => ((frame = undefined), draw())));
  for (const name of ["plot", "crowd"]) model.on(`change:${name}`, redraw);
  draw();
  return () => sizes.disconnect();
}

export default { render };
