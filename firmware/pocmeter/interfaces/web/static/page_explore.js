// Any quantity and span of a campaign over time; its exclusions; events with their waveforms.
import { call, session } from "./api.js";
import { figure, lines, polar, waveforms } from "./charts.js";
import { button, card, fill, h, labelled, muted, note, select, table, toast } from "./dom.js";
import { EVENTS, INTERVALS, brief, campaignName, fromWallClock, moment, number, t, wallClock, within } from "./words.js";

const SECOND = 1e6;
const MINUTE = 60 * SECOND;
const SHORTEST_SPAN = 15 * SECOND;
const TICK_MINUTES = [0.05, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 180, 360, 720, 1440, 2880, 10080, 43200];

const QUANTITIES = {
  harmonic: within("plot", "Harmonics"),
  rms: within("plot", "Voltage and current (RMS)"),
  power: within("plot", "Power"),
  thd: within("plot", "Distortion (THD)"),
  flicker: within("plot", "Flicker"),
  unbalance: within("plot", "Unbalance"),
  frequency: within("plot", "Frequency"),
};
const titles = (facts) => ({
  harmonic_current: t("Current, order {order}", facts),
  harmonic_voltage: t("Voltage, order {order}", facts),
  voltage: within("plot", "Voltage"),
  current: within("plot", "Current"),
  line_voltage: within("plot", "Voltage between phases"),
  active: within("plot", "Active power"),
  reactive: within("plot", "Reactive power of the fundamental"),
  apparent: within("plot", "Apparent power"),
  voltage_thd: within("plot", "THD of the voltage"),
  current_thd: within("plot", "THD of the current"),
  pst: within("plot", "Short-term flicker Pst"),
  plt: within("plot", "Long-term flicker Plt"),
  voltage_unbalance: within("plot", "Voltage unbalance"),
  current_unbalance: within("plot", "Current unbalance"),
  frequency: QUANTITIES.frequency,
});
const NEGATIVE = { tone: "s0", label: within("plot", "Negative sequence") };
const ZERO = { tone: "s2", label: within("plot", "Zero sequence") };
/** The curves that belong to no phase. */
const WHOLE = {
  total: { tone: "s3", label: within("plot", "Total") },
  f: { tone: "s0" }, u2: NEGATIVE, i2: NEGATIVE, u0: ZERO, i0: ZERO,
};
const MARKS = {
  gap: { tone: "band", text: within("plot", "Gap") },
  flagged: { tone: "band s1", text: within("plot", "Flagged") },
  ...Object.fromEntries(Object.entries(EVENTS).map(([kind, text]) =>
    [kind, { tone: "solid limit", strip: true, kind: t("Event"), text }])),
};
const EXCLUDED = within("plot", "Excluded");

const instant = (us) => `${new Date(us / 1000).toISOString().slice(0, 19)}Z`;
const timeInput = (name, more) => h("input", { type: "datetime-local", step: 1, name, ...more });

/**
 * With `only`, it shows values that cannot be changed, from the routes under `only.path` with
 * `only.query`, and opens at its `quantity`, `order`, `start` and `end`.
 */
