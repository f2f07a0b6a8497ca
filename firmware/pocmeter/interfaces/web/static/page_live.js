// Values, the spectrum against the limits, today's percentiles, the campaign and the meter's health.
import { call, poll, session } from "./api.js";
import { bars, figure } from "./charts.js";
import { clockOffer } from "./clock.js";
import { card, fill, h, muted, note, refresh, select, stack, table, tiles } from "./dom.js";
import { EVENTS, INTERVALS, PARTS, VERDICTS, brief, campaignState, day, moment, number, t, within } from "./words.js";

const PHASES = ["L1", "L2", "L3"];
const LINE_VOLTAGES = ["U12", "U23", "U31"];
const INDICES = {
  current: t("Current"),
  magnitude: within("page", "Magnitude index"),
  difference: within("page", "Difference index"),
};
// In the order of their bits.
const FLAGS = [EVENTS.dip, EVENTS.swell, EVENTS.interruption, t("Clipping"), t("Gap"), t("No synchronisation")];
const VIEWS = {
  share: t("Current, in % of its limit"),
  current_a: t("Current, in amperes"),
  voltage_v: t("Voltage, in volts"),
};
const CLOCKS = {
  synchronised: t("synchronised"),
  gps: t("GPS"),
  rtc: t("real-time clock"),
  phone: t("set from a phone"),
  holdover: t("running free"),
  replay: t("from the source"),
  invalid: t("not set"),
};

export function livePage(root, { signal, status, onStatus }) {
  const [values, today, campaign, health] = [stack(), stack(), stack(), stack()];
  const [spectrum, caption] = [figure(), muted("")];
  let live = {};
  const showSpectrum = () => drawSpectrum(spectrum, caption, live.spectrum, view.value);
  const view = select(Object.entries(VIEWS), "share", { onchange: showSpectrum, "aria-label": t("Spectrum") });
  fill(root,
    stack(clockOffer({ onStatus }), card(session.viewing ? t("The campaign's last values") : within("page", "Values"), values), card(t("Spectrum"), view, spectrum, caption)),
    stack(card(session.viewing ? t("Highest utilisation on the last day") : t("Today's highest utilisation"), today), card(within("page", "Campaign"), campaign),
      !session.viewing && card(t("Health"), health)));

  function show(next) {
    live = next;
    fill(values, live.values ? valuesView(live.values) : muted(status.site ? t("No values at present.") : t("The meter is not set up yet.")));
    refresh(today, live.today, todayView);
    showSpectrum();
  }
  onStatus((now) => {
    refresh(campaign, [now.campaign, now.standing, now.events], () => campaignView(now));
    fill(health, healthView(now));
  });
  poll(signal, async () => show(await call("live", { signal, quietly: true })), () => show({}));
}

function valuesView({ channels, p_w, q_var, s_va, frequency_hz, unbalance_pct, flags }) {
  const voltages = "U12" in channels || "U23" in channels ? LINE_VOLTAGES : ["U1", "U2", "U3"];
  const row = (title, names, key) => [title, ...names.map((name) => number(channels[name]?.[key]))];
  const power = (title, figures) => [title, ...figures.slice(0, 3).map((x) => number(x == null ? x : x / 1000))];
  const flagged = FLAGS.filter((_, bit) => (flags >> bit) & 1);
  return [
    tiles([
      [t("Frequency"), number(frequency_hz, 2, "Hz")],
      [t("Active power"), number(p_w[3] == null ? null : p_w[3] / 1000, 1, "kW")],
      [within("page", "Power factor"), number(s_va[3] ? p_w[3] / s_va[3] : null, 2)],
    ]),
    table(["", ...PHASES], [
      row(voltages[0] === "U1" ? "U (V)" : "U12, 23, 31 (V)", voltages, "rms"),
      row("I (A)", ["I1", "I2", "I3"], "rms"),
      power("P (kW)", p_w),
      power("Q (kvar)", q_var),
      row("THD U (%)", voltages, "thd_pct"),
      row("THD I (%)", ["I1", "I2", "I3"], "thd_pct"),
    ]),
    muted([channels.IN && `IN ${number(channels.IN.rms, 1, "A")} · `, t("Voltage unbalance"), " ", number(unbalance_pct.u2, 2, "%")]),
    flagged.length > 0 && note("warning", t("This value is flagged: {flags}.", { flags: flagged.join(", ") })),
  ];
}

