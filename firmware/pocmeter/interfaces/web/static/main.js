// The meter's pages: which one is shown, and the status that they share.
// A page is a function of (root, {signal, status, onStatus}); the signal ends it.
import { call, pinForm, poll, session } from "./api.js";
import { card, fill, h, note } from "./dom.js";
import { buildFrame, byId, emptyPage, openSession, showBanners } from "./frame.js";
import { explorePage } from "./page_explore.js";
import { livePage } from "./page_live.js";
import { nextCustomerPage, nextDonePage, nextWiringPage } from "./page_next.js";
import { resultsPage } from "./page_results.js";
import { setupPage } from "./page_setup.js";
import { wiringPage } from "./page_wiring.js";
import { language, PARTS, t } from "./words.js";

const PAGES = {
  setup: { title: t("Set-up"), show: setupPage, needsPin: true, icon: "M4 7h16M4 17h16M9 4v6M15 14v6" },
  wiring: { title: t("Wiring"), show: wiringPage, icon: "M12 13V3M12 13l-8 6M12 13l8 6" },
  live: { title: t("Live"), show: livePage, icon: "M2 12c3-11 7-11 10 0s7 11 10 0" },
  explore: { title: t("Explore"), show: explorePage, needsPin: true, icon: "M3 4v16h18M7 15l4-6 4 3 5-7" },
  results: { title: t("Results"), show: resultsPage, needsPin: true, icon: "M6 3h9l4 4v14H6zM9 12h7M9 16h7" },
  // The steps of "Next customer" have no tab of their own.
  next: { title: t("Next customer"), show: nextCustomerPage, needsPin: true, tab: "setup" },
  "next-wiring": { title: t("Next customer"), show: nextWiringPage, needsPin: true, tab: "setup" },
  "next-done": { title: t("Next customer"), show: nextDonePage, needsPin: true, tab: "setup" },
};

let status = null;
let showing = null;
let shownName = null;
let listeners = [];

function pageName() {
  const asked = location.hash.slice(1);
  if (Object.hasOwn(PAGES, asked)) return asked;
  return session.viewing ? "results" : status?.site ? "live" : "setup";
}

async function show() {
  showing?.abort();
  const { signal } = (showing = new AbortController());
  const [name, cameFrom] = [pageName(), shownName];
  shownName = name;
  if (name !== cameFrom) scrollTo(0, 0);
  history.replaceState(null, "", `#${name}`);
  const root = emptyPage(PAGES[name].tab ?? name);
  listeners = [];
  if (!session.unlocked && (PAGES[name].needsPin || !status)) {
    fill(root, card(PAGES[name].title, pinForm(() => readStatus().then(show))));
    return;
  }
  const onStatus = (listener) => {
    listeners.push(listener);
    listener(status);
  };
  try {
    await PAGES[name].show(root, { signal, status, cameFrom, onStatus, readStatus, reload: show });
  } catch (error) {
    if (!signal.aborted) fill(root, note("fault", error.message));
  }
}

async function readStatus() {
  status = await call("status", { quietly: true, signal: AbortSignal.timeout?.(8000) });
  document.title = byId("site-name").textContent = status.site?.name ?? "pocmeter";
  const needsLook = status.wiring?.some((severity) => severity !== "warning");
  byId("tab-wiring").classList.toggle("attention", Boolean(needsLook));
  const idle = status.site && !session.viewing && status.campaign.state === "ended";
  showBanners([
    ...Object.entries(status.health.alarms).map(([part, text]) => ["bad", `${PARTS[part] ?? part}: ${text}`]),
    ...(status.simulated ? [["", t("Simulated data")]] : []),
    ...(idle ? [["", t("The campaign has ended: nothing is being recorded.")]] : []),
  ]);
  for (const listener of listeners) listener(status);
}

function statusFailed(error) {
  if (error.code !== "pin_needed") {
    showBanners([["bad", t("The meter does not answer. Check the connection.")]]);
  } else if (status) {
    status = null;
    show();
  }
}

async function start() {
  await openSession();
  const guide = (format, title) => h("a", { href: `/guide.${format}?language=${language}`, id: `guide-${format}` }, title);
  fill(byId("foot"), guide("html", t("Field guide")), guide("pdf", t("Field guide to print (PDF)")));
  buildFrame(PAGES, readStatus, show);
  await readStatus().catch(statusFailed);
  addEventListener("hashchange", show);
  show();
  poll(new AbortController().signal, readStatus, statusFailed);
}

start();
