// The fleet's pages, in place of the meter's. The address holds all that a page shows, as in
// "#point?point=ID&week=2025-03-24", so that the browser's Back button and bookmarks work.
import { call, pinForm, session } from "./api.js";
import { card, fill, h, muted, note } from "./dom.js";
import { dipsPage } from "./fleet_dips.js";
import { pointPage } from "./fleet_point.js";
import { mapPage, rankingPage } from "./fleet_ranking.js";
import { fleet } from "./fleet_shared.js";
import { transformerPage, transformersPage } from "./fleet_transformers.js";
import { trendsPage, weeksPage } from "./fleet_weeks.js";
import { buildFrame, byId, emptyPage, openSession, showBanners } from "./frame.js";
import { t, within } from "./words.js";

const PAGES = {
  points: { title: within("fleet", "Points"), show: rankingPage, icon: "M4 6h16M4 12h11M4 18h6" },
  weeks: { title: within("fleet", "Weeks"), show: weeksPage, icon: "M4 4h16v16H4zM4 12h16M12 4v16" },
  map: { title: within("fleet", "Map"), show: mapPage, icon: "M12 21l-6-10a6.5 6.5 0 1 1 12 0zM12 8v1" },
  trends: { title: within("fleet", "Trends"), show: trendsPage, icon: "M3 4v16h18M7 7l4 5 4-2 5 6" },
  transformers: { title: within("tab", "Transformers"), show: transformersPage, icon: "M9 7a5 5 0 1 0 .01 0M15 7a5 5 0 1 0 .01 0" },
  dips: { title: within("fleet", "Dips"), show: dipsPage, icon: "M2 7h6v11h7V7h7" },
  point: { show: pointPage, tab: "points" },
  transformer: { show: transformerPage, tab: "transformers" },
};

let showing = null;

async function show() {
  showing?.abort();
  const { signal } = (showing = new AbortController());
  const [asked, query = ""] = location.hash.slice(1).split("?");
  const name = Object.hasOwn(PAGES, asked) ? asked : "points";
  if (name !== asked) history.replaceState(null, "", `#${name}`);
  const tab = PAGES[name].tab ?? name;
  const root = emptyPage(tab);
  root.classList.add("fleet");
  if (!session.unlocked) {
    fill(root, card(PAGES[tab].title, pinForm(show)));
    return;
  }
  fill(root, muted(t("Reading the results…")));
  try {
    if (!fleet.points || name === "points") Object.assign(fleet, await call("fleet/overview", { signal }));
    showBanners(fleet.points.some(({ simulated }) => simulated) ? [["", t("Simulated data")]] : []);
    if (fleet.points.length) await PAGES[name].show(root, Object.fromEntries(new URLSearchParams(query)), signal);
    else fill(root, note("warning", t("The store has no results yet. Run `pocmeter fleet assess`, then load this page again.")));
  } catch (error) {
    const isOffline = error.code === "offline";
    if (!signal.aborted) fill(root, note("fault", isOffline ? t("`pocmeter fleet view` has stopped. Start it again.") : error.message));
  }
}

document.head.append(h("link", { rel: "stylesheet", href: "fleet.css" }));
document.title = byId("site-name").textContent = t("pocmeter fleet");
await openSession();
buildFrame(PAGES, () => {}, show);
addEventListener("hashchange", show);
show();
