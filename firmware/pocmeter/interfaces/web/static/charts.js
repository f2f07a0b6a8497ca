// Small SVG charts, drawn at the width they are shown at so that their text stays legible.
import { fill, h, svg } from "./dom.js";
import { brief, t } from "./words.js";

const MARGIN = { left: 44, right: 10, top: 20, bottom: 22 };
const PHASE_COLOUR = { 1: "s0", 2: "s1", 3: "s2", N: "s3" };

/** The class that colours a channel or phase, such as "U12", "I2" or "L3". */
export const colour = (name) => PHASE_COLOUR[name[1]];

const resized = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (!target.isConnected) resized.unobserve(target);
    else if (target.drawnAt !== target.clientWidth) target.redraw();
  }
});

/** An element with `plot(draw)`, where `draw(width)` gives its children. */
export function figure() {
  const element = h("figure");
  let draw = () => [];
  element.redraw = () => {
    element.drawnAt = element.clientWidth;
    if (element.drawnAt) fill(element, draw(element.drawnAt));
  };
  element.plot = (next) => {
    draw = next;
    element.redraw();
    return element;
  };
  resized.observe(element);
  return element;
}

export function ticks(low, high, most) {
  const rough = (high - low) / Math.max(most, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step || 0);
}

function extent(arrays, fromZero) {
  let [low, high] = fromZero ? [0, 0] : [Infinity, -Infinity];
  for (const value of arrays.flat()) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (!(high >= low)) return [0, 1];
  const room = 0.06 * (high - low || Math.abs(high) || 1);
  return [low === 0 ? 0 : low - room, high + room];
}

export const legend = (entries) =>
  h("figcaption", {}, entries.map(([tone, text]) => h("span", {}, h("i", { class: tone }), text)));

/** Axes and grid. `x` and `y` turn values into pixels. */
function frame(width, height, [x0, x1], [y0, y1], xTicks, unit) {
  const x = (value) => MARGIN.left + ((value - x0) / (x1 - x0)) * (width - MARGIN.left - MARGIN.right);
  const y = (value) => height - MARGIN.bottom - ((value - y0) / (y1 - y0)) * (height - MARGIN.top - MARGIN.bottom);
  const canvas = svg("svg", { width, height, role: "img", "aria-label": unit },
    svg("text", { x: 0, y: 11 }, unit),
    ticks(y0, y1, 5).map((value) => [
      svg("path", { class: "grid", d: `M${x(x0)},${y(value)}H${x(x1)}` }),
      svg("text", { x: MARGIN.left - 5, y: y(value) + 4, "text-anchor": "end" }, brief(value, 5)),
    ]),
    xTicks.map(([value, text]) => svg("text", { x: x(value), y: height - 5, "text-anchor": "middle" }, text)));
  return { canvas, x, y };
}

/** Runs of indices that have a value: a gap in the data stays a gap in the line. */
function runs(values) {
  const found = [[]];
  values.forEach((value, index) => (value == null ? found.push([]) : found.at(-1).push(index)));
  return found.filter((run) => run.length);
}

/** A limit far from the curves would flatten them, so it then stands in the legend alone. */
function rangeWith(limits, values, fromZero) {
  const [low, high] = extent(values, fromZero);
  const near = limits.filter((limit) => Math.max(limit - high, low - limit) <= 4 * (high - low));
  return [extent([...values, near], fromZero), near];
}

/**
 * Lines: `series` are {name, x, y, low?, high?, label?, tone?}. Optional: `limits`, `fromZero`,
 * `span`, `xTicks(low, high, most)`, `xText(x)` for the pointer, `marks` as {from, to, tone, text,
 * strip?}, and `onSpan(from, to)`, which is called when a stretch is dragged over.
 */
