// Each campaign's verdict, reports and downloads, and the way to correct or delete it.
import { address, call, request, session } from "./api.js";
import { correctionView } from "./correction.js";
import { disturbanceRows, disturbancesView } from "./disturbances.js";
import { button, card, fill, h, labelled, muted, note, refresh, select, stack, table, toast } from "./dom.js";
import { INTERVALS, VERDICTS, brief, day, moment, number, t } from "./words.js";

const OUTDATED = {
  parameters: t("Outdated: this report was made with other settings than the campaign has now."),
  values: t("Outdated: more values have been recorded since this report."),
  span: t("This report judges only a part of the campaign."),
};
/** The status tells only of the current campaign, so the others are looked up this often too. */
const IDLE_TICKS = 5;
const FILES = {
  "letter.pdf": t("Letter (PDF)"),
  "report.pdf": t("Report (PDF)"),
  "report.html": "HTML",
  "report.json": "JSON",
};

/** The open correction form outlives the page, so that a look at another tab loses no input. */
let correcting = null;
let redraw = () => {};

const pathOf = ({ id }) => `campaigns/${encodeURIComponent(id)}`;
const isRunning = (assessment) => assessment?.job.state === "running";

export function resultsPage(root, { signal, onStatus, readStatus }) {
  const cards = new Map();
  let [campaigns, listed, idleTicks, loading] = [null, null, 0, Promise.resolve()];
  const update = () => (loading = loading.catch(() => {}).then(async () => {
    ({ campaigns } = await call("campaigns", { signal }));
    draw();
  }));
  function draw() {
    if (correcting) return correcting.parentNode === root || fill(root, correcting);
    if (!campaigns) return;
    const shown = campaigns.map((campaign) => {
      const key = JSON.stringify([campaign.id, campaign.name, campaign.first_day, campaign.recording]);
      if (!cards.has(key)) cards.set(key, campaignCard(campaign, () => readStatus().then(update)));
      return cards.get(key)(campaign);
    });
    if (!shown.length) fill(root, card(null, muted(t("Nothing has been recorded yet."))));
    else if (shown.length !== root.children.length || shown.some((each, index) => each !== root.children[index])) fill(root, shown);
  }
  redraw = () => update().then(() => scrollTo(0, 0));
  onStatus(({ report, campaign, site }) => {
    const stage = JSON.stringify([report.state, report.finished, campaign.state, campaign.start_us, site?.name]);
    const awaitsLog = campaign.state === "recording" && campaigns?.[0]?.id !== "current";
    const isBusy = campaigns?.some((each) => isRunning(each) || isRunning(each.trial));
    if (stage === listed && !awaitsLog && !isBusy && ++idleTicks < IDLE_TICKS) return;
    [listed, idleTicks] = [stage, 0];
    update().catch(() => (listed = null));
  });
}

/** Returns a function that brings the card up to date, and leaves what is typed in it alone. */
function campaignCard(first, update) {
  const path = pathOf(first);
  const [days, results, earlier, archive] = [muted(""), stack(), h("div"), h("a", { class: "button archive", href: address(`${path}/archive`) })];
  const post = (what, method = "POST") => () => call(`${path}/${what}`, { method }).then(update);
  const correct = async () => {
    correcting = await correctionView(first, path, () => {
      correcting = null;
      return redraw();
    });
    await redraw();
  };
  const explore = () => {
    sessionStorage.setItem("campaign", first.id);
    location.hash = "explore";
  };
  const element = card(first.name, days, first.fault && note("fault", first.fault), results,
    h("div", { class: "row" },
      !first.recording && button(session.viewing ? t("Try other settings") : t("Correct"), correct, { class: "correct" }),
      button(t("Explore"), explore), archive),
    earlier, h("details", {}, h("summary", {}, t("Export")), exportForm(path)),
    !first.recording && !session.viewing && deletion(first, update));
  element.dataset.campaign = first.id;
  return (campaign) => {
    const span = `${day(campaign.first_day)} – ${day(campaign.last_day)} ${campaign.last_day.slice(0, 4)}`;
    days.textContent = campaign.recording ? `${span} · ${t("being recorded")}` : span;
    archive.textContent = t("All data (ZIP, {size} MB)", { size: brief(campaign.bytes / 1e6, 2) });
    const { reports, outdated, job, trial } = campaign;
    refresh(results, [reports, outdated, job, trial], () =>
      trial ? trialView(campaign, post("report"), post("trial", "DELETE")) : reportView(campaign, post("report")));
    refresh(earlier, campaign.earlier, () => earlierView(campaign));
    earlier.hidden = !campaign.earlier.length;
    return element;
  };
}

function links({ reports }, folder, isLeading) {
  const names = reports.map(({ name }) => name);
  return h("div", { class: "row" }, Object.entries(FILES).filter(([name]) => names.includes(name)).map(([name, label]) =>
    h("a", { class: `button ${isLeading && name.endsWith("pdf") ? "primary" : ""}`, href: address(`${folder}/${name}`), target: name.endsWith("html") && "_blank" }, label)));
}

const madeOn = ({ reports }, zone) =>
  t("Report of {time}", { time: moment(Math.max(...reports.map(({ made_us }) => made_us)), zone ?? undefined, "date", "time") });

const jobView = ({ job: { state, progress_pct, message } }) => [
  state === "running" && [h("p", {}, t("The report is being made…")), h("progress", { max: 100, value: progress_pct, "aria-label": t("Report") })],
  state === "failed" && note("fault", t("No report was made."), " ", message),
];

