// Reserves over time: the heat map of points by weeks, and each point's trend.
import { call } from "./api.js";
import { button, card, fill, h, muted, table } from "./dom.js";
import {
  POINT, band, bandsLegend, date, daysLater, go, href, link, paged, pager, quantityName,
  reserveText, searchField, sideways, subjectField,
} from "./fleet_shared.js";
import { number, t, within } from "./words.js";

const NO_MATCH = t("No point has weeks that match.");
export const RANGES = t("Only points with a year of data. The ranges hold with about 90 % if trend and season go on as they were.");
export const SLOPE = t("Percentage points a year");
export const SEASON = t("Season, percentage points");

export const slopeText = ({ slope_pct, slope_range_pct }) => `${number(slope_pct)}\u00a0±\u00a0${number(slope_range_pct)}`;

export const seasonText = ({ season_pct, lowest_month }) => (lowest_month
  ? t("±{swing}, lowest in {month}", { swing: number(season_pct), month: date(Date.UTC(2001, lowest_month - 1), { month: "long" }) })
  : t("No clear season"));

export async function weeksPage(root, query, signal) {
  const { mondays, points, subjects, count, first, last, page_rows } = await call("fleet/weeks", { query, signal });
  const change = (changes) => go("weeks", { ...query, skipped: 0, ...changes });
  const subject = { phenomenon: query.phenomenon, quantity: query.quantity };
  const cell = ({ point, name }) => (found) => {
    if (!found) return h("td");
    const { week, whole, reserve_pct, quantity } = found;
    const title = [name, date(week), quantityName(quantity), reserveText(reserve_pct, whole)].filter(Boolean).join(" · ");
    return h("td", {}, h("a", { class: `${band(reserve_pct)} ${whole ? "" : "part"}`, href: href("point", { point, week, ...subject }), title, "aria-label": title }));
  };
  const months = [];
  for (const monday of mondays) {
    if (months.at(-1)?.monday.slice(0, 7) === monday.slice(0, 7)) months.at(-1).span += 1;
    else months.push({ monday, span: 1 });
  }
  const grid = sideways(h("table", { class: "heat" },
    h("thead", {}, h("tr", {}, h("th"), months.map(({ monday, span }) =>
      h("th", { colspan: span }, (span > 2 || months.length < 3) && date(monday, { month: "short", year: "2-digit" }))))),
    h("tbody", {}, points.map((point) =>
      h("tr", {}, h("th", { scope: "row" }, link("point", { point: point.point, ...subject }, point.name)), point.cells.map(cell(point)))))));
  fill(root, card(t("Reserve by week"),
    h("div", { class: "fields" },
      subjectField(subjects, query, change),
      searchField(query.search, { onchange: ({ target }) => change({ search: target.value }) }),
      mondays.length > 0 && h("div", { class: "row low" },
        button(within("plot", "Earlier"), () => change({ until: daysLater(mondays[0], -7) }), { disabled: mondays[0] <= first }),
        button(within("plot", "Later"), () => change({ until: daysLater(mondays.at(-1), 364) }), { disabled: mondays.at(-1) >= last }))),
    points.length ? [grid, bandsLegend()] : muted(NO_MATCH),
    pager(+query.skipped || 0, page_rows, count, (skipped) => change({ skipped })),
    muted(t("A cell opens that week's plots and report. A low cell is part of a week."))));
  grid.scrollLeft = grid.scrollWidth;
}

export async function trendsPage(root, query, signal) {
  const { points } = await call("fleet/trends", { query, signal });
  const list = (shown) => table([POINT, within("fleet", "Outlook"), SLOPE, SEASON], shown.map((point) => [
    link("point", { point: point.point, ...query }, point.name),
    h("span", { class: point.course === "used_up" && "over" }, point.text), slopeText(point), seasonText(point),
  ]));
  fill(root, card(within("fleet", "Trends"),
    h("div", { class: "fields" }, subjectField([], query, (subject) => go("trends", subject))),
    points.length > 0 ? paged(points, list) : muted(t("A trend needs a year of weeks, from every season.")),
    muted(RANGES)));
}
