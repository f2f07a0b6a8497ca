// Any order, phase and span of a campaign as time series and polar plots; events with waveforms.
import { call } from "./api.js";
import { figure, lines, polar, waveforms } from "./charts.js";
import { button, card, fill, h, labelled, muted, note, select, stack, table } from "./dom.js";
import { EVENTS, INTERVALS, brief, campaignName, counted, moment, number, t, wallClock, within } from "./words.js";

const MINUTE = 60e6;
const TICK_MINUTES = [0.25, 0.5, 1, 2, 5, 10, 30, 60, 180, 360, 720, 1440, 2880, 10080, 43200];

export async function explorePage(root, { signal, status }) {
  const { campaigns } = await call("campaigns", { signal });
  if (!campaigns.length) return fill(root, card(t("Explore"), muted(t("Nothing has been recorded yet."))));
  const [charts, events] = [h("div", { class: "columns wide", id: "series" }), h("div", { class: "columns", id: "events" })];
  const [loadSeries, loadEvents] = [loader(charts, signal), loader(events, signal)];
  const [start, end] = ["start", "end"].map((name) => h("input", { type: "datetime-local", name, onchange: () => update() }));
  const orders = Array.from({ length: 50 }, (_, k) => [k + 1, k ? `${k + 1}` : `1 (${t("Fundamental")})`]);
  const order = select(orders, status.standing.worst_order || 5, { name: "order", onchange: () => updateSeries() });
  const phase = select([["", t("All")], ["1", "L1"], ["2", "L2"], ["3", "L3"], ["N", "N"]], "", { name: "phase", onchange: () => draw() });
  const campaign = select(campaigns.map((each) => [each.id, campaignName(each)]), campaigns[0].id, { onchange: () => setSpan() });
  let series = null;

  const ask = (what, query) => (stop) => call(`campaigns/${campaign.value}/${what}`, { query, signal: stop });
  const span = () => ({ start: start.value, end: end.value });
  const draw = () => series && fill(charts, seriesView(series, phase.value, setSpan));
  const updateSeries = () => loadSeries(ask("series", { order: order.value, ...span() }), (data) => {
    series = data;
    draw();
  });
  function update() {
    updateSeries();
    loadEvents(ask("events", span()), (data) => fill(events, eventsView(data, ask, signal)));
  }
  function setSpan(from, to) {
    start.value = from ? wallClock(from, series.timezone) : "";
    end.value = to ? wallClock(to + MINUTE, series.timezone) : "";
    update();
  }
  const last = (minutes) => () => series && setSpan(series.campaign_end_us - minutes * MINUTE);

  const choices = card(null,
    campaigns.length > 1 && labelled(within("page", "Campaign"), campaign),
    h("div", { class: "columns" },
      h("div", { class: "fields narrow" }, labelled(t("Order"), order), labelled(t("Phase"), phase)),
      h("div", { class: "row low" },
        button(within("time span", "All"), () => setSpan()), button(t("Last 24 h"), last(1440)), button(t("1 h"), last(60)))),
    h("details", {}, h("summary", {}, t("Choose the span")),
      h("div", { class: "fields" }, labelled(t("From"), start), labelled(t("Until"), end))));
  const eventCard = card(t("Events"), events);
  for (const each of [choices, eventCard]) each.classList.add("wide");
  fill(root, choices, charts, eventCard);
  update();
}

/** Dims `target` while it loads. A newer request ends the one before, on the meter too. */
function loader(target, pageSignal) {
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
  const offset = (us) => Date.parse(`${wallClock(us, zone)}Z`) * 1000 - Math.floor(us / MINUTE) * MINUTE;
  const found = [];
  for (let wall = Math.ceil((first + offset(first)) / step) * step; wall - offset(last) <= last; wall += step) {
    const at = wall - offset(wall - offset(first));
    found.push([at, moment(at, zone, wall % (1440 * MINUTE) === 0 ? "date" : step < MINUTE ? "seconds" : "time")]);
  }
  return found;
};

function seriesView(data, phase, onSpan) {
  const quantities = [
    ["I", "A", t("Current, order {order}", data), data.current_limit_a],
    ["U", "V", t("Voltage, order {order}", data), null],
  ];
  const cards = quantities.map(([letter, unit, title, limit]) => {
    const series = Object.entries(data.channels)
      .filter(([name]) => name[0] === letter && (phase ? name[1] === phase : name[1] !== "N"))
      .map(([name, each]) => ({
        ...each, name, y: each.mean, low: each.min, high: each.max,
        x: each.mean.map((_, k) => data.start_us + (k + 0.5) * data.step_us),
      }));
    const bound = phase === "N" ? null : limit;
    const hasAngles = series.some(({ magnitude }) => magnitude.some((size) => size != null));
    return series.length > 0 && card(title,
      figure().plot(lines({ series, unit, limit: bound, fromZero: data.order > 1, xTicks: timeTicks(data.timezone), onSpan })),
      hasAngles && figure().plot(polar({ series, unit, limit: bound })));
  });
  return [
    cards.some(Boolean) ? cards : note("warning", t("There are no valid values for this choice.")),
    h("p", { class: "muted wide" },
      counted(
        "Mean and range of the {interval}; {count} flagged or excluded one is left out.",
        "Mean and range of the {interval}; {count} flagged or excluded ones are left out.",
        { interval: INTERVALS[data.interval], count: data.left_out }),
      " ", t("Drag across a curve to zoom. The polar plots show an even sample, with angles from the fundamental of the first voltage.")),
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
