// The page's language, and numbers and times as it writes them.
import { TEXTS } from "./texts.js";

export const language =
  localStorage.getItem("language") ?? (navigator.language.startsWith("de") ? "de" : "en");
const locale = language === "de" ? "de-DE" : "en-GB";

export const known = (key) => key in TEXTS;

export const t = (key, facts = {}) =>
  (TEXTS[key]?.[+(language === "de")] ?? key).replace(/\{(\w+)\}/g, (_, name) => facts[name]);

const formats = new Map();

function formatted(value, options) {
  const key = JSON.stringify(options);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(locale, { useGrouping: false, ...options }));
  return formats.get(key).format(value).replace("-", "−");
}

export function number(value, decimals = 1, unit = "") {
  if (value == null || !Number.isFinite(value)) return "–";
  const rounded = +value.toFixed(decimals) || 0;
  const digits = formatted(rounded, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return unit ? `${digits}\u00a0${unit}` : digits;
}

export const brief = (value, digits = 3) =>
  value == null ? "–" : formatted(value, { maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(Math.abs(value) || 1))) });

const STYLES = {
  date: { day: "numeric", month: "short" },
  time: { hour: "2-digit", minute: "2-digit" },
  seconds: { hour: "2-digit", minute: "2-digit", second: "2-digit" },
};

/** In the site's zone, whatever the phone's is. `parts` are keys of STYLES. */
export const moment = (us, timeZone, ...parts) =>
  new Date(us / 1000).toLocaleString(locale, Object.assign({ timeZone }, ...parts.map((part) => STYLES[part])));

export const campaignName = ({ id }) => (id === "current" ? t("this_campaign") : id);

export const campaignState = ({ state, start_us }, site) =>
  start_us ? t(`campaign_${state}`, { start: moment(start_us, site.timezone, "date", "time") }) : t("campaign_waiting");

export const day = (iso) =>
  new Date(iso).toLocaleDateString(locale, { timeZone: "UTC", weekday: "short", ...STYLES.date });

/** As a datetime-local input holds it. */
export const wallClock = (us, timeZone) =>
  new Date(us / 1000).toLocaleString("sv-SE", { timeZone }).replace(" ", "T").slice(0, 16);
