// The site file as a form, the limits that follow from it, and starting and ending a campaign.
import { call, session } from "./api.js";
import { button, card, fill, h, muted, note, refresh, stack, table, toast } from "./dom.js";
import { control, showProblems } from "./form.js";
import { brief, campaignState, language, t } from "./words.js";

export async function setupPage(root, page) {
  const site = await call("site", { signal: page.signal });
  const controls = new Map();
  const form = h("form", { class: "stack", onsubmit: (event) => event.preventDefault() },
    sections(site, controls), zoneList());
  const saved = new Map([...controls].map(([key, each]) => [key, JSON.stringify(each.read())]));
  if (!site.text) {
    form.elements["site.timezone"].value = Intl.DateTimeFormat().resolvedOptions().timeZone;
    form.elements["site.language"].value = language;
  }
  const changes = () => Object.fromEntries([...controls]
    .map(([key, each]) => [key, each.read()])
    .filter(([key, value]) => JSON.stringify(value) !== saved.get(key)));

  const limits = h("div", { class: "stack", id: "limits" });
  const state = h("span", { role: "status" });
  const save = button(t("save"), async () => {
    if (await submit("site", "PUT", true)) afterSaving(page, site);
  }, { class: "primary", id: "save" });

  let asked = 0;
  async function submit(path, method, insist) {
    const mine = ++asked;
    const { outcome, problems } = await tryChanges(path, method, { changes: changes() });
    if (mine !== asked && !insist) return false;
    // While the form is being filled in, what is merely still missing is no mistake.
    const shown = problems.filter(({ missing }) => insist || site.text || !missing);
    const elsewhere = showProblems(form, shown.flatMap((problem) => missingKeys(problem, site)));
    fill(limits, elsewhere.map(({ key, message }) => note("fault", `${key} ${message}`)),
      outcome ? limitsView(outcome) : muted(t("limits_wait")));
    const dirty = Object.keys(changes()).length > 0;
    state.textContent = t(shown.length ? "has_problems" : !outcome ? "incomplete" : dirty ? "unsaved" : "is_saved");
    if (insist && !outcome) form.querySelector("[aria-invalid]")?.focus();
    return Boolean(outcome);
  }
  let timer;
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => submit("site/check", "POST").catch((error) => toast(error.message)), 350);
  });
  page.signal.addEventListener("abort", () => clearTimeout(timer));

  if (session.viewing) for (const element of form.elements) element.disabled = true;
  else form.append(h("div", { class: "card save" }, state, save));
  fill(root, stack(site.text ? !session.viewing && campaignCard(page) : note("", t("welcome")), form),
    stack(card(t("limits"), limits), fileCard(site, page)));
  await submit("site/check", "POST");
}

async function tryChanges(path, method, body) {
  try {
    return { outcome: await call(path, { method, body }), problems: [] };
  } catch (error) {
    if (!error.problems) throw error;
    return { problems: error.problems };
  }
}

/** A table that is missing altogether is shown as its required keys. */
function missingKeys(problem, site) {
  const fields = site.form.find(({ name }) => name === problem.key)?.fields.filter(({ required }) => required);
  return fields?.length ? fields.map(({ name }) => ({ ...problem, key: `${problem.key}.${name}` })) : problem;
}

async function afterSaving(page, before) {
  toast(t("is_saved"));
  await page.readStatus();
  if (before.text) page.reload();
  else location.hash = "wiring";
}

/** The few keys that most sites need come first; all others wait under their table's name. */
function sections(site, controls) {
  const fields = (tables, basic) => h("div", { class: "fields" }, tables.flatMap((each) =>
    each.fields.filter((field) => isBasic(each, field) === basic).map((field) => {
      const key = `${each.name}.${field.name}`;
      controls.set(key, control(field, site.values[each.name][field.name], key));
      return controls.get(key).element;
    })));
  const isBasic = (each, field) =>
    field.basic || (each.name === "grid" && site.values.grid[field.name] != null);
  const [general, grid, ...others] = site.form;
  return [
    card(general.label, fields([general], true)),
    card(grid.label, fields([grid], true)),
    card(t("measurement"), fields(others, true)),
    card(null, h("details", {}, h("summary", {}, t("all_settings")), site.form.map((each) =>
      h("details", {}, h("summary", {}, each.label), stack(muted(`[${each.name}] ${each.help}`), fields([each], false)))))),
  ];
}

const zoneList = () =>
  h("datalist", { id: "zones" }, (Intl.supportedValuesOf?.("timeZone") ?? []).map((value) => h("option", { value })));

function limitsView({ limits, warnings }) {
  const columns = ["current_10min", "current_3s", "voltage_10min", "voltage_3s"];
  return [
    muted(limits.title),
    warnings.map((text) => note("warning", text)),
    h("div", { class: "scroll", tabindex: 0 },
      table([t("order"), "10\u00a0min (A)", "3\u00a0s (A)", "10\u00a0min (V)", "3\u00a0s (V)"],
        limits.orders.map((row) => [`${row.order}`, ...columns.map((name) => brief(row[name]))]))),
  ];
}

function campaignCard(page) {
  const body = stack();
  const act = (what) => async () => {
    if (!confirm(t(`confirm_${what}`))) return;
    await call(`campaign/${what}`, { method: "POST" });
    await page.readStatus();
    if (what === "end") location.hash = "results";
  };
  page.onStatus(({ campaign: { state, start_us }, site }) => refresh(body, [state, start_us], () => [
    h("p", {}, campaignState({ state, start_us }, site)),
    h("div", { class: "row" },
      button(t("start_campaign"), act("start")),
      state === "recording" && button(t("end_campaign"), act("end"))),
    muted(t(state === "ended" ? "changes_apply_next" : "changes_apply")),
  ]));
  return card(t("campaign"), body);
}

function fileCard(site, page) {
  const editor = h("textarea", { rows: 16, spellcheck: "false", readonly: session.viewing, "aria-label": t("site_file") }, site.text);
  const problem = h("p", { class: "problem" });
  const save = async () => {
    const { outcome, problems } = await tryChanges("site", "PUT", { text: editor.value, revision: site.revision });
    fill(problem, problems.map(({ key, message }) => h("div", {}, `${key} ${message}`)));
    if (outcome) afterSaving(page, site);
  };
  return card(null, h("details", {}, h("summary", {}, t("site_file")),
    stack(editor, problem, !session.viewing && button(t("save_file"), save))));
}
