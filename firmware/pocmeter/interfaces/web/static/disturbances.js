// A report's results for the disturbances other than harmonics.
import { h, muted, table } from "./dom.js";
import { VERDICTS, brief, t, within } from "./words.js";

const KINDS = {
  pst: [within("disturbance", "Flicker Pst"), ""],
  plt: [within("disturbance", "Flicker Plt"), ""],
  voltage_change: [within("disturbance", "Voltage changes"), "%"],
  unbalance: [within("disturbance", "Unbalance"), "A"],
  notches: [within("disturbance", "Notches"), "%"],
  interharmonics: [within("disturbance", "Interharmonics"), "A"],
  bands: [within("disturbance", "2 to 9 kHz"), "A"],
};
const INDICATIONS = {
  complies: t("indication: within"),
  complies_with_risk: t("indication: a risk"),
  fails: t("indication: over"),
};

const result = ({ verdict, indication }) =>
  indication ? h("i", {}, INDICATIONS[indication]) : h("b", { class: verdict === "fails" ? "over" : "" }, VERDICTS[verdict]);

function against({ figures: { value, limit, provisional, lower_bound }, indicative }, unit) {
  const figure = `${lower_bound ? "≥\u00a0" : ""}${brief(value)}`;
  const shown = value != null && provisional ? `(${figure})` : figure;
  return `${shown} / ${brief(limit)}${unit && "\u00a0"}${unit}${indicative ? "*" : ""}`;
}

/** Nothing for a report that is older than these results. */
export function disturbancesView(conclusions) {
  const found = Object.entries(KINDS).map(([kind, words]) => [conclusions[`disturbance.${kind}`], ...words]).filter(([one]) => one);
  if (!found.length) return null;
  const head = [t("Other disturbances"), t("Customer's part / limit"), t("Result")];
  const rows = found.map(([one, name, unit]) => [[name, h("br"), h("small", {}, against(one, unit))], result(one)]);
  return h("div", { class: "stack disturbances" },
    table([[head[0], h("br"), h("small", {}, head[1])], head[2]], rows),
    found.some(([one]) => one.indicative) && muted(t("* The limit's formula is unconfirmed. It gives an indication, and no verdict.")),
    found.some(([{ figures }]) => figures.provisional && figures.value != null) && muted(t("Brackets mark provisional figures.")));
}

/** `row` makes a table's row from a label and a function that reads one assessment. */
export const disturbanceRows = (row) =>
  Object.entries(KINDS).map(([kind, [name]]) =>
    row(name, ({ conclusions }) => conclusions[`disturbance.${kind}`] && result(conclusions[`disturbance.${kind}`])));
