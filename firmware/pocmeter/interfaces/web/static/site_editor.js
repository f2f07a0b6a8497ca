// What "Set-up" and "Next customer" share: fields that are checked as they are typed, and whose
// unsaved input outlasts a change of tab or language.
import { call } from "./api.js";
import { card, fill, h, muted, note, stack, table, toast } from "./dom.js";
import { control, showProblems, showWarnings } from "./form.js";
import { brief, t } from "./words.js";

/** A draft belongs to one customer, so that it can never be saved for the next. */
export function draft(name, { site }) {
  const owner = site?.name ?? "";
  return {
    read() {
      const stored = JSON.parse(sessionStorage.getItem(name));
      return stored?.owner === owner ? stored.content : {};
    },
    write: (content) => sessionStorage.setItem(name, JSON.stringify({ owner, content })),
    forget: () => sessionStorage.removeItem(name),
  };
}

/** `tables` describe the fields, `values` are the saved ones, and `typed` stands in front of those. */
export function siteFields(tables, values, typed = {}) {
  const controls = new Map();
  const saved = new Map();
  const described = new Map(tables.flatMap((each) => each.fields.map((field) => [`${each.name}.${field.name}`, field])));
  const valueOf = (key) => key.split(".").reduce((within, name) => within?.[name], values) ?? null;

  function element(key) {
    const untouched = control(described.get(key), valueOf(key), key);
    saved.set(key, JSON.stringify(untouched.read()));
    controls.set(key, key in typed ? control(described.get(key), typed[key], key) : untouched);
    return controls.get(key).element;
  }
  const some = (keys) => h("div", { class: "fields" }, keys.filter((key) => described.has(key) && !controls.has(key)).map(element));
  const keys = (each, wanted) => each.fields.map(({ name }) => `${each.name}.${name}`).filter((key) => wanted(described.get(key), key));
  return {
    some,
    keys,
    isGiven: (key) => (typed[key] ?? valueOf(key)) != null,
    /** All that are `wanted` and not shown yet, each under its table's name. */
    rest: (wanted = () => true) =>
      card(null, h("details", {}, h("summary", {}, t("All other settings")), tables
        .map((each) => [each, some(keys(each, wanted))])
        .filter(([, fields]) => fields.children.length)
        .map(([each, fields]) => h("details", {}, h("summary", {}, each.label), stack(muted(each.help), fields))))),
    changes: () => Object.fromEntries([...controls]
      .map(([key, each]) => [key, each.read()])
      .filter(([key, value]) => JSON.stringify(value) !== saved.get(key))),
  };
}

export async function attempt(path, method, body) {
  try {
    return { outcome: await call(path, { method, body }), problems: [] };
  } catch (error) {
    if (!error.problems) throw error;
    return { problems: error.problems };
  }
}

/** Has the meter check `body()` at `path` after each input, and shows what it says. */
export function checker({ form, tables, path, body, signal, isNew, whenValid }) {
  const limits = h("div", { class: "stack", id: "limits" });
  const state = h("span", { role: "status" });
  const elsewhere = stack();
  let asked = 0;

  /** With `insist`, what is merely still missing from a new form counts as a mistake too. */
  async function check(insist = false) {
    const mine = ++asked;
    const { outcome, problems } = await attempt(path, "POST", body());
    if (mine !== asked && !insist) return null;
    const shown = problems.filter(({ missing }) => insist || !isNew || !missing);
    const faults = showProblems(form, shown.flatMap((problem) => missingKeys(problem, tables)));
    const warnings = showWarnings(form, outcome?.warnings_at ?? []);
    fill(elsewhere, faults.map(({ key, message }) => note("fault", `${key} ${message}`)));
    elsewhere.hidden = !faults.length;
    fill(limits, warnings.map(({ message }) => note("warning", message)),
      outcome ? limitsView(outcome.limits) : muted(t("They appear as soon as the form is complete and valid.")));
    state.textContent = shown.length ? t("Check the marked fields") : outcome ? whenValid(outcome) : t("Not complete yet");
    if (insist && faults.length) elsewhere.scrollIntoView({ block: "center" });
    if (insist && !outcome) form.querySelector("[aria-invalid]")?.focus();
    return outcome;
  }
  let timer;
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => check().catch((error) => toast(error.message)), 350);
  });
  signal.addEventListener("abort", () => clearTimeout(timer));
  form.append(elsewhere, zoneList());
  const insist = () => {
    clearTimeout(timer);
    return check(true);
  };
  return { check, insist, limits, state };
}

/** A table that is missing altogether is shown as its required keys. */
function missingKeys(problem, tables) {
  const fields = tables.find(({ name }) => name === problem.key)?.fields.filter(({ required }) => required);
  return problem.missing && fields?.length ? fields.map(({ name }) => ({ ...problem, key: `${problem.key}.${name}` })) : problem;
}

const zoneList = () =>
  h("datalist", { id: "zones" }, (Intl.supportedValuesOf?.("timeZone") ?? []).map((value) => h("option", { value })));

function limitsView({ title, orders }) {
  const columns = ["current_10min", "current_3s", "voltage_10min", "voltage_3s"];
  return [
    muted(title),
    h("div", { class: "scroll", tabindex: 0 },
      table([t("Order"), "10\u00a0min (A)", "3\u00a0s (A)", "10\u00a0min (V)", "3\u00a0s (V)"],
        orders.map((row) => [`${row.order}`, ...columns.map((name) => brief(row[name]))]))),
  ];
}
