// Dips that several points saw at once.
import { call } from "./api.js";
import { card, fill, h, muted, table } from "./dom.js";
import { POINT, date, go, link, pager, sideways } from "./fleet_shared.js";
import { brief, moment, number, t, wallClock, within } from "./words.js";

const RESIDUAL = within("fleet", "Residual voltage");

function eventView({ start_us, nearest, points }) {
  const [{ timezone, name, level_pct }] = points;
  const when = `${date(wallClock(start_us, timezone).slice(0, 10))}, ${moment(start_us, timezone, "seconds")}`;
  const cause = nearest
    ? `${t("Nearest to the cause")}: ${name}`
    : t("The deepest dips are alike: the cause may lie upstream of them.");
  return h("details", {},
    h("summary", {}, [when, number(level_pct, 0, "%"), `${within("fleet", "Points")}: ${points.length}`, cause].join(" · ")),
    sideways(table([POINT, within("fleet", "Substation"), RESIDUAL, t("Duration"), t("Phases")], points.map((each) => [
      link("point", { point: each.point, week: each.week, phenomenon: "en50160", quantity: "voltage" }, each.name),
      each.substation, number(each.level_pct, 1, "%"), `${each.complete ? "" : ">\u00a0"}${brief(each.duration_s)}\u00a0s`, each.phases,
    ]))));
}

export async function dipsPage(root, query, signal) {
  const { events, count, page_rows } = await call("fleet/dips", { query, signal });
  fill(root, card(t("Dips at several points"),
    events.length ? h("div", {}, events.map(eventView)) : muted(within("fleet", "None.")),
    pager(+query.skipped || 0, page_rows, count, (skipped) => go("dips", { skipped })),
    muted(t("Dips that begin within 2 s of each other are one event. The point with the lowest voltage is electrically nearest to its cause, which does not make it the cause."))));
}
