// The site file as a form, the limits that follow from it, and ending a campaign.
import { call, session } from "./api.js";
import { clockOffer } from "./clock.js";
import { button, card, choose, fill, h, labelled, muted, note, refresh, stack, toast } from "./dom.js";
import { attempt, checker, draft, siteFields } from "./site_editor.js";
import { campaignState, language, t, within } from "./words.js";

export async function setupPage(root, page) {
  const site = await call("site", { signal: page.signal });
  const unsaved = draft("setup", page.status);
  const usual = site.text ? {} : { "site.timezone": Intl.DateTimeFormat().resolvedOptions().timeZone, "site.language": language };
  const fields = siteFields(site.form, site.values, { ...usual, ...unsaved.read().changes });
  const form = h("form", { class: "stack", onsubmit: (event) => event.preventDefault() }, sections(site.form, fields));
  const body = () => ({ changes: fields.changes() });
  const isDirty = () => Object.keys(fields.changes()).length > 0;
  const discard = button(t("Discard"), () => {
    unsaved.forget();
    page.reload();
  }, { class: "quiet", hidden: !site.text || !isDirty() });
  form.addEventListener("input", () => {
    unsaved.write({ ...unsaved.read(), ...body() });
    discard.hidden = !site.text || !isDirty();
  });
  const { check, insist, limits, state } = checker({
    form, body, tables: site.form, path: "site/check", signal: page.signal, isNew: !site.text,
    whenValid: () => (isDirty() ? t("Not saved yet") : t("Saved")),
  });

  /** `forNext` is what "Next customer" begins with, should that be the answer. */
  async function save(outcome, given, forNext) {
    const answer = outcome.may_be_new_customer ? await askWhose(page.status.site.name) : "plain";
    if (!answer) return;
    if (answer !== "new") await call("site", { method: "PUT", body: { ...given, correction: answer === "correction" } });
    unsaved.forget();
    if (answer === "new") {
      draft("next", page.status).write(forNext);
      location.hash = "next";
      return;
    }
    toast(t("Saved"));
    await page.readStatus();
    if (page.status.site && page.cameFrom !== "next-wiring") page.reload();
    else location.hash = "next-wiring";
  }
  const saveForm = async () => {
    const outcome = await insist();
    if (outcome) await save(outcome, body(), body());
  };

  if (session.viewing) for (const element of form.elements) element.disabled = true;
  else form.append(h("div", { class: "card save" }, state, h("div", { class: "row" }, discard, button(t("Save"), saveForm, { class: "primary", id: "save" }))));
  const welcome = !site.text && note("", t("Describe the point of connection. The meter starts recording when you save."));
  fill(root, stack(clockOffer(page), welcome, page.status.site && !session.viewing && campaignCard(page), form),
    stack(card(t("Resulting limits"), limits), fileCard(site, page, unsaved, save), !session.viewing && tokenCard()));
  await check();
}

const askWhose = (name) =>
  choose(t("Correction or new customer?"), [
    ["correction", t("Correct this campaign"),
      t("All that was recorded for {name} is judged by the new entries.", { name })],
    ["new", t("New customer"),
      t("{name} keeps its settings and gets its report.", { name })],
  ]);

/** The few keys that most sites need come first; all others wait under their table's name. */
function sections([general, grid, ...others], fields) {
  const isBasic = (field, key) => field.basic || (key.startsWith("grid.") && fields.isGiven(key));
  const basic = (...tables) => fields.some(tables.flatMap((each) => fields.keys(each, isBasic)));
  return [card(general.label, basic(general)), card(grid.label, basic(grid)), card(t("Measurement"), basic(...others)), fields.rest()];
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
    h("a", { class: "button primary", href: "#next", id: "next-customer" }, t("Next customer")),
    h("div", { class: "row" },
      state === "recording" && button(t("End the campaign"),
        act("end", t("End the campaign? Recording stops and the report is made."))),
      button(t("Start again here"),
        act("start", t("Start again at this customer, with the same settings and wiring corrections? What was recorded stays on the card, and the days count from zero.")))),
    muted(t("The form below corrects this campaign, from its beginning.")),
  ]));
  return card(within("page", "Campaign"), body);
}

function fileCard(site, page, unsaved, save) {
  const kept = unsaved.read();
  const text = kept.revision === site.revision ? kept.text : site.text;
  const oninput = () => unsaved.write({ ...unsaved.read(), ...given() });
  const editor = h("textarea", { rows: 16, spellcheck: "false", readonly: session.viewing, oninput, "aria-label": t("The site file as text") }, text);
  const given = () => ({ text: editor.value, revision: site.revision });
  const problem = h("p", { class: "problem" });
  const saveText = async () => {
    const { outcome, problems } = await attempt("site/check", "POST", given());
    fill(problem, problems.map(({ key, message }) => h("div", {}, `${key} ${message}`)));
    // The text still holds this customer's corrections, so none of it goes to the next.
    if (outcome) await save(outcome, given(), {});
  };
  const open = text !== site.text || "site" in page.status.health.alarms;
  return card(null, h("details", { open }, h("summary", {}, t("The site file as text")),
    stack(editor, problem, !session.viewing && button(t("Save the text"), saveText))));
}

function tokenCard() {
  const shown = stack();
  const issue = async () => {
    if (!confirm(t("Issue a new token? The one before stops working."))) return;
    const { token } = await call("token", { method: "POST" });
    const field = h("input", { id: "token", readonly: true, value: token, onfocus: () => field.select() });
    fill(shown, labelled(t("Copy this token into the fleet's meters.toml. It is shown only once."), field));
  };
  const withdraw = async () => {
    if (!confirm(t("Withdraw the token? A fleet can then no longer fetch values with it."))) return;
    await call("token", { method: "DELETE" });
    fill(shown, muted(t("The meter has no token now.")));
  };
  return card(null, h("details", { id: "fleet-access" }, h("summary", {}, t("Access for a fleet")),
    stack(muted(t("A token lets `pocmeter fleet pull` fetch this meter's values. It cannot change anything.")),
      h("div", { class: "row" }, button(t("Issue a token"), issue, { id: "issue-token" }), button(t("Withdraw the token"), withdraw, { id: "withdraw-token" })),
      shown)));
}
