// Makes the report, and offers each campaign's reports, exports and archive.
import { address, call, request } from "./api.js";
import { button, card, fill, h, labelled, muted, note, refresh, select, stack, toast } from "./dom.js";
import { INTERVALS, VERDICTS, brief, campaignName, day, moment, number, t } from "./words.js";

export function resultsPage(root, { signal, onStatus, readStatus }) {
  const [report, list] = [h("div", { class: "stack", id: "report" }), stack()];
  const make = async () => {
    await call("report", { method: "POST" });
    await readStatus();
  };
  fill(root, card(t("Report"), report), list);
  let listed = null;
  onStatus((status) => {
    refresh(report, status.report, (state) => reportView(state, make));
    const stage = JSON.stringify([status.report.finished, status.campaign.state, status.campaign.start_us]);
    if (stage === listed) return;
    listed = stage;
    call("campaigns", { signal }).then(({ campaigns }) => {
      fill(list, campaigns.length ? campaigns.map((each) => campaignCard(each, status.site?.timezone)) : card(null, muted(t("Nothing has been recorded yet."))));
      if (campaigns[0]?.id !== "current" && status.campaign.state === "recording") listed = null;
    }, () => (listed = null));
  });
}

function reportView({ state, progress_pct, verdict, message }, make) {
  if (state === "running") {
    return [h("p", {}, t("The report is being made…")), h("progress", { max: 100, value: progress_pct, "aria-label": t("Report") })];
  }
  return [
    state === "done" && note(verdict, h("p", {}, t("Harmonic limits"), ": ", h("b", { id: "verdict" }, VERDICTS[verdict]))),
    state === "failed" && note("fault", t("No report was made."), " ", message),
    muted(t("It covers everything recorded in this campaign so far, and does not interrupt a measurement. After changing a setting, make it again.")),
    button(t("Make the report"), make, { class: "primary", id: "make-report" }),
  ];
}

function campaignCard(campaign, zone) {
  const path = `campaigns/${encodeURIComponent(campaign.id)}`;
  const link = ({ name }) => {
    const [stem, format] = name.split(".");
    return h("a", { class: `button ${format === "pdf" ? "primary" : ""}`, href: address(`${path}/reports/${name}`), target: format === "html" && "_blank" },
      `${stem === "report" ? "" : `${stem} `}${format.toUpperCase()}`);
  };
  const made = Math.max(...campaign.reports.map(({ made_us }) => made_us));
  return card(campaignName(campaign),
    muted(`${day(campaign.first_day)} – ${day(campaign.last_day)}`),
    campaign.reports.length
      ? [h("h3", {}, t("Report of {time}", { time: moment(made, zone, "date", "time") })), h("div", { class: "row" }, campaign.reports.map(link))]
      : muted(t("No report yet.")),
    h("a", { class: "button", href: address(`${path}/archive`) }, t("All data (ZIP, {size} MB)", { size: brief(campaign.bytes / 1e6, 2) })),
    h("details", {}, h("summary", {}, t("Export")), exportForm(path)));
}

function exportForm(path) {
  const contents = Object.entries({ ...INTERVALS, events: t("List of events"), captures: t("Events' waveforms (COMTRADE)") });
  const form = h("form", { class: "fields", onsubmit: (event) => event.preventDefault() },
    labelled(t("Content"), select(contents, "10min", { name: "content" })),
    labelled(t("Format"), select([["csv", "CSV"], ["xlsx", "Excel"], ["parquet", "Parquet"]], "csv", { name: "format" })),
    labelled(t("From"), h("input", { type: "datetime-local", name: "start" })),
    labelled(t("Until"), h("input", { type: "datetime-local", name: "end" })),
    labelled(t("Channels"), h("input", { name: "channels", placeholder: t("e.g. {value}", { value: "U1, I1" }) })),
    labelled(t("Orders"), h("input", { name: "orders", placeholder: t("e.g. {value}", { value: "1, 5-13" }) })),
    labelled(t("Decimal mark in CSV"), select([["point", "1.5"], ["comma", "1,5"]], number(1.5).includes(",") ? "comma" : "point", { name: "decimal" })));
  form.elements.content.onchange = ({ target }) => (form.elements.format.disabled = target.value === "captures");
  const download = async () => {
    toast(t("The export is being prepared. A week of 3-s values takes minutes."));
    const response = await request(`${path}/export`, { query: Object.fromEntries(new FormData(form)) });
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return stack(form, button(t("Download"), download));
}
