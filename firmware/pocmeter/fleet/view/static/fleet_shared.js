// What the fleet's pages share: the overview, links, and how a reserve is shown.
import { legend } from "./charts.js";
import { button, h, labelled, select } from "./dom.js";
import { VERDICTS, locale, number, t, within } from "./words.js";

/** The server's overview: `points`, `bands_pct`, and the names of `quantities` and `phenomena`. */
export const fleet = {};

export const POINT = within("fleet", "Point");
export const RESERVE = within("fleet", "Reserve");
const PAGE_ROWS = 100;
const DAY_MS = 86400e3;

export const href = (page, query) =>
  `#${page}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;

export const link = (page, query, ...children) => h("a", { href: href(page, query) }, children);

/** Changes the address without showing the page anew. */
export const remember = (page, query) => history.replaceState(null, "", href(page, query));

export const go = (page, query) => (location.hash = href(page, query));

export const date = (iso, style = { day: "numeric", month: "short", year: "numeric" }) =>
  new Date(iso).toLocaleDateString(locale, { timeZone: "UTC", ...style });

export const daysLater = (iso, days) => new Date(Date.parse(iso) + days * DAY_MS).toISOString().slice(0, 10);

export const quantityName = (quantity) => fleet.quantities[quantity] ?? quantity ?? "";

export const band = (reserve) => (reserve == null ? "reserve-none" : `reserve-${fleet.bands_pct.filter((edge) => reserve < edge).length}`);

/** Rounded down, so that no figure reads as the band's edge that it misses. */
export const reserveText = (reserve, whole = true) => {
  const text = number(reserve == null ? null : Math.floor(reserve), 0, "%");
  return whole || reserve == null ? text : `(${text})`;
};

export const reserveChip = (reserve, whole) => h("span", { class: `chip ${band(reserve)}` }, reserveText(reserve, whole));

export function bandsLegend() {
  const [high, middle, low] = fleet.bands_pct;
  const texts = [`${RESERVE} ≥ ${high} %`, `${middle} … ${high} %`, `${low} … ${middle} %`, `< ${low} %`];
  return legend([...texts.map((text, k) => [`swatch reserve-${k}`, text]), ["swatch reserve-none", within("fleet", "Not known")]]);
}

export const verdictText = (verdict) => h("span", { class: verdict === "fails" && "over" }, VERDICTS[verdict] ?? "–");

export const share = (pct) => number(pct == null ? null : Math.floor(pct * 10 + 1e-9) / 10, 1, "%");

export const matches = (search = "") => ({ point, name, transformer, substation }) =>
  [point, name, transformer, substation].filter(Boolean).join(" ").toLowerCase().includes(search.toLowerCase());

export const searchField = (value, events) =>
  labelled(t("Point, transformer or substation"), h("input", { type: "search", name: "search", value, ...events }));

/** Chooses a phenomenon's worst quantity, or one of `subjects`. */
export function subjectField(subjects, { phenomenon = "emission", quantity = "" }, choose) {
  const all = ["emission", "en50160"].map((name) => ({ phenomenon: name })).concat(subjects, { phenomenon, quantity });
  const options = new Map(all.flatMap((each) => [{ phenomenon: each.phenomenon }, each]).map((each) => [
    `${each.phenomenon} ${each.quantity ?? ""}`,
    `${fleet.phenomena[each.phenomenon]}: ${quantityName(each.quantity) || t("worst quantity")}`,
  ]));
  const onchange = ({ target }) => {
    const [phenomenon, quantity] = target.value.split(" ");
    choose({ phenomenon, quantity });
  };
  return labelled(within("plot", "Quantity"), select([...options], `${phenomenon} ${quantity}`, { name: "subject", onchange }));
}

export function pager(skipped, size, count, turn) {
  const [from, to] = [skipped + 1, Math.min(skipped + size, count)];
  return (count > size || skipped > 0) && h("div", { class: "row" },
    button(within("fleet", "Previous"), () => turn(Math.max(skipped - size, 0)), { disabled: !skipped }),
    button(within("fleet", "Next"), () => turn(skipped + size), { disabled: to >= count }),
    count > 0 && h("small", {}, t("{from} to {to} of {count}", { from, to, count })));
}

/** Shows a long list a page at a time. */
export function paged(items, render) {
  const element = h("div", { class: "stack" });
  const turn = (skipped) => element.replaceChildren(
    sideways(render(items.slice(skipped, skipped + PAGE_ROWS))), pager(skipped, PAGE_ROWS, items.length, turn) || "");
  turn(0);
  return element;
}

export const sideways = (child) => h("div", { class: "sideways" }, child);