export async function explorePage(root, { signal, status, only }) {
  const { campaigns } = only ? { campaigns: [{ id: "current" }] } : await call("campaigns", { signal });
  if (!campaigns.length) return fill(root, card(t("Explore"), muted(t("Nothing has been recorded yet."))));
  const [charts, events] = [h("div", { class: "columns wide", id: "series" }), h("div", { class: "columns", id: "events" })];
  const exclusions = h("div", { class: "stack wide", id: "exclusions" });
  const [loadPlot, loadEvents] = [loader(charts, signal), loader(events, signal)];
  const [start, end] = ["start", "end"].map((name) => timeInput(name, { onchange: () => choose({ start: start.value, end: end.value }) }));
  const quantity = select(Object.entries(QUANTITIES), only?.quantity ?? "harmonic", { name: "quantity", onchange: () => updatePlot() });
  const orders = Array.from({ length: 50 }, (_, k) => [k + 1, k ? `${k + 1}` : `1 (${t("Fundamental")})`]);
  const order = select(orders, (only ? only.order : status.standing.worst_order) || 5, { name: "order", onchange: () => updatePlot() });
  const phase = select([["", t("All")], ["1", "L1"], ["2", "L2"], ["3", "L3"], ["N", "N"]], "", { name: "phase", onchange: () => draw() });
  const dragging = select([["zoom", within("dragging", "Zooms in")], ["exclude", within("dragging", "Excludes")]], "zoom", { name: "dragging" });
  const opened = campaigns.find(({ id }) => id === sessionStorage.getItem("campaign")) ?? campaigns[0];
  const campaign = select(campaigns.map((each) => [each.id, campaignName(each)]), opened.id, { onchange: () => setSpan() });
  let [plot, span] = [null, {}];

  const ask = (what, query) => (stop) =>
    call(`${only?.path ?? `campaigns/${campaign.value}`}/${what}`, { query: { ...only?.query, ...query }, signal: stop });
  async function changeExclusions(path, options) {
    await call(`campaigns/${campaign.value}/${path}`, options);
    updatePlot();
  }
  const onSpan = (from, to) => (dragging.value === "zoom"
    ? setSpan(from, to)
    : askToExclude(from, to, plot.timezone, (body) => changeExclusions("exclusions", { method: "POST", body })));
  function draw() {
    if (!plot) return;
    fill(charts, plotView(plot, phase.value, onSpan, !only));
    fill(exclusions, exclusionsView(plot, only ? null : (index) => changeExclusions(`exclusions/${index}`, { method: "DELETE" })));
  }
  function updatePlot() {
    order.disabled = quantity.value !== "harmonic";
    loadPlot(ask("plot", { quantity: quantity.value, order: order.value, ...span }), (data) => {
      plot = data;
      draw();
    });
  }
  function choose(chosen) {
    span = chosen;
    updatePlot();
    loadEvents(ask("events", span), (data) => fill(events, eventsView(data, ask, signal)));
  }
  /** The meter is asked in UTC, since a local time is ambiguous when the clocks go back. */
  function setSpan(from, to) {
    const lack = to ? Math.max(SHORTEST_SPAN - (to - from), 0) / 2 : 0;
    [from, to] = [from && from - lack, to && to + lack];
    [start.value, end.value] = [from, to].map((us) => (us ? wallClock(us, plot.timezone) : ""));
    choose({ start: from && instant(from), end: to && instant(to) });
  }
  const last = (minutes) => () => plot && setSpan(plot.campaign_end_us - minutes * MINUTE);
  /** Shifts the span by a share of its length and scales it, within the campaign. */
  const move = (share, scale) => () => {
    if (!plot) return;
    const [shown, first, final] = [plot.end_us - plot.start_us, plot.campaign_start_us, plot.campaign_end_us];
    const from = Math.max(first, Math.min(plot.start_us + shown * (share + (1 - scale) / 2), final - shown * scale));
    setSpan(from, Math.min(from + shown * scale, final + SECOND));
  };
  const symbol = (text, name, action) => button(text, action, { "aria-label": name, title: name });

  const choices = card(null,
    campaigns.length > 1 && labelled(within("page", "Campaign"), campaign),
    h("div", { class: "columns" },
      h("div", { class: "fields narrow" }, labelled(within("plot", "Quantity"), quantity), labelled(t("Order"), order)),
      h("div", { class: "fields narrow" }, labelled(t("Phase"), phase), !only && labelled(within("plot", "Dragging"), dragging)),
      h("div", { class: "row" },
        button(within("time span", "All"), () => setSpan()), button(t("Last 24 h"), last(1440)), button(t("1 h"), last(60))),
      h("div", { class: "row" },
        symbol("←", within("plot", "Earlier"), move(-0.75, 1)),
        symbol("−", within("plot", "Zoom out"), move(0, 3)),
        symbol("+", within("plot", "Zoom in"), move(0, 1 / 3)),
        symbol("→", within("plot", "Later"), move(0.75, 1)))),
    h("details", {}, h("summary", {}, t("Choose the span")),
      h("div", { class: "fields" }, labelled(t("From"), start), labelled(t("Until"), end))));
  const eventCard = card(t("Events"), events);
  for (const each of [choices, eventCard]) each.classList.add("wide");
  fill(root, choices, charts, exclusions, eventCard);
  [start.value, end.value] = [only?.start ?? "", only?.end ?? ""];
  choose({ start: start.value, end: end.value });
}

