// Each transformer's allowance, how its customers add up, and whether another one fits.
import { call } from "./api.js";
import { card, fill, h, labelled, muted, note, table } from "./dom.js";
import { POINT, RESERVE, date, go, link, paged, reserveChip, sideways } from "./fleet_shared.js";
import { brief, number, t, within } from "./words.js";

const TRANSFORMER = within("fleet", "Transformer");
const AMPERES = [t("Granted, A"), t("Used, A"), t("Free, A"), RESERVE];
const AGREED = t("Agreed, kVA");
/** Above this an exponent only says that the largest customer is all that counts. */
const HIGHEST_EXPONENT = 10;

const reserve = ({ limit_a, used_a }) => 100 * (1 - used_a / limit_a);
const isSure = ({ used_a, surely_used_a }) => surely_used_a >= 0.99 * used_a;

const amperes = (order) => [
  brief(order.limit_a), `${isSure(order) ? "" : "≤\u00a0"}${brief(order.used_a)}`, brief(order.free_a), reserveChip(reserve(order), isSure(order)),
];

export async function transformersPage(root, query, signal) {
  const { transformers } = await call("fleet/transformers", { signal });
  const rank = ({ tightest }) => (tightest ? reserve(tightest) : Number.MAX_VALUE);
  const list = (shown) => table([TRANSFORMER, within("fleet", "Customers"), AGREED, t("Order"), ...AMPERES], shown.map((each) => [
    [link("transformer", { name: each.transformer }, each.transformer), h("small", {}, each.obstacle)],
    `${each.customers}`, brief(each.agreed_kva), ...(each.tightest ? [each.tightest.order, ...amperes(each.tightest)] : Array(5).fill("–")),
  ]));
  fill(root, card(within("fleet", "Transformers"), transformers.length
    ? [paged(transformers.sort((a, b) => rank(a) - rank(b)), list), muted(t("Each transformer's most used order, with its customers added by the summation law.")),
      muted(t("A transformer's own page also takes its total current into account, which may leave less."))]
    : muted(t("No point names its transformer. Give it to `pocmeter fleet add`."))));
}

export async function transformerPage(root, query, signal) {
  const found = await call("fleet/transformer", { query, signal });
  const { orders, tightest } = found;
  const customer = ({ point, name, agreed_kva, last_week, uses }) => {
    const [, limit_a, used_a] = uses?.find(([order]) => order === tightest?.order) ?? [];
    return [
      link("point", { point, quantity: tightest && `h${tightest.order}` }, name), brief(agreed_kva), last_week ? date(last_week) : "–",
      brief(limit_a), brief(used_a), reserveChip(limit_a && reserve({ limit_a, used_a })),
    ];
  };
  const half = (element) => element.classList.add("half") ?? element;
  fill(root,
    card(`${TRANSFORMER} ${found.transformer}`,
      found.obstacle && note("undecided", found.obstacle),
      tightest && h("h3", {}, t("Who uses order {order}, the most used one", tightest)),
      sideways(table([POINT, AGREED, t("Last week from"), ...AMPERES.slice(0, 2), RESERVE], found.points.map(customer)))),
    card(t("Does a planned connection fit?"), planForm(query), found.planned && planView(found.planned)),
    orders.length > 0 && half(card(t("Allowance used and left"),
      h("div", { class: "scroll" }, table([t("Order"), ...AMPERES], orders.map((order) => [order.order, ...amperes(order)]))),
      muted(t("The customers are added by the summation law; where their total current is higher, it counts. Free is what another installation could add. With ≤, a current below the sensors' threshold counts as that threshold, and a customer without figures as at its limit.")))),
    half(card(t("How the customers add up"), togetherView(found))));
}

function planForm(query) {
  const field = (name, more) => h("input", { name, type: "number", step: "any", max: 1e6, value: query[name], ...more });
  const [kva, spare] = [field("kva", { min: 1, required: true }), field("spare_kva", { min: 0, placeholder: "0" })];
  const onsubmit = (event) => {
    event.preventDefault();
    go("transformer", { name: query.name, kva: kva.value, spare_kva: spare.value });
  };
  return h("form", { class: "fields", onsubmit },
    labelled(t("Its agreed power, kVA"), kva),
    labelled(t("Not yet granted, kVA"), spare),
    h("div", { class: "row low" }, h("button", { class: "primary" }, within("fleet", "Check"))));
}

function planView({ answer, obstacle, like, orders }) {
  const lacking = orders.filter((order) => order.answer === answer && answer !== "fits");
  const facts = { orders: lacking.map(({ order }) => order).join(", ") };
  const [tone, text] = {
    fits: ["", t("It fits: its limits are within what is free at every order.")],
    does_not_fit: ["fails", t("It does not fit. Too little is free at these orders: {orders}.", facts)],
    undecided: ["undecided", t("Undecided, because a customer's current is not known well enough at these orders: {orders}.", facts)],
  }[answer];
  return [
    note(tone, h("b", { id: "fit" }, obstacle ?? text)),
    orders.length > 0 && [
      h("details", {}, h("summary", {}, t("Needed and free, by order")), h("div", { class: "scroll" }, table([t("Order"), t("Needed, A"), t("Free, A")], orders.map((each) =>
        [each.order, brief(each.needed_a), h("span", { class: each.answer === "does_not_fit" && "over" }, brief(each.free_a))])))),
      muted(t("Its limits follow from the rules and the supply of {name}. Only harmonic currents are checked, not the transformer's load. What customers leave unused is still theirs.", { name: like })),
    ],
  ];
}

function togetherView({ together, customers }) {
  if (!together.orders.length) return muted(t("This needs two customers at one voltage, measured at the same time for a day or more."));
  const exponent = (value) => (value > HIGHEST_EXPONENT ? `> ${HIGHEST_EXPONENT}` : number(value, 2));
  return [
    h("div", { class: "scroll" }, table(
      [t("Order"), within("fleet", "Coincidence"), t("Total, A"), t("Exponent α"), t("Standard's α")],
      together.orders.map((each) => [each.order, number(each.factor, 2), brief(each.total_a), exponent(each.exponent), each.order > 1 ? number(each.standard_exponent, 1) : "–"]))),
    muted([
      t("From {values} 10-min values of {measured} of {customers} customers, in the week from {week}.", { values: together.values, measured: together.customers, customers, week: date(together.week) }),
      together.total_is_measured ? t("The total is measured at the transformer.") : t("The total is the sum of the customers' phasors."),
      t("A coincidence of 1 means that all peak at once. An exponent below the standard's means that they add up more than the limits assume."),
    ].join(" ")),
  ];
}
