// "Next customer": the customer's data, then the wiring check, then when to collect the meter.
import { call } from "./api.js";
import { clockOffer } from "./clock.js";
import { button, card, choose, fill, h, labelled, muted, note, refresh, select, stack } from "./dom.js";
import { wiringPage } from "./page_wiring.js";
import { checker, draft, siteFields } from "./site_editor.js";
import { counted, locale, moment, t, within } from "./words.js";

const CUSTOMER = ["site.name", "site.location", "letter.addressee", "letter.reference"];
const CONNECTION = ["level", "nominal_v", "short_circuit_mva", "agreed_kva", "x_over_r", "at_busbar", "installation"].map((name) => `grid.${name}`);
const MEASUREMENT = ["grid.wiring", "sensors.current_ratio", "sensors.voltage_ratio", "rules.standard", "campaign.days"];
/** They stay from customer to customer, and are asked for only while the meter lacks them. */
const ONCE = ["site.timezone", "grid.frequency_hz"];
const STEPS = [within("step", "Customer"), t("Wiring"), t("Recording")];
const MOST_FILE_BYTES = 350_000;

const steps = (now) =>
  h("ol", { class: "steps wide" }, STEPS.map((title, index) => h("li", { "aria-current": index === now && "step" }, title)));

const needsLook = ({ wiring }) => wiring?.some((severity) => severity !== "warning");

export async function nextCustomerPage(root, page) {
  const unsaved = draft("next", page.status);
  const { changes, file, clamps: chosen, moved: wasMoved = true } = unsaved.read();
  const blank = await call("campaign/next", { method: "POST", body: { text: file?.text ?? "" }, signal: page.signal });
  const fields = siteFields(blank.form, blank.values, changes);
  const [, grid] = blank.form;
  const asBefore = blank.clamps_in_use ? [] : [["", t("The same as before")]];
  const offered = blank.clamps.includes(chosen) ? chosen : (blank.clamps_in_use ?? "");
  const clamps = select([...asBefore, ...blank.clamps.map((name) => [name, name])], offered, { name: "clamps" });
  const { interrupted_us } = page.status.campaign;
  const moved = h("input", { type: "checkbox", name: "moved", checked: wasMoved });
  const isGridsOwn = (field, key) => field.scope === "campaign" && fields.isGiven(key) && !MEASUREMENT.includes(key);
  const ignored = muted("");

  const form = h("form", { class: "stack", onsubmit: (event) => event.preventDefault() },
    card(t("Next customer"),
      page.status.site && muted(t("{name} keeps its settings and gets its report. Nothing of it carries over.", page.status.site)),
      interrupted_us && h("label", { class: "check" }, moved,
        t("The meter was moved after {time}: leave its later values out of that report", { time: moment(interrupted_us, page.status.site.timezone, "date", "time") })),
      preparedFile(file, unsaved, page), ignored,
      fields.some([...CUSTOMER, ...ONCE.filter((key) => !blank.values[key.split(".")[0]][key.split(".")[1]])])),
    card(grid.label, fields.some([...new Set([...CONNECTION, ...fields.keys(grid, isGridsOwn)])])),
    card(t("Measurement"), blank.clamps.length > 0 && labelled(t("Clamp set"), clamps), fields.some(MEASUREMENT)),
    fields.rest(({ scope }) => scope === "campaign" || scope === "operator"));

  const body = () => ({ changes: fields.changes(), text: file?.text ?? "", clamps: clamps.value, moved: Boolean(interrupted_us) && moved.checked });
  form.addEventListener("input", ({ target }) =>
    target.type !== "file" && unsaved.write({ changes: fields.changes(), file, clamps: clamps.value, moved: moved.checked }));
  const { check, insist, limits, state } = checker({
    form, body, tables: blank.form, path: "campaign/check", signal: page.signal, isNew: !file,
    whenValid(outcome) {
      ignored.textContent = outcome.ignored.length ? t("The file also has settings of the instrument. The meter keeps its own.") : "";
      return outcome.warnings.length ? t("Mind the warnings") : t("Ready");
    },
  });
  const start = async () => {
    if (!(await insist())) return;
    await call("campaign/start", { method: "POST", body: body() });
    unsaved.forget();
    draft("setup", page.status).forget();
    await page.readStatus();
    location.hash = "next-wiring";
  };
  form.append(h("div", { class: "card save" }, state, button(t("Start recording"), start, { class: "primary", id: "start" })));
  fill(root, steps(0), form, card(t("Resulting limits"), limits));
  await check();
}

