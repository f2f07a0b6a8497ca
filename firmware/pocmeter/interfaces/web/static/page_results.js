// Makes the report, and offers each campaign's reports, exports and archive.
import { address, call, request } from "./api.js";
import { button, card, fill, h, labelled, muted, note, refresh, select, stack, toast } from "./dom.js";
import { brief, campaignName, day, language, moment, t } from "./words.js";

export function resultsPage(root, { signal, onStatus, readStatus }) {
  const [report, list] = [h("div", { class: "stack", id: "report" }), stack()];
  const make = async () => {
    await call("report", { method: "POST" });
    await readStatus();
  };
  fill(root, card(t("report"), report), list);
  let listed = null;
  onStatus((status) => {
    refresh(report, status.report, (state) => reportView(state, make));
    const stage = JSON.stringify([status.report.finished, status.campaign.state, status.campaign.start_us]);
    if (stage === listed) return;
    listed = stage;
    call("campaigns", { signal }).then(({ campaigns }) => {
      fill(list, campaigns.length ? campaigns.map((each) => campaignCard(each, status.site?.timezone)) : card(null, muted(t("no_campaigns"))));
      if (campaigns[0]?.id !== "current" && status.campaign.state === "recording") listed = null;
    }, () => (listed = null));
  });
}

function reportView({ state, progress_pct, verdict, message }, make) {
  if (state === "running") {
    return [h("p", {}, t("report_running")), h("progress", { max: 100, value: progress_pct, "aria-label": t("report") })];
  }
  return [
    state === "done" && note(verdict, h("p", {}, `${t("verdict")}: `, h("b", { id: "verdict" }, t(verdict)))),
    state === "failed" && note("fault", `${t("report_failed")} ${message}`),
    muted(t("report_help")),
    button(t("make_report"), make, { class: "primary", id: "make-report" }),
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
      ? [h("h3", {}, t("report_of", { time: moment(made, zone, "date", "time") })), h("div", { class: "row" }, campaign.reports.map(link))]
      : muted(t("no_report")),
    h("a", { class: "button", href: address(`${path}/archive`) }, t("archive", { size: brief(campaign.bytes / 1e6, 2) })),
    h("details", {}, h("summary", {}, t("export")), exportForm(path)));
}

function exportForm(path) {
  const contents = ["10min", "3s", "2h", "10s", "events", "captures"].map((name) => [name, t(`interval_${name}`)]);
  const form = h("form", { class: "fields", onsubmit: (event) => event.preventDefault() },
    labelled(t("content"), select(contents, "10min", { name: "content" })),
    labelled(t("format"), select([["csv", "CSV"], ["xlsx", "Excel"], ["parquet", "Parquet"]], "csv", { name: "format" })),
    labelled(t("from"), h("input", { type: "datetime-local", name: "start" })),
    labelled(t("until"), h("input", { type: "datetime-local", name: "end" })),
    labelled(t("channels"), h("input", { name: "channels", placeholder: t("for_example", { value: "U1, I1" }) })),
    labelled(t("orders"), h("input", { name: "orders", placeholder: t("for_example", { value: "1, 5-13" }) })),
    labelled(t("decimal"), select([["point", "1.5"], ["comma", "1,5"]], language === "de" ? "comma" : "point", { name: "decimal" })));
  form.elements.content.onchange = ({ target }) => (form.elements.format.disabled = target.value === "captures");
  const download = async () => {
    toast(t("export_running"));
    const response = await request(`${path}/export`, { query: Object.fromEntries(new FormData(form)) });
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: response.headers.get("Content-Disposition").split('"')[1] }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return stack(form, button(t("download"), download));
}