function askToExclude(from, to, zone, exclude) {
  const round = to - from > 30 * MINUTE ? MINUTE : SECOND;
  const ends = [Math.floor(from / round) * round, Math.ceil(to / round) * round];
  const [start, end] = ["from", "until"].map((name, k) => timeInput(name, { required: true, value: wallClock(ends[k], zone) }));
  const reason = h("input", { name: "reason", required: true, pattern: ".*\\S.*", maxlength: 200, autofocus: true });
  const problem = h("p", { class: "problem", role: "alert" });
  const confirm = h("button", { class: "primary" }, within("plot", "Exclude"));
  const dialog = h("dialog", { class: "exclusion", onclose: () => dialog.remove() });
  async function submit(event) {
    event.preventDefault();
    confirm.disabled = true;
    try {
      const [start_us, end_us] = [start, end].map((input, k) => fromWallClock(input.value, zone, ends[k]));
      await exclude({ start_us, end_us, reason: reason.value.trim() });
      dialog.close();
      toast(t("The span is excluded. Make the report again to see the effect."));
    } catch (error) {
      problem.textContent = error.message;
    }
    confirm.disabled = false;
  }
  document.body.append(fill(dialog, h("form", { class: "stack", onsubmit: submit },
    h("h2", {}, t("Exclude this span")),
    labelled(t("From"), start), labelled(t("Until"), end), labelled(within("plot", "Reason"), reason),
    muted(t("Its values count as missing, and the report gives the reason.")),
    session.viewing && muted(t("This is a trial: the log stays as it is.")),
    problem,
    h("div", { class: "row" }, confirm, button(t("Cancel"), () => dialog.close())))));
  dialog.showModal();
}

function exclusionsView({ exclusions, timezone }, remove) {
  const when = (us) => (us == null ? "…" : moment(us, timezone, "date", "seconds"));
  return exclusions.length > 0 && card(EXCLUDED, table(null, exclusions.map(({ start_us, end_us, reason }, index) => [
    [h("p", {}, reason), h("small", {}, `${when(start_us)} – ${when(end_us)}`)],
    remove && button(within("plot", "Include again"), () => remove(index)),
  ])));
}

/** Dims `target` while it loads. A newer request ends the one before, on the meter too. */
export function loader(target, pageSignal) {
  let running = null;
  pageSignal.addEventListener("abort", () => running?.abort());
  return async (fetchData, show) => {
    running?.abort();
    const { signal } = (running = new AbortController());
    if (!target.children.length) fill(target, muted(t("Reading the log…")));
    target.classList.add("working");
    try {
      show(await fetchData(signal));
    } catch (error) {
      if (signal.aborted) return;
      fill(target, note("warning", error.message));
    }
    target.classList.remove("working");
  };
}

/** Round local times. */
const timeTicks = (zone) => (first, last, most) => {
  const step = MINUTE * (TICK_MINUTES.find((minutes) => (last - first) / (minutes * MINUTE) <= most) ?? 525600);
  const offset = (us) => Date.parse(`${wallClock(us, zone)}Z`) * 1000 - Math.floor(us / SECOND) * SECOND;
  const found = [];
  for (let wall = Math.ceil((first + offset(first)) / step) * step; wall - offset(last) <= last; wall += step) {
    const at = wall - offset(wall - offset(first));
    found.push([at, moment(at, zone, wall % (1440 * MINUTE) === 0 ? "date" : step < MINUTE ? "seconds" : "time")]);
  }
  return found;
};

