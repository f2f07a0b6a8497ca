// The page's language, and texts, numbers and times as it writes them.
// Texts are marked in English where they are used, with literal strings in double quotes, and
// the meter serves their translations from its catalogues.

const wanted = localStorage.getItem("language") ?? navigator.language;
const ENGLISH = { language: "en", locale: "en-GB", languages: { en: "English" }, texts: {}, plurals: {} };
const catalogue = await fetch(`/api/texts?${new URLSearchParams({ language: wanted })}`)
  .then((response) => (response.ok ? response.json() : ENGLISH))
  .catch(() => ENGLISH);
const { texts, plurals } = catalogue;
export const { language, languages, locale, notice } = catalogue;

const filled = (template, facts = {}) => template.replace(/\{(\w+)\}/g, (_, name) => facts[name]);

export const t = (english, facts) => filled(texts[english] ?? english, facts);

/** For English words that other languages translate differently from place to place. */
export const within = (context, english, facts) => filled(texts[`${context}|${english}`] ?? english, facts);

/** The form follows `facts.count`. Above 199, plural rules look only at the last two digits. */
export const counted = (one, many, facts) => {
  const { count } = facts;
  const { forms, form_by_count } = plurals[one] ?? { forms: [count === 1 ? one : many], form_by_count: [] };
  return filled(forms[form_by_count[count < 200 ? count : 100 + (count % 100)] ?? 0], facts);
};

export const VERDICTS = {
  complies: t("complies"),
  complies_with_risk: t("complies with risk"),
  undecided: t("undecided"),
  fails: t("fails"),
};

export const EVENTS = {
  dip: t("Dip"),
  swell: t("Swell"),
  interruption: t("Interruption"),
  rvc: within("page", "Rapid voltage change"),
};

export const INTERVALS = {
  "10min": t("10-min values"),
  "3s": t("3-s values"),
  "2h": t("2-h values"),
  "10s": t("10-s frequency"),
};

export const PARTS = {
  adc: t("Converter"),
  card: t("Card"),
  clock: t("Clock"),
  battery: t("Battery"),
  panel: t("Panel"),
  modbus: t("Modbus"),
  web: t("Web page"),
  software: t("Software"),
  site: t("Site file"),
};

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

export const campaignName = ({ id, name, first_day }) =>
  [name, id === "current" ? t("This campaign") : (name && first_day) || id].filter(Boolean).join(" · ");

export const campaignState = ({ state, start_us }, site) => {
  if (!start_us) return t("Recording begins with the first values.");
  const start = moment(start_us, site.timezone, "date", "time");
  return state === "ended" ? t("Ended. It began on {start}.", { start }) : t("Recording since {start}.", { start });
};

export const day = (iso) =>
  new Date(iso).toLocaleDateString(locale, { timeZone: "UTC", weekday: "short", ...STYLES.date });

/** As a datetime-local input holds it, to the second. */
export const wallClock = (us, timeZone) =>
  new Date(us / 1000).toLocaleString("sv-SE", { timeZone }).replace(" ", "T");

/** The instant of a wall-clock time. In the hour that repeats, it is the pass nearer `nearUs`. */
export function fromWallClock(text, timeZone, nearUs) {
  const asUtc = (wall) => Date.parse(`${wall}Z`) * 1000;
  const closer = (us) => us + asUtc(text) - asUtc(wallClock(us, timeZone));
  return closer(closer(nearUs));
}
