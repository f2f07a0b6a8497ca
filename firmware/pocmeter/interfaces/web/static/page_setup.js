// The site file as a form, the limits that follow from it, and starting and ending a campaign.
import { call, session } from "./api.js";
import { button, card, fill, h, muted, note, refresh, stack, table, toast } from "./dom.js";
import { control, showProblems } from "./form.js";
import { brief, campaignState, language, t, within } from "./words.js";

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
  const save = button(t("Save"), async () => {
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
      outcome ? limitsView(outcome) : muted(t("They appear as soon as the form is complete and valid.")));
    const dirty = Object.keys(changes()).length > 0;
    state.textContent = shown.length ? t("Check the marked fields") : !outcome ? t("Not complete yet") : dirty ? t("Not saved yet") : t("Saved");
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
  fill(root, stack(site.text ? !session.viewing && campaignCard(page) : note("", t("Describe the point of connection. The meter starts recording when you save.")), form),
    stack(card(t("Resulting limits"), limits), fileCard(site, page)));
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
  toast(t("Saved"));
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
    card(t("Measurement"), fields(others, true)),
    card(null, h("details", {}, h("summary", {}, t("All other settings")), site.form.map((each) =>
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
      table([t("Order"), "10\u00a0min (A)", "3\u00a0s (A)", "10\u00a0min (V)", "3\u00a0s (V)"],
        limits.orders.map((row) => [`${row.order}`, ...columns.map((name) => brief(row[name]))]))),
  ];
}

function campaignCard(page) {
  const body = stack();
  const act = (what, question) => async () => {
    if (!confirm(question)) return;
    await call(`campaign/${what}`, { method: "POST" });
    await page.readStatus();
    if (what === "end") location.hash = "results";
  };
  page.onStatus(({ campaign: { state, start_us }, site }) => refresh(body, [state, start_us], () => [
    h("p", {}, campaignState({ state, start_us }, site)),
    h("div", { class: "row" },
      button(t("Start a new campaign"),
        act("start", t("Start a new campaign? The present one stays on the card, and the days count from zero again. Wiring corrections and confirmations stay in force."))),
      state === "recording" && button(t("End the campaign"),
        act("end", t("End the campaign? Recording stops and the report is made.")))),
    muted(state === "ended"
      ? t("What you save here holds for the next campaign. Start it when the meter is connected.")
      : t("What you save here holds for the whole of this campaign. At a new site, end it first.")),
  ]));
  return card(within("page", "Campaign"), body);
}

function fileCard(site, page) {
  const editor = h("textarea", { rows: 16, spellcheck: "false", readonly: session.viewing, "aria-label": t("The site file as text") }, site.text);
  const problem = h("p", { class: "problem" });
  const save = async () => {
    const { outcome, problems } = await tryChanges("site", "PUT", { text: editor.value, revision: site.revision });
    fill(problem, problems.map(({ key, message }) => h("div", {}, `${key} ${message}`)));
    if (outcome) afterSaving(page, site);
  };
  return card(null, h("details", {}, h("summary", {}, t("The site file as text")),
    stack(editor, problem, !session.viewing && button(t("Save the text"), save))));
}
