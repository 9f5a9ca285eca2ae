// A panel is {title, lines: [text], charts: [chart]}.
// A chart is {xlabel, ylabel, logx, logy, x: [], y: [], curves: [{label, color, dash, x: [], y: []}]}.
// The points (x, y), by default those of the first curve, set the axes. A null in a curve breaks it.

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function evenTicks(low, high) {
  const rough = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function logTicks(low, high) {
  if (high - low < 0.8) return evenTicks(10 ** low, 10 ** high).filter((tick) => tick > 0);
  const ticks = [];
  const stride = Math.ceil((high - low) / 5);
  for (let power = Math.floor(low); power <= high; power += stride) {
    ticks.push(...(high - low < 2.2 ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
  }
  return ticks.filter((tick) => Math.log10(tick) >= low && Math.log10(tick) <= high);
}

function axis(values, log, from, to) {
  const transform = log ? Math.log10 : (value) => value;
  const finite = values.filter((value) => value !== null).map(transform).filter(Number.isFinite);
  let low = finite.length ? finite.reduce((a, b) => Math.min(a, b)) : 0;
  let high = finite.length ? finite.reduce((a, b) => Math.max(a, b)) : 1;
  const margin = 0.06 * (high - low) || 0.1 * Math.abs(high) || 0.5;
  [low, high] = [low - margin, high + margin];
  const place = (value) => from + ((transform(value) - low) / (high - low)) * (to - from);
  return { place, ticks: log ? logTicks(low, high) : evenTicks(low, high) };
}

function tickText(value) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(6));
  return size >= 1e6 || (size > 0 && size < 1e-3) ? rounded.toExponential() : String(rounded);
}

function drawChart(given) {
  const chart = { x: given.curves[0]?.x, y: given.curves[0]?.y, ...given };
  const [left, right, top, bottom] = [62, 450, 22, 210];
  const x = axis(chart.x, chart.logx, left, right);
  const y = axis(chart.y, chart.logy, bottom, top);
  const text = (at, words, anchor = "middle") => svg("text", { ...at, "text-anchor": anchor }, words);
  const stroke = (curve) => ({ stroke: curve.color, "stroke-dasharray": curve.dash, "stroke-width": 1.8, fill: "none" });
  const points = (xs, ys) => xs.map((value, i) => (ys[i] === null ? [NaN] : [x.place(value), y.place(ys[i])]));
  const drawable = (point) => point.every(Number.isFinite);
  const path = (curve) => points(curve.x, curve.y)
    .map((point, i, all) => (drawable(point) ? `${i && drawable(all[i - 1]) ? "L" : "M"}${point}` : ""))
    .join("");
  const [width, height] = [right - left, bottom - top];
  return svg("svg", { viewBox: "0 0 464 250", role: "img", "aria-label": `${chart.ylabel} against ${chart.xlabel}` },
    svg("path", { d: `M${left},${top}V${bottom}H${right}`, stroke: "#444", fill: "none" }),
    ...x.ticks.map((tick) => text({ x: x.place(tick), y: bottom + 15 }, tickText(tick))),
    ...y.ticks.map((tick) => text({ x: left - 5, y: y.place(tick) + 4 }, tickText(tick), "end")),
    text({ x: left + width / 2, y: bottom + 34 }, chart.xlabel),
    text({ transform: `translate(12,${top + height / 2}) rotate(-90)` }, chart.ylabel),
    // The inner svg clips the curves to the axes.
    svg("svg", { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` },
      ...points(chart.x, chart.y).filter(drawable).map(([cx, cy]) => svg("circle", { cx, cy, r: 2.6, fill: "#777" })),
      ...chart.curves.map((curve) => svg("path", { d: path(curve), ...stroke(curve) }))),
    ...chart.curves.filter((curve) => curve.label).flatMap((curve, i) => [
      svg("path", { d: `M${left + 130 * i},8h26`, ...stroke(curve) }),
      text({ x: left + 130 * i + 30, y: 12 }, curve.label, "start"),
    ]));
}

for (const section of document.querySelectorAll("section.panels")) {
  const shown = section.querySelector(".shown");
  const draw = (panel) => element("article", { className: "panel" },
    element("h3", { textContent: panel.title }),
    ...panel.lines.map((line) => element("p", { textContent: line })),
    ...panel.charts.map(drawChart));
  const panels = JSON.parse(section.querySelector("script").textContent);
  pager(shown, panels, 6, (panel) => panel.title, (page) => shown.replaceChildren(...page.map(draw)));
}