function plotView(plot, phase, onSpan, mayExclude) {
  const { timezone, start_us, end_us } = plot;
  const excluded = plot.exclusions.map((each) => ({
    from: Math.max(each.start_us ?? start_us, start_us), to: Math.min(each.end_us ?? end_us, end_us),
    tone: "band s3", kind: EXCLUDED, text: each.reason || EXCLUDED,
  }));
  const marks = [
    ...plot.marks.map((each) => ({ from: each.start_us, to: each.end_us, ...MARKS[each.kind] })),
    ...excluded.filter(({ from, to }) => from < to),
  ];
  const shared = {
    marks, onSpan, span: [start_us, end_us], xTicks: timeTicks(timezone), xText: (us) => moment(us, timezone, "date", "seconds"),
    fromZero: plot.quantity === "harmonic" ? plot.order > 1 : ["thd", "flicker", "unbalance"].includes(plot.quantity),
  };
  const isShown = (name) => (name in WHOLE ? name !== "total" || !phase : phase ? name[1] === phase : name[1] !== "N");
  const cards = plot.charts.map(({ name: chart, unit, interval, time_us, curves, limits: all }) => {
    const series = Object.entries(curves).filter(([name]) => isShown(name))
      .map(([name, each]) => ({ ...each, ...WHOLE[name], name, x: time_us, y: each.mean, low: each.min, high: each.max }));
    const limits = phase === "N" && "IN" in curves ? [] : all;
    const hasAngles = series.some(({ magnitude }) => magnitude?.some((size) => size != null));
    const made = series.length > 0 && card([titles(plot)[chart], " ", h("small", {}, INTERVALS[interval])],
      figure().plot(lines({ ...shared, series, unit, limits })),
      hasAngles && figure().plot(polar({ series, unit, limit: chart === "harmonic_current" ? limits[0] : null })));
    if (made && plot.quantity !== "harmonic") made.classList.add("wide");
    return made;
  });
  return [
    cards.some(Boolean) ? cards : note("warning", t("There are no valid values for this choice.")),
    h("p", { class: "muted wide" }, [
      mayExclude
        ? t("Point at a curve or tap it for its values; drag across it to zoom in or to exclude.")
        : t("Point at a curve or tap it for its values; drag across it to zoom in."),
      t("Lines are means, and bands reach to the extremes."),
      !plot.with_flagged && t("Flagged values are left out."),
      plot.charts.some(({ limits }) => limits.length) && t("A value beyond a limit is no verdict: the report judges whole days and weeks."),
      plot.quantity === "harmonic" && t("The polar plots show an even sample, with angles from the fundamental of the first voltage."),
    ].filter(Boolean).join(" ")),
  ];
}

function eventsView({ events, count, timezone }, ask, signal) {
  if (!count) return muted(t("No events in this span."));
  const detail = h("div", { class: "stack", id: "capture" });
  const load = loader(detail, signal);
  const open = (event) => async () => {
    await load(ask("capture", { kind: event.kind, start_us: event.start_us }), (capture) =>
      fill(detail, h("h3", {}, `${EVENTS[event.kind]}, ${moment(event.start_us, timezone, "date", "seconds")}`), captureView(capture)));
    detail.scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
  return [
    h("div", { class: "scroll" }, table([t("Event"), t("Duration"), t("Voltage")], events.map((event) => [
      [button(EVENTS[event.kind], open(event), { class: "link" }), h("small", {}, moment(event.start_us, timezone, "date", "seconds"))],
      `${event.complete ? "" : ">\u00a0"}${brief(+event.duration_s.toFixed(3))}\u00a0s`,
      event.change_max_v == null
        ? number((100 * event.level_v) / event.declared_v, 0, "%")
        : `Δ\u00a0${number((100 * event.change_max_v) / event.declared_v, 1, "%")}`,
    ]))),
    detail,
    count > events.length && muted(t("The newest {shown} of {count}. Choose a shorter span for the others.", { shown: events.length, count })),
  ];
}

function captureView({ trace, waves }) {
  const series = trace.map(({ phase, time_s, rms_v }) => ({ name: `L${phase}`, x: time_s, y: rms_v }));
  return [
    series.length > 0 && [muted(t("Half-cycle RMS")), figure().plot(lines({ series, unit: "V", xUnit: "s", height: 170 }))],
    Object.entries(waves).map(([edge, wave]) => {
      const figures = [figure(), figure()];
      waveforms(figures, wave);
      return [muted(edge === "start" ? t("Around its start") : t("Around its end")), figures];
    }),
  ];
}
