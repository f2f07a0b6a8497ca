// Values, the spectrum against the limits, today's percentiles, the campaign and the meter's health.
import { call, poll, session } from "./api.js";
import { bars, figure } from "./charts.js";
import { card, fill, h, muted, note, refresh, select, stack, table, tiles } from "./dom.js";
import { brief, campaignState, day, moment, number, t } from "./words.js";

const PHASES = ["L1", "L2", "L3"];
const LINE_VOLTAGES = ["U12", "U23", "U31"];
const INDICES = ["current", "magnitude", "difference"];
const FLAGS = ["dip", "swell", "interruption", "clipped", "gap", "unlocked"];

export function livePage(root, { signal, status, onStatus }) {
  const [values, today, campaign, health] = [stack(), stack(), stack(), stack()];
  const [spectrum, caption] = [figure(), muted("")];
  let live = {};
  const showSpectrum = () => drawSpectrum(spectrum, caption, live.spectrum, view.value);
  const views = ["share", "current_a", "voltage_v"].map((name) => [name, t(`view_${name}`)]);
  const view = select(views, "share", { onchange: showSpectrum, "aria-label": t("spectrum") });
  fill(root,
    stack(card(t(session.viewing ? "last_values" : "values"), values), card(t("spectrum"), view, spectrum, caption)),
    stack(card(t(session.viewing ? "last_day" : "today"), today), card(t("campaign"), campaign),
      !session.viewing && card(t("health"), health)));

  function show(next) {
    live = next;
    fill(values, live.values ? valuesView(live.values) : muted(t(status.site ? "no_values" : "no_site")));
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
  const flagged = FLAGS.filter((_, bit) => (flags >> bit) & 1).map((name) => t(name));
  return [
    tiles([
      [t("frequency"), number(frequency_hz, 2, "Hz")],
      [t("active_power"), number(p_w[3] == null ? null : p_w[3] / 1000, 1, "kW")],
      [t("power_factor"), number(s_va[3] ? p_w[3] / s_va[3] : null, 2)],
    ]),
    table(["", ...PHASES], [
      row(voltages[0] === "U1" ? "U (V)" : "U12, 23, 31 (V)", voltages, "rms"),
      row("I (A)", ["I1", "I2", "I3"], "rms"),
      power("P (kW)", p_w),
      power("Q (kvar)", q_var),
      row("THD U (%)", voltages, "thd_pct"),
      row("THD I (%)", ["I1", "I2", "I3"], "thd_pct"),
    ]),
    muted([channels.IN && `IN ${number(channels.IN.rms, 1, "A")} · `, `${t("unbalance")} ${number(unbalance_pct.u2, 2, "%")}`]),
    flagged.length > 0 && note("warning", t("flagged", { flags: flagged.join(", ") })),
  ];
}

function drawSpectrum(target, caption, spectrum, view) {
  if (!spectrum) {
    target.plot(() => []);
    caption.textContent = t("no_values");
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
    t("by_order", { interval: t(`interval_${interval}`) }),
    with_neutral && view !== "voltage_v" && t("with_neutral"),
    !limited && t("no_limits"),
  ].filter(Boolean).join(" ");
}

function todayView(today) {
  if (!today) return muted(t("no_values"));
  const worst = (phases, order) => {
    const figures = phases.map((values) => values[order]).filter((value) => value != null);
    return figures.length ? Math.max(...figures) : null;
  };
  const rows = today.utilisation_pct.current[0]
    .map((_, order) => [order, ...INDICES.map((index) => worst(today.utilisation_pct[index], order))])
    .filter(([, ...figures]) => figures.some((figure) => figure != null))
    .sort((a, b) => Math.max(...b.slice(1)) - Math.max(...a.slice(1)))
    .slice(0, 6);
  const cell = (figure) => h("span", { class: figure > 100 && "over" }, figure > 100 && "▲\u00a0", number(figure, 0, "%"));
  return [
    table([t("order"), ...INDICES.map((index) => t(`index_${index}`))],
      rows.map(([order, ...figures]) => [order ? `${order}` : t("total"), ...figures.map(cell)])),
    muted(t("today_help", { count: today.values })),
  ];
}

function campaignView({ campaign, standing, events, site }) {
  const when = (us) => moment(us, site.timezone, "date", "time");
  const days = Object.entries(standing.days);
  const count = Object.values(events).reduce((sum, each) => sum + each, 0);
  if (!campaign.start_us) return muted(campaignState(campaign));
  // After a restart or a change of settings, the days are counted again from the log.
  const counted = campaign.coverage_pct != null;
  const complete = campaign.whole_days >= campaign.planned_days;
  return [
    session.viewing ? h("p", {}, `${when(campaign.start_us)} – ${when(campaign.planned_end_us)}`) : [
      h("p", {}, campaignState(campaign, site)),
      h("progress", { max: campaign.planned_days, value: campaign.whole_days, "aria-label": t("whole_days") }),
      tiles([
        [t("whole_days"), `${counted ? campaign.whole_days : "–"} / ${campaign.planned_days}`],
        [t("coverage"), number(campaign.coverage_pct, 1, "%")],
        [t("events"), `${count}`],
      ]),
      campaign.state === "recording" && counted &&
        (complete ? note("good", t("complete")) : muted(t("planned_end", { end: when(campaign.planned_end_us) }))),
    ],
    days.length > 0 && [
      table(null, days.map(([date, verdict]) => [day(date), h("span", { class: verdict === "fails" && "over" }, t(verdict))])),
      muted(t("provisional")),
    ],
  ];
}

function healthView({ health, source }) {
  const battery = `${number(health.battery_pct, 0, "%")}${health.on_battery ? `, ${t("on_battery")}` : ""}`;
  return [
    table(null, [
      [t("part_clock"), t(`clock_${health.clock}`) + (health.clock_error_s == null ? "" : `, ±${brief(health.clock_error_s, 2)} s`)],
      [t("part_card"), health.card_free_bytes == null ? "–" : t("free", { size: number(health.card_free_bytes / 1e9, 1, "GB") })],
      [t("part_battery"), health.battery_pct == null ? "–" : battery],
      [t("gaps"), health.gaps ? `${health.gaps} (${brief(health.lost_s)} s)` : "0"],
      [t("dropped"), `${health.records_dropped}`],
      [t("sample_rate"), number(health.true_sample_rate, 1, "S/s")],
    ]),
    muted(source),
  ];
}
