// The wiring check's findings with their remedies, the phasor diagram and the waveforms.
import { call, poll, session } from "./api.js";
import { colour, figure, phasorDiagram, waveforms } from "./charts.js";
import { button, card, fill, h, muted, note, refresh, stack, table, toast } from "./dom.js";
import { number, t } from "./words.js";

const SEVERITIES = {
  fault: t("Fault"),
  question: t("Question"),
  warning: t("Warning"),
};

export function wiringPage(root, { signal, status }) {
  const findings = h("div", { class: "stack", id: "findings" });
  const [diagram, ...waves] = [figure(), figure(), figure()];
  const readings = h("div");
  const phasorCard = card(t("Phasors"), diagram, readings);
  const waveCard = card(t("Waveforms"), waves);
  const fromNow = h("input", { type: "checkbox" });
  // A remedy that is tapped at the next site would be applied to the last customer's week.
  const mayHaveMoved = !session.viewing && (status.campaign.interrupted_us || status.campaign.state === "ended");
  const whose = mayHaveMoved && note("warning",
    h("p", {}, t("The meter is still set up for {name}. At another site, begin here:", status.site)),
    h("a", { class: "button", href: "#next" }, t("Next customer")));
  fill(root, stack(whose, card(t("Wiring check"), findings), phasorCard), waveCard);

  function show({ phasors, waveform, confirmations = [], ...check }) {
    if (check.findings) check.findings = [...check.findings, ...confirmations];
    // Figures in a finding's text change with every value, and its buttons must not.
    const identity = check.findings?.map(({ id, remedies }) => [id, remedies]);
    refresh(findings, [identity, check.correction, !phasors], () =>
      phasors ? findingsView(check, fromNow, update) : muted(status.site ? t("No values at present.") : t("The meter is not set up yet.")));
    findings.querySelectorAll("[data-finding]").forEach((text, index) => (text.textContent = check.findings[index].text));
    phasorCard.hidden = !phasors;
    waveCard.hidden = !waveform;
    if (phasors) {
      diagram.plot(phasorDiagram(phasors));
      fill(readings, readingsTable(phasors));
    }
    if (waveform) waveforms(waves, waveform);
  }
  const update = async () => show(await call("wiring", { signal, quietly: true }));
  poll(signal, update, () => show({}));
}

function findingsView({ findings, correction }, fromNow, update) {
  if (!findings) return muted(t("Checking…"));
  const apply = (finding, remedy) => async () => {
    const body = { finding: finding.id, remedy: remedy.id, from_now: fromNow.checked };
    await call("wiring/remedy", { method: "POST", body });
    fromNow.checked = false;
    toast(t("Saved and logged."));
    await update();
  };
  const remedies = (finding) => (session.viewing ? [] : finding.remedies);
  const rewires = findings.some((finding) => remedies(finding).some(({ id }) => id.includes("=")));
  return [
    findings.every(({ code }) => code === "polarity" || code.endsWith("coarse")) &&
      note("good", h("b", { id: "wiring-ok" }, "✓ ", t("The check finds no wiring fault."))),
    findings.map((finding) => note(finding.severity,
      h("p", {}, h("b", {}, `${SEVERITIES[finding.severity]}: `), h("span", { "data-finding": finding.code })),
      remedies(finding).map((remedy, _, all) =>
        button(remedy.text, apply(finding, remedy), { class: all.length === 1 && "primary" })))),
    rewires && [
      muted(t("Either mend the wiring and start a new campaign, or tap a correction: it holds for the whole campaign, and the report lists it.")),
      h("label", { class: "check" }, fromNow, t("The wiring was only just changed: correct it from now on")),
    ],
    correction && muted(t("Corrected in software: {correction}.", { correction })),
  ];
}

function readingsTable(phasors) {
  return table(["", t("Fundamental"), t("Angle")], Object.entries(phasors).map(([name, phasor]) => [
    h("span", { class: colour(name) }, name),
    number(phasor.magnitude, 1, name[0] === "U" ? "V" : "A"),
    phasor.angle_deg == null ? "–" : `${number(phasor.angle_deg, 0)}°`,
  ]));
}