function preparedFile(file, unsaved, page) {
  const use = (next) => {
    unsaved.write({ ...unsaved.read(), changes: {}, file: next });
    page.reload();
  };
  if (file) return note("", h("p", {}, t("Filled in from {name}.", file)), button(t("Remove"), () => use(undefined)));
  const input = h("input", { type: "file", name: "prepared", hidden: true });
  const problem = h("p", { class: "problem", role: "alert" });
  input.onchange = async () => {
    const [picked] = input.files;
    try {
      if (picked.size > MOST_FILE_BYTES) throw new Error(t("That is too large for a site file."));
      const base64 = btoa(Array.from(new Uint8Array(await picked.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
      const { text } = await call("campaign/next", { method: "POST", body: { base64 } });
      use({ name: picked.name, text });
    } catch (error) {
      problem.textContent = error.message;
      input.value = "";
    }
  };
  return [button(t("Load a prepared site file"), () => input.click()), input, problem];
}

export function nextWiringPage(root, page) {
  wiringPage(root, page);
  const state = h("span", { role: "status" });
  let isClear = false;
  page.onStatus((status) => {
    isClear = status.measuring && status.wiring && !needsLook(status);
    state.textContent = isClear ? t("No fault found") : needsLook(status) ? t("Look at the findings") : t("Checking…");
  });
  const goOn = async () => {
    const isAsked = root.querySelector("[data-finding=polarity]");
    const anyway = ["on", t("Go on anyway"), t("The verdict may end as undecided.")];
    if ((isClear && !isAsked) || (await choose(t("The wiring is not confirmed yet"), [anyway]))) location.hash = "next-done";
  };
  root.prepend(steps(1));
  root.querySelector("#findings").after(h("a", { href: "#setup", class: "button", id: "mistyped" }, t("Correct a mistyped entry")));
  root.append(h("div", { class: "card save wide" }, state, button(t("Continue"), goOn, { class: "primary", id: "continue" })));
}

export function nextDonePage(root, page) {
  const result = h("div", { class: "stack", id: "collect" });
  fill(root, steps(2), stack(clockOffer(page), card(null, result)));
  page.onStatus((status) => {
    const { campaign, measuring, site, health } = status;
    const records = measuring && campaign.state === "recording" && !["card", "adc"].some((part) => part in health.alarms);
    refresh(result, [records, campaign.planned_end_us, needsLook(status), health.clock], () => [
      !records ? note("fault", t("Do not leave yet: the meter is not ready to record."))
        : !campaign.planned_end_us ? muted(t("Recording begins with the first values."))
        : note("good", h("h2", {}, "✓ ", t("Recording for {name}", site)),
          h("p", { class: "large" }, t("Collect on {date} or later.", { date: longDay(campaign.planned_end_us, site.timezone) })),
          h("p", {}, counted("That makes {count} whole day, from midnight.", "That makes {count} whole days, from midnight.", { count: campaign.planned_days }))),
      needsLook(status) && note("warning", h("a", { href: "#next-wiring" }, t("The wiring check still has a finding."))),
      h("a", { class: "button", href: "#live" }, t("Live values")),
      h("a", { class: "button", href: "#results" }, t("Earlier customers' reports")),
    ]);
  });
}

const longDay = (us, timeZone) =>
  new Date(us / 1000).toLocaleDateString(locale, { timeZone, weekday: "long", day: "numeric", month: "long", year: "numeric" });