function drawSpectrum(target, caption, spectrum, view) {
  if (!spectrum) {
    target.plot(() => []);
    caption.textContent = t("No values at present.");
    return;
  }
  const { limit_a, current_a, interval, with_neutral } = spectrum;
  const share = (values) => values.map((value, order) => (limit_a[order] && value != null ? (100 * value) / limit_a[order] : null));
  const [rows, unit, limits] = {
    share: [current_a.map(share), "%", limit_a.map((limit) => limit && 100)],
    current_a: [current_a, "A", limit_a],
    voltage_v: [spectrum.voltage_v, "V", []],
  }[view];
  const names = view === "voltage_v" && spectrum.phase_to_phase ? LINE_VOLTAGES : PHASES;
  const series = rows.map((values, phase) => ({ name: names[phase], values }));
  target.plot(bars({ series, unit, limits, lastOrder: limit_a.slice(41).some(Boolean) ? 50 : 40 }));
  const limited = view === "voltage_v" || limit_a.some(Boolean);
  caption.textContent = [
    t("By order, from the newest of the {interval}.", { interval: INTERVALS[interval] }),
    with_neutral && view !== "voltage_v" && t("Away from the busbar, the neutral current is added to each phase."),
    !limited && t("These rules set no limits for such values."),
  ].filter(Boolean).join(" ");
}

function todayView(today) {
  if (!today) return muted(t("No values at present."));
  const worst = (phases, order) => {
    const figures = phases.map((values) => values[order]).filter((value) => value != null);
    return figures.length ? Math.max(...figures) : null;
  };
  const rows = today.utilisation_pct.current[0]
    .map((_, order) => [order, ...Object.keys(INDICES).map((index) => worst(today.utilisation_pct[index], order))])
    .filter(([, ...figures]) => figures.some((figure) => figure != null))
    .sort((a, b) => Math.max(...b.slice(1)) - Math.max(...a.slice(1)))
    .slice(0, 6);
  const cell = (figure) => h("span", { class: figure > 100 && "over" }, figure > 100 && "▲\u00a0", number(figure, 0, "%"));
  return [
    table([t("Order"), ...Object.values(INDICES)],
      rows.map(([order, ...figures]) => [order ? `${order}` : t("Total"), ...figures.map(cell)])),
    muted(t("The 99th percentile of the 3-s values (n = {count}) over its limit, on the worst phase. The current alone does not decide the verdict.", { count: today.values })),
  ];
}

function campaignView({ campaign, standing, events, site }) {
  const when = (us) => moment(us, site.timezone, "date", "time");
  const days = Object.entries(standing.days);
  const count = Object.values(events).reduce((sum, each) => sum + each, 0);
  if (!campaign.start_us) return muted(campaignState(campaign));
  // After a restart or a change of settings, the days are counted again from the log.
  const isCounted = campaign.coverage_pct != null;
  const complete = campaign.whole_days >= campaign.planned_days;
  return [
    session.viewing ? h("p", {}, `${when(campaign.start_us)} – ${when(campaign.planned_end_us)}`) : [
      h("p", {}, campaignState(campaign, site)),
      h("progress", { max: campaign.planned_days, value: campaign.whole_days, "aria-label": t("Whole days") }),
      tiles([
        [t("Whole days"), `${isCounted ? campaign.whole_days : "–"} / ${campaign.planned_days}`],
        [t("Coverage"), number(campaign.coverage_pct, 1, "%")],
        [t("Events"), `${count}`],
      ]),
      campaign.state === "recording" && isCounted &&
        (complete ? note("good", t("The planned days are recorded. Look at the report before you disconnect the meter.")) : muted(t("Leave it connected until {end}.", { end: when(campaign.planned_end_us) }))),
    ],
    days.length > 0 && [
      table(null, days.map(([date, verdict]) => [day(date), h("span", { class: verdict === "fails" && "over" }, VERDICTS[verdict])])),
      muted(t("Provisional: only the report's verdict is final.")),
    ],
  ];
}

function healthView({ health, source }) {
  const battery = `${number(health.battery_pct, 0, "%")}${health.on_battery ? `, ${t("on battery")}` : ""}`;
  return [
    table(null, [
      [PARTS.clock, CLOCKS[health.clock] + (health.clock_error_s == null ? "" : `, ±${brief(health.clock_error_s, 2)} s`)],
      [PARTS.card, health.card_free_bytes == null ? "–" : t("{size} GB free", { size: number(health.card_free_bytes / 1e9, 1) })],
      [PARTS.battery, health.battery_pct == null ? "–" : battery],
      [t("Gaps since power-up"), health.gaps ? `${health.gaps} (${brief(health.lost_s)} s)` : "0"],
      [t("Records lost"), `${health.records_dropped}`],
      [t("Sample rate"), number(health.true_sample_rate, 1, within("unit", "S/s"))],
    ]),
    muted(source),
  ];
}