export const lines = ({ series, unit, limits = [], marks = [], fromZero, span: given, xTicks, xText, xUnit, onSpan, height = 210 }) => (width) => {
  const span = given ?? [Math.min(...series.map((s) => s.x[0])), Math.max(...series.map((s) => s.x.at(-1)))];
  if (!(span[1] > span[0])) span[1] = span[0] + 1;
  const [range, drawnLimits] = rangeWith(limits, series.flatMap((s) => [s.low ?? s.y, s.high ?? []]), fromZero);
  const most = Math.floor(width / 75);
  const labels = xTicks?.(...span, most) ?? ticks(...span, most).map((v) => [v, `${brief(v, 5)} ${xUnit}`]);
  const { canvas, x, y } = frame(width, height, span, range, labels, unit);
  const area = { y: MARGIN.top, height: height - MARGIN.top - MARGIN.bottom };
  for (const { from, to, tone, strip } of marks) {
    const place = { x: x(from), width: Math.max(x(to) - x(from), 3), ...(strip ? { y: MARGIN.top - 8, height: 8 } : area) };
    canvas.append(svg("rect", { class: `mark ${tone}`, ...place }));
  }
  const toneOf = ({ name, tone }) => tone ?? colour(name);
  for (const each of series) {
    const { x: xs, y: ys, low, high } = each;
    const points = (run, values) => run.map((k) => `${x(xs[k]).toFixed(1)},${y(values[k]).toFixed(1)}`);
    const band = low && runs(ys).map((run) => `M${[...points(run, high), ...points(run, low).reverse()].join("L")}Z`);
    if (band) canvas.append(svg("path", { class: `band ${toneOf(each)}`, d: band.join("") }));
    const d = runs(ys).map((run) => `M${points(run, ys).join("L")}h0`).join("");
    canvas.append(svg("path", { class: `line ${toneOf(each)}`, d }));
    const dotted = runs(ys).filter((run) => run.length === 1 || xs.length < width / 12).flat();
    canvas.append(svg("path", { class: `dots ${toneOf(each)}`, d: points(dotted, ys).map((point) => `M${point}h0`).join("") }));
  }
  for (const limit of drawnLimits) {
    canvas.append(svg("path", { class: "line dashed limit", d: `M${x(span[0])},${y(limit)}H${x(span[1])}` }));
  }
  const caption = legend([
    ...series.map((each) => [toneOf(each), each.label ?? each.name]),
    ...(limits.length ? [["limit", `${t("Limit")} ${limits.map((limit) => brief(limit, 4)).join(" / ")} ${unit}`]] : []),
    ...new Map(marks.map(({ kind, tone, text }) => [kind ?? text, [tone, kind ?? text]])).values(),
  ]);
  const readout = (at) => {
    const nearest = ({ x: xs }) => xs.reduce((best, each, k) => (Math.abs(each - at) < Math.abs(xs[best] - at) ? k : best), 0);
    const snapped = series[0].x[nearest(series[0])];
    const reach = (span[1] - span[0]) / 150;
    const texts = marks.filter(({ from, to }) => from - reach <= at && at <= to + reach).map(({ text }) => text);
    return [snapped, [
      ["", xText?.(snapped) ?? `${brief(snapped, 5)} ${xUnit}`],
      ...series.map((each) => [toneOf(each), valueText(each, nearest(each), unit)]),
      ...[...new Set(texts)].map((text) => ["", text]),
    ]];
  };
  followPointer(canvas, x, span, area, readout, onSpan);
  return [canvas, caption];
};

function valueText({ name, label = name, y, low, high }, k, unit) {
  const [least, most] = [low, high].map((values) => brief(values?.[k], 5));
  return `${label}: ${brief(y[k], 5)} ${unit}${least === most ? "" : ` (${least} … ${most})`}`;
}

