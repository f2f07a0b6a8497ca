// All points: ranked by their reserve, and by their coordinates.
import { address } from "./api.js";
import { figure, ticks } from "./charts.js";
import { card, fill, h, muted, svg, table, tiles } from "./dom.js";
import {
  POINT, band, bandsLegend, date, fleet, href, link, matches, paged, quantityName, remember,
  reserveChip, reserveText, searchField, share, subjectField, verdictText,
} from "./fleet_shared.js";
import { brief, t, wallClock, within } from "./words.js";

const KM_PER_DEGREE = 111.2;
/** More names than these would cover each other. */
const MOST_NAMED = 40;

/** Fields that choose among the overview's points, and `render` of those, the least reserve first. */
function chosenPoints(page, query, render) {
  const view = h("div", { class: "stack" });
  function update(change) {
    remember(page, Object.assign(query, change));
    const phenomenon = query.phenomenon === "en50160" ? "en50160" : "emission";
    const reserve = (point) => point[`${phenomenon}_reserve_pct`] ?? Number.MAX_VALUE;
    fill(view, render(fleet.points.filter(matches(query.search)).sort((a, b) => reserve(a) - reserve(b)), phenomenon));
  }
  update({});
  return [
    h("div", { class: "fields" }, subjectField([], query, update), searchField(query.search, { oninput: ({ target }) => update({ search: target.value }) })),
    view,
  ];
}

const worstWeek = (point, phenomenon) => ({ point: point.point, phenomenon, week: point[`${phenomenon}_week`] });

export function findings({ silent, last_value_us, timezone, wiring_in_doubt, pull_fault, fault }) {
  const since = last_value_us ? date(wallClock(last_value_us, timezone).slice(0, 10)) : "–";
  return [
    silent && t("Silent since {day}", { day: since }),
    wiring_in_doubt && within("fleet", "Wiring in doubt"), pull_fault, fault,
  ].filter(Boolean).join("; ");
}

export function rankingPage(root, query) {
  const { points, phenomena } = fleet;
  const count = (test) => `${points.filter(test).length}`;
  const reserveCell = (point, phenomenon, verdict) => [
    verdictText(verdict), " ",
    link("point", worstWeek(point, phenomenon), reserveChip(point[`${phenomenon}_reserve_pct`], point.whole)),
    h("small", {}, quantityName(point[`${phenomenon}_quantity`])),
  ];
  const ranking = (chosen, phenomenon) => paged(chosen, (shown) => table(
    [POINT, phenomena.emission, phenomena.en50160, within("fleet", "Valid values"), t("Last week from")],
    shown.map((point) => [
      [
        link("point", worstWeek(point, phenomenon), point.name),
        h("small", {}, [point.transformer, point.substation].filter(Boolean).join(" · ")),
        findings(point) && h("small", { class: "over" }, findings(point)),
      ],
      reserveCell(point, "emission", point.verdict),
      reserveCell(point, "en50160", point.en50160_verdict),
      share(point.completeness_pct),
      point.last_week ? date(point.last_week) : "–",
    ])));
  const troubled = points.filter(findings);
  fill(root,
    card(null,
      tiles([
        [within("fleet", "Points"), `${points.length}`],
        [t("Beyond an emission limit"), count((point) => point.emission_reserve_pct < 0)],
        [t("Beyond an EN 50160 limit"), count((point) => point.en50160_reserve_pct < 0)],
        [t("Silent meters"), count((point) => point.silent)],
      ]),
      troubled.length > 0 && h("details", { id: "troubled" }, h("summary", {}, `${t("Meters that need attention")} (${troubled.length})`),
        paged(troubled, (shown) => table(null, shown.map((point) => [link("point", { point: point.point }, point.name), findings(point)])))),
      h("div", { class: "row" },
        h("a", { class: "button", href: address("fleet/summary.pdf") }, t("Summary as PDF")),
        h("a", { class: "button", href: address("fleet/summary.html"), target: "_blank" }, t("Summary as a page")))),
    card(t("Points by reserve"), chosenPoints("points", query, ranking), bandsLegend(),
      muted(t("Reserve is 1 − value / limit, at the worst quantity of a point's last four whole weeks. It is no verdict: a current beyond its limit may still comply. Figures in brackets are from part of a week."))));
}

/** Kilometres east and south on a plane that touches the globe among the points. */
const pointMap = (points, phenomenon) => (width) => {
  const range = (values) => [Math.min(...values), Math.max(...values)];
  const [south, north] = range(points.map(({ latitude }) => latitude));
  const narrowing = Math.cos(((south + north) / 2) * (Math.PI / 180));
  const eastKm = ({ longitude }) => (((longitude - points[0].longitude + 540) % 360) - 180) * KM_PER_DEGREE * narrowing;
  const southKm = ({ latitude }) => (north - latitude) * KM_PER_DEGREE;
  const [[west, east], tall] = [range(points.map(eastKm)), southKm({ latitude: south })];
  const height = Math.min(width, 560);
  const pixelsPerKm = Math.min((width - 150) / Math.max(east - west, 0.1), (height - 90) / Math.max(tall, 0.1));
  const isNamed = points.length <= MOST_NAMED;
  const scaleKm = ticks(0, width / pixelsPerKm, 8)[1];
  return svg("svg", { width, height, class: "places" },
    svg("rect", { class: "grid", width, height, rx: 6 }),
    svg("path", { class: "line", d: `M12,${height - 16}v5h${scaleKm * pixelsPerKm}v-5` }),
    svg("text", { x: 16, y: height - 18 }, `${brief(scaleKm)} km`),
    svg("text", { x: 12, y: 20 }, within("map", "↑ North")),
    // The least reserve is drawn last, so that nothing covers it.
    [...points].reverse().map((point) => {
      const [cx, cy] = [width / 2 + (eastKm(point) - (west + east) / 2) * pixelsPerKm, height / 2 - 10 + (southKm(point) - tall / 2) * pixelsPerKm];
      const reserve = point[`${phenomenon}_reserve_pct`];
      return svg("a", { href: href("point", worstWeek(point, phenomenon)) },
        svg("title", {}, [point.name, reserveText(reserve, point.whole), findings(point)].filter(Boolean).join(" · ")),
        svg("circle", { class: `${band(reserve)} ${point.silent ? "silent" : ""}`, cx, cy, r: isNamed ? 9 : 5 }),
        isNamed && svg("text", { x: cx, y: cy + 22, "text-anchor": "middle" }, point.name));
    }));
};

export function mapPage(root, query) {
  fill(root, card(within("fleet", "Map"), chosenPoints("map", query, (chosen, phenomenon) => {
    const placed = chosen.filter(({ latitude, longitude }) => latitude != null && longitude != null);
    return [
      placed.length > 0 && [figure().plot(pointMap(placed, phenomenon)), bandsLegend()],
      muted(t("A dashed ring is a silent meter. Search to zoom in. Points without coordinates: {count}.", { count: chosen.length - placed.length })),
    ];
  })));
}
