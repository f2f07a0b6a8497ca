// What surrounds every page: tabs, banners, the language and the lock.
import { askForPin, call, lock, session, unlock } from "./api.js";
import { fill, h, muted, refresh, select, svg } from "./dom.js";
import { language, languages, notice, t } from "./words.js";

export const byId = (id) => document.getElementById(id);

/** Takes the PIN from the address, if it is there. */
export async function openSession() {
  const pin = location.hash.match(/^#pin=(\d+)$/)?.[1];
  if (pin) await unlock(pin).catch(() => {});
  Object.assign(session, await call("session"));
}

/** `pages` are {title, icon} by name. One that names another's `tab` gets none of its own. */
export function buildFrame(pages, onUnlocked, show) {
  document.documentElement.lang = language;
  fill(byId("tabs"), Object.entries(pages).filter(([, page]) => !page.tab).map(([name, page]) =>
    h("a", { href: `#${name}`, id: `tab-${name}` },
      svg("svg", { viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: page.icon })), page.title)));
  const onchange = ({ target }) => {
    localStorage.setItem("language", target.value);
    location.reload();
  };
  byId("lock").before(select(Object.entries(languages), language, { id: "language", onchange, "aria-label": t("Language") }));
  if (notice) byId("foot").append(muted(notice));
  session.onchange = () => (byId("lock").textContent = session.unlocked ? t("Lock") : t("PIN"));
  session.onchange();
  byId("lock").onclick = () =>
    (session.unlocked ? lock() : askForPin().then(onUnlocked)).then(show, () => {});
}

/** Replaces the page by an empty one under this tab, and returns it. */
export function emptyPage(tabName) {
  const root = h("main", { id: "page" });
  byId("page").replaceWith(root);
  for (const tab of byId("tabs").children) {
    if (tab.hash === `#${tabName}`) tab.setAttribute("aria-current", "page");
    else tab.removeAttribute("aria-current");
  }
  return root;
}

/** `banners` are [tone, text] pairs. */
export function showBanners(banners) {
  refresh(byId("banners"), banners, () => banners.map(([tone, text]) => h("p", { class: tone }, text)));
}