/** Shows the values under a mouse or a tap, and reports a drag. */
function followPointer(canvas, x, [first, last], area, readout, onSpan) {
  const shade = svg("rect", { class: "band s2", ...area });
  const cursor = svg("g", { class: "readout" });
  const pixel = (event) => Math.min(Math.max(event.clientX - canvas.getBoundingClientRect().left, x(first)), x(last));
  const value = (at) => first + ((at - x(first)) / (x(last) - x(first))) * (last - first);
  let from = null;
  const show = (event) => {
    const [at, rows] = readout(value(pixel(event)));
    const ground = svg("rect", { class: "ground", rx: 4, y: area.y, height: 16 * rows.length + 8 });
    const text = svg("g", {}, rows.map(([tone, words], row) => [
      tone && svg("rect", { class: `solid ${tone}`, x: 6, y: area.y + 8 + 16 * row, width: 8, height: 8 }),
      svg("text", { x: tone ? 18 : 6, y: area.y + 16 * (row + 1) }, words),
    ]));
    const box = svg("g", {}, ground, text);
    canvas.append(fill(cursor, svg("path", { class: "line", d: `M${x(at)},${area.y}v${area.height}` }), box));
    const width = text.getBBox().width + 12;
    const left = x(at) > (x(first) + x(last)) / 2 ? x(at) - width - 8 : x(at) + 8;
    ground.setAttribute("width", width);
    box.setAttribute("transform", `translate(${Math.max(0, Math.min(left, x(last) - width))})`);
  };
  const release = () => {
    from = null;
    shade.remove();
  };
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    if (onSpan) from = pixel(event);
    canvas.setPointerCapture(event.pointerId);
    show(event);
  };
  canvas.onpointermove = (event) => {
    if (from != null) {
      shade.setAttribute("x", Math.min(from, pixel(event)));
      shade.setAttribute("width", Math.abs(from - pixel(event)));
      canvas.append(shade);
    }
    show(event);
  };
  canvas.onpointerup = (event) => {
    const ends = [from ?? pixel(event), pixel(event)].sort((a, b) => a - b);
    release();
    if (ends[1] - ends[0] <= 12) return;
    cursor.remove();
    onSpan(...ends.map(value));
  };
  // A finger that lifts leaves its values standing, as it hid them.
  canvas.onpointerleave = (event) => event.pointerType === "mouse" && cursor.remove();
  canvas.onpointercancel = () => {
    release();
    cursor.remove();
  };
}

/** Bars by order: `series` are {name, values}, and `limits` is indexed by order too. */
export const bars = ({ series, unit, limits = [], lastOrder }) => (width) => {
  const orders = Array.from({ length: lastOrder - 1 }, (_, k) => k + 2);
  const pick = (values) => orders.map((order) => values[order]);
  const range = extent([...series.map(({ values }) => pick(values)), pick(limits)], true);
  const labels = orders.filter((order) => (width > 520 ? order % 2 : order % 4 === 1)).map((o) => [o, `${o}`]);
  const { canvas, x, y } = frame(width, 210, [1.4, lastOrder + 0.6], range, labels, unit);
  const slot = 0.84 * (x(1) - x(0));
  series.forEach(({ name, values }, index) => {
    const bar = (order) =>
      `M${x(order) + slot * (index / series.length - 0.5)},${y(0)}V${y(values[order])}h${slot / series.length}V${y(0)}Z`;
    const d = orders.filter((order) => values[order] != null).map(bar).join("");
    canvas.append(svg("path", { class: `solid ${colour(name)}`, d }));
  });
  const marks = orders.filter((o) => limits[o] != null).map((o) => `M${x(o) - slot / 2},${y(limits[o])}h${slot}`);
  canvas.append(svg("path", { class: "line limit", d: marks.join("") }));
  const entries = series.map(({ name }) => [colour(name), name]);
  return [canvas, legend(marks.length ? [...entries, ["limit", t("Limit")]] : entries)];
};

