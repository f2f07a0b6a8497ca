// The form that corrects a finished campaign, or in `pocmeter view` tries other settings on it.
import { call, session } from "./api.js";
import { button, card, fill, h, muted, note, stack, toast } from "./dom.js";
import { control, showProblems } from "./form.js";
import { moment, t } from "./words.js";

/** The keys that are corrected most often, beside those that every site needs. */
const USUAL = ["letter.", "assessment.exclude"];

/** `leave` is called when the form is done with. */
export async function correctionView(campaign, path, leave) {
  const site = await call(`${path}/site`);
  const controls = new Map();
  const fields = (table, usual) => h("div", { class: "fields" },
    table.fields.filter((field) => !field.locked && isUsual(table, field, site) === usual).map((field) => {
      const key = `${table.name}.${field.name}`;
      controls.set(key, control(field, site.values[table.name][field.name], key));
      return controls.get(key).element;
    }));
  const hasUsual = (table) => table.fields.some((field) => isUsual(table, field, site));
  const unplaced = stack();
  const form = h("form", { class: "stack", onsubmit: (event) => event.preventDefault() },
    site.form.filter(hasUsual).map((table) => card(table.label, fields(table, true))),
    card(null, h("details", {}, h("summary", {}, t("All other settings")), site.form.map((table) =>
      h("details", {}, h("summary", {}, table.label), fields(table, false))))),
    unplaced);
  const saved = new Map([...controls].map(([key, each]) => [key, JSON.stringify(each.read())]));
  const typed = () => Object.fromEntries([...controls]
    .map(([key, each]) => [key, each.read()])
    .filter(([key, value]) => JSON.stringify(value) !== saved.get(key)));

  async function save(remedy = {}) {
    const changes = { ...typed(), ...remedy };
    if (!Object.keys(changes).length) return toast(t("Nothing has been changed."));
    try {
      await call(`${path}/site`, { method: "PUT", body: { changes, revision: site.revision } });
    } catch (error) {
      if (!error.problems) throw error;
      fill(unplaced, showProblems(form, error.problems).map(({ key, message }) => note("fault", `${key} ${message}`)));
      toast(t("Check the marked fields"));
      return form.querySelector("[aria-invalid]")?.focus();
    }
    await call(`${path}/report`, { method: "POST" }).finally(leave);
  }
  const label = session.viewing ? t("Try") : t("Save");
  form.append(h("div", { class: "card save" }, h("div", {}, button(t("Cancel"), leave)),
    button(label, () => save(), { class: "primary", id: "save-correction" })));
  const purpose = session.viewing
    ? t("The result appears beside the original. The log stays as it is.")
    : t("A correction holds for the whole of this campaign, and for no other. It is logged, the new report says what changed, and the earlier report is kept.");
  return h("div", { class: "stack wide", id: "correction" }, card(campaign.name, h("p", {}, purpose)), wiringCard(campaign, path, save), form);
}

const isUsual = (table, field, site) =>
  (field.basic && table.name !== "letterhead") || USUAL.some((start) => `${table.name}.${field.name}`.startsWith(start)) ||
  (["grid", "corrections", "wiring"].includes(table.name) && site.values[table.name][field.name] != null);

function wiringCard({ timezone }, path, save) {
  const body = h("div", { class: "stack", id: "late-wiring" }, muted(t("Checking…")));
  const when = (stretches) => t("Seen only at times between {start} and {end}. A correction holds for those times.", {
    start: moment(stretches[0][0], timezone, "date", "time"),
    end: moment(stretches.at(-1)[1], timezone, "date", "time"),
  });
  call(`${path}/wiring`).then(({ findings }) => fill(body,
    !findings.length && muted(t("The check finds no wiring fault.")),
    findings.map(({ severity, text, stretches_us, remedies }) =>
      note(severity, h("p", {}, text), stretches_us.length > 0 && muted(when(stretches_us)),
        remedies.map((remedy) => button(remedy.text, () => save(remedy.changes))))),
  ), (error) => fill(body, note("fault", error.message)));
  return card(t("Wiring"), body);
}