function reportView(campaign, make) {
  if (isRunning(campaign)) return jobView(campaign);
  const { verdict, outdated, reports } = campaign;
  const isCurrent = campaign.id === "current";
  const isDue = !verdict || outdated;
  return [
    jobView(campaign),
    outdated && note("warning outdated", OUTDATED[outdated]),
    verdict && note(outdated ? "undecided" : verdict, h("p", {}, t("Harmonic limits"), ": ", h("b", { class: "verdict", id: isCurrent && "verdict" }, VERDICTS[verdict]))),
    reports.length ? [h("h3", {}, madeOn(campaign, campaign.timezone)), links(campaign, `${pathOf(campaign)}/reports`, !outdated)] : muted(t("No report yet.")),
    verdict && disturbancesView(campaign.conclusions),
    campaign.recording && muted(t("A report covers everything recorded so far, and does not interrupt the measurement.")),
    button(verdict ? t("Make the report again") : t("Make the report"), make, { class: `make ${isDue ? "primary" : ""}`, id: isCurrent && "make-report" }),
  ];
}

function trialView(campaign, make, discard) {
  const { trial } = campaign;
  const both = [campaign, trial];
  const concluded = (label, read) => [label, ...both.map((each) => (isRunning(each) ? "…" : read(each) ?? "–"))];
  const peak = ({ conclusions }) => {
    const { highest_pct, highest_order } = conclusions.harmonics?.figures ?? {};
    return highest_pct == null ? null : t("{share} at order {order}", { share: number(highest_pct, 0, "%"), order: highest_order });
  };
  const isBusy = both.some(isRunning);
  return [
    note("warning", t("This is a trial. The log stays as it is, and the trial ends with this program: download what you want to keep.")),
    h("div", { class: "comparison" }, table(["", t("Original"), t("Trial")], [
      ...trial.changes.map(({ label, logged, tried }) => [label, logged, tried]),
      concluded(t("Harmonic limits"), ({ verdict }) => verdict && h("b", { class: verdict === "fails" ? "verdict over" : "verdict" }, VERDICTS[verdict])),
      concluded(t("Highest share of a limit"), peak),
      concluded("EN 50160", ({ conclusions }) => VERDICTS[conclusions["supply.en50160"]?.verdict]),
      ...disturbanceRows(concluded),
    ])),
    both.map(jobView),
    !isRunning(campaign) && campaign.verdict && [h("h3", {}, t("Original")), campaign.outdated && note("warning outdated", OUTDATED[campaign.outdated]), links(campaign, `${pathOf(campaign)}/reports`, false)],
    !isRunning(trial) && trial.verdict && h("div", { class: "stack trial" }, h("h3", {}, t("Trial")), links(trial, `${pathOf(campaign)}/trial`, true)),
    h("div", { class: "row" },
      !isBusy && both.some(({ verdict, outdated }) => !verdict || outdated) && button(t("Make the report"), make, { class: "make primary" }),
      h("a", { class: "button", href: address(`${pathOf(campaign)}/site.toml`) }, t("Site file of the trial")),
      button(t("Discard the trial"), discard, { class: "discard" })),
  ];
}

function earlierView(campaign) {
  return h("details", { class: "earlier" }, h("summary", {}, t("Earlier reports")),
    stack(campaign.earlier.filter(({ reports }) => reports.length).map((each) => [
      h("h3", {}, `${madeOn(each, campaign.timezone)}: ${VERDICTS[each.verdict] ?? "–"}`),
      links(each, `${pathOf(campaign)}/earlier/${each.id}`, false),
    ])));
}

function deletion(campaign, update) {
  const remove = async () => {
    if (!confirm(t("Delete “{name}” of {day} for good?", { name: campaign.name, day: day(campaign.first_day) }))) return;
    await call(pathOf(campaign), { method: "DELETE", body: { name: campaign.name } });
    toast(t("The campaign was deleted."));
    await update();
  };
  return h("details", { class: "deletion" }, h("summary", {}, t("Delete")),
    stack(muted(t("Its values and reports go for good. Download all data first if they may be needed again.")),
      button(t("Delete this campaign"), remove)));
}

function exportForm(path) {
  const contents = Object.entries({ ...INTERVALS, events: t("List of events"), captures: t("Events' waveforms (COMTRADE)"), all: t("Everything (PQDIF)") });
  const form = h("form", { class: "fields", onsubmit: (event) => event.preventDefault() },
    labelled(t("Content"), select(contents, "10min", { name: "content" })),
    labelled(t("Format"), select([["csv", "CSV"], ["xlsx", "Excel"], ["parquet", "Parquet"], ["pqd", "PQDIF"]], "csv", { name: "format" })),
    labelled(t("From"), h("input", { type: "datetime-local", name: "start" })),
    labelled(t("Until"), h("input", { type: "datetime-local", name: "end" })),
    labelled(t("Channels"), h("input", { name: "channels", placeholder: t("e.g. {value}", { value: "U1, I1" }) })),
    labelled(t("Orders"), h("input", { name: "orders", placeholder: t("e.g. {value}", { value: "1, 5-13" }) })),
    labelled(t("Decimal mark in CSV"), select([["point", "1.5"], ["comma", "1,5"]], number(1.5).includes(",") ? "comma" : "point", { name: "decimal" })));
  form.elements.content.onchange = ({ target }) => (form.elements.format.disabled = ["captures", "all"].includes(target.value));
  const download = async () => {
    toast(t("The export is being prepared. A week of 3-s values takes minutes."));
    const response = await request(`${path}/export`, { query: Object.fromEntries(new FormData(form)) });
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return stack(form, button(t("Download"), download));
}