/** A disc with 0° to the right and angles counter-clockwise. `at(share, degrees)` is a point. */
function disc(width, label, rings) {
  const size = Math.min(width, 340);
  const radius = size / 2 - 30;
  const at = (share, degrees) => [
    size / 2 + share * radius * Math.cos((degrees * Math.PI) / 180),
    size / 2 - share * radius * Math.sin((degrees * Math.PI) / 180),
  ];
  const circle = (share, tone) => svg("circle", { class: tone, cx: size / 2, cy: size / 2, r: share * radius });
  const canvas = svg("svg", { width: size, height: size, role: "img", "aria-label": label },
    [...rings, 1].map((share) => circle(share, "grid")),
    [0, 30, 60, 90, 120, 150].map((a) => svg("path", { class: "grid", d: `M${at(1, a)}L${at(-1, a)}` })));
  const write = (text, share, degrees, tone) => {
    const [x, y] = at(share, degrees);
    canvas.append(svg("text", { x, y: y + 4, class: tone, "text-anchor": "middle" }, text));
  };
  return { canvas, at, circle, write };
}

/** `phasors` maps channel names to {magnitude, angle_deg}. U1 points up, as on other meters. */
export const phasorDiagram = (phasors) => (width) => {
  const { canvas, at, write } = disc(width, t("Phasors"), [0.5]);
  const shown = Object.entries(phasors).filter(([, phasor]) => phasor.angle_deg != null && phasor.magnitude);
  for (const [name, { magnitude, angle_deg }] of shown) {
    const largest = Math.max(...shown.filter(([other]) => other[0] === name[0]).map(([, p]) => p.magnitude));
    const [share, angle] = [((name[0] === "U" ? 1 : 0.68) * magnitude) / largest, angle_deg + 90];
    if (share < 0.04) continue;
    const barb = (side) => at(Math.hypot(share - 0.08, 0.035), angle + (side * Math.atan2(0.035, share - 0.08) * 180) / Math.PI);
    const style = name[0] === "U" ? "" : "thick";
    canvas.append(
      svg("path", { class: `line ${style} ${colour(name)}`, d: `M${at(0, 0)}L${at(Math.max(share - 0.05, 0), angle)}` }),
      svg("path", { class: `solid ${colour(name)}`, d: `M${at(share, angle)}L${barb(1)}L${barb(-1)}Z` }));
    write(name, share + 0.12, angle + (name[0] === "U" ? 0 : -6), `name ${colour(name)}`);
  }
  return canvas;
};

/** Clouds of phasors: `series` are {name, magnitude, angle_deg}. */
export const polar = ({ series, unit, limit }) => (width) => {
  const [, largest] = extent([...series.map(({ magnitude }) => magnitude), [limit]], true);
  const rings = ticks(0, largest, 4).slice(1);
  const { canvas, at, circle, write } = disc(width, unit, rings.map((ring) => ring / largest));
  for (const { name, magnitude, angle_deg } of series) {
    const dots = magnitude.flatMap((size, k) => (size == null ? [] : `M${at(size / largest, angle_deg[k])}h0`));
    canvas.append(svg("path", { class: `dots ${colour(name)}`, d: dots.join("") }));
  }
  if (limit != null) canvas.append(circle(limit / largest, "line dashed limit"));
  for (const ring of rings) write(`${brief(ring)} ${unit}`, ring / largest, 75);
  for (const angle of [0, 90, 180, -90]) write(`${brief(angle)}°`, 1.12, angle);
  return canvas;
};

/** Sampled voltages and currents, as two charts. */
export function waveforms([voltages, currents], { channels, sample_rate, first_s = 0 }) {
  for (const [target, letter, unit] of [[voltages, "U", "V"], [currents, "I", "A"]]) {
    const series = Object.entries(channels).filter(([name]) => name[0] === letter).sort()
      .map(([name, y]) => ({ name, y, x: y.map((_, k) => 1000 * (first_s + k / sample_rate)) }));
    target.plot(series.length ? lines({ series, unit, xUnit: "ms", height: 170 }) : () => []);
  }
}
