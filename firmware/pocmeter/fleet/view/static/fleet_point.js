// One point: its weeks and trend, one week's figures and report, and the meter's own plots.
import { address, call } from "./api.js";
import { figure, lines } from "./charts.js";
import { card, fill, h, labelled, muted, note, select, table, tiles } from "./dom.js";
import { findings } from "./fleet_ranking.js";
import {
  RESERVE, date, daysLater, fleet, go, link, quantityName, remember, reserveChip, reserveText, share,
  subjectField, verdictText,
} from "./fleet_shared.js";
import { RANGES, SEASON, SLOPE, seasonText, slopeText } from "./fleet_weeks.js";
import { explorePage } from "./page_explore.js";
import { brief, t, within } from "./words.js";

const WEEK_MS = 7 * 86400e3;
/** Which plot shows a quantity that is no harmonic. */
const PLOTS = {
  voltage: "rms", voltage_change: "rms", frequency: "frequency", flicker: "flicker", pst: "flicker", plt: "flicker",
  unbalance: "unbalance", thd: "thd", total: "thd",
};

/** The first days of months, as many as fit. */
function monthTicks(first, last, most) {
  const [from, to] = [first, last].map((ms) => new Date(ms).getUTCFullYear() * 12 + new Date(ms).getUTCMonth());
  const step = [1, 2, 3, 6, 12, 24].find((months) => (to - from) / months <= most) ?? 60;
  const found = [];
  for (let month = Math.ceil((from + 1) / step) * step; month <= to; month += step) {
    const ms = Date.UTC(Math.floor(month / 12), month % 12);
    found.push([ms, date(ms, { month: "short", year: "numeric" })]);
  }
  return found.length > 1 ? found : [first, (first + last) / 2].map((ms) => [ms, date(ms)]);
}

function trendChart(weeks, fit) {
  const measured = { tone: "s0", label: RESERVE, x: [], y: [] };
  for (const { week, reserve_pct } of weeks) {
    const isAfterGap = Date.parse(week) - measured.x.at(-1) > 1.5 * WEEK_MS;
    measured.x.push(...(isAfterGap ? [measured.x.at(-1) + WEEK_MS] : []), Date.parse(week));
    measured.y.push(...(isAfterGap ? [null] : []), reserve_pct);
  }
  const fitted = fit && { tone: "s1", label: t("Trend and season"), x: fit.weeks.map(Date.parse), y: fit.middle, low: fit.low, high: fit.high };
  return figure().plot(lines({ series: [measured, fitted].filter(Boolean), unit: "%", limits: [0], fromZero: true, xTicks: monthTicks, xText: date, height: 250 }));
}

export async function pointPage(root, query, signal) {
  const point = await call("fleet/point", { query, signal });
  const { weeks, outlook, fit } = point;
  const [detail, plots] = [h("div", { class: "stack" }), h("div", { class: "columns", id: "plots" })];
  const trouble = findings(fleet.points.find((each) => each.point === point.point) ?? point);
  let showing = null;
  signal.addEventListener("abort", () => showing?.abort());

  async function showWeek(week) {
    showing?.abort();
    const { signal } = (showing = new AbortController());
    const asked = { point: point.point, week: week.week };
    remember("point", Object.assign(query, asked));
    const { quantities } = await call("fleet/point/week", { query: asked, signal });
    const plot = (quantity = "") => explorePage(plots, { signal, only: {
      path: "fleet/point", query: { point: point.point },
      quantity: PLOTS[quantity] ?? "harmonic", order: quantity.match(/^h(\d+)$/)?.[1],
      start: `${week.week}T00:00`, end: `${daysLater(week.week, 7)}T00:00`,
    } });
    fill(detail, weekView(week, quantities, asked, (quantity) => plot(quantity).then(() => plots.scrollIntoView())));
    await plot(week.quantity ?? query.quantity);
  }
  const opened = weeks.find(({ week }) => week === query.week) ?? weeks.findLast(({ whole }) => whole) ?? weeks.at(-1);
  const weekChoice = opened && select(weeks.map(({ week, reserve_pct, whole }) => [week, `${date(week)} · ${reserveText(reserve_pct, whole)}`]).reverse(), opened.week, {
    name: "week",
    onchange: ({ target }) => showWeek(weeks.find(({ week }) => week === target.value))
      .catch((error) => error.name !== "AbortError" && fill(detail, note("fault", error.message))),
  });
  scrollTo(0, 0);
  fill(root,
    card(point.name,
      h("p", { class: "muted" }, point.transformer && [link("transformer", { name: point.transformer }, point.transformer), " · "],
        [point.substation, point.agreed_kva && `${brief(point.agreed_kva)} kVA`, point.simulated && t("Simulated data")].filter(Boolean).join(" · ")),
      trouble && note("warning", trouble),
      h("div", { class: "fields" }, subjectField(point.subjects, query, (subject) => go("point", { ...query, ...subject }))),
      weeks.length > 1 && trendChart(weeks, fit),
      note({ used_up: "fails", shrinking: "warning", too_short: "undecided" }[outlook.course] ?? "", h("p", { id: "outlook" }, outlook.text)),
      fit && [tiles([[SLOPE, slopeText(outlook)], [SEASON, seasonText(outlook)]]), muted(RANGES)]),
    opened && [card(null, h("div", { class: "fields" }, labelled(within("fleet", "Week from"), weekChoice)), detail), plots]);
  if (opened) await showWeek(opened);
}

function weekView(week, quantities, asked, plot) {
  const amount = (value, unit) => (value == null ? "–" : `${brief(value)}\u00a0${unit ?? ""}`);
  return [
    tiles([
      [fleet.phenomena.emission, verdictText(week.verdict)],
      [t("Emission, 10-min values alone"), verdictText(week.ten_minute_verdict)],
      [fleet.phenomena.en50160, verdictText(week.en50160_verdict)],
      [within("fleet", "Valid values"), share(week.completeness_pct)],
    ]),
    week.reasons?.includes("values_not_kept") && note("undecided", t("Days are undecided because the store keeps no 3-s values, and their percentiles were taken under other parameters. Add the campaign again with the present ones.")),
    h("div", { class: "row" },
      h("a", { class: "button primary", href: address("fleet/point/report.pdf", asked) }, t("The week's report as PDF")),
      h("a", { class: "button", href: address("fleet/point/report.html", asked), target: "_blank" }, t("The week's report as a page"))),
    quantities.length > 0 && h("div", { class: "scroll" }, table(
      [within("plot", "Quantity"), t("Phase"), within("fleet", "Value"), t("Limit"), RESERVE, t("Result")],
      quantities.map((each) => [
        h("button", { class: "link", onclick: () => plot(each.quantity) }, `${fleet.phenomena[each.phenomenon]}: ${quantityName(each.quantity)}`),
        each.phase, amount(each.value, each.unit), amount(each.limit, each.unit), reserveChip(each.reserve_pct, !each.provisional), verdictText(each.verdict),
      ]))),
    muted(t("Figures in brackets are provisional, or rest on an unconfirmed limit. Voltage and frequency are deviations from their nominal values.")),
  ];
}
