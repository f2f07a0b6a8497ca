// Controls for the fields that the meter describes. Each has an `element` and `read()`, and
// holds text as typed: what it means is for the meter to say, exactly as in the file.
import { button, fill, h, muted, select } from "./dom.js";
import { logoPicker } from "./logo.js";
import { brief, t } from "./words.js";

export function control(field, value, path) {
  if (field.kind === "list") return listControl(field, value ?? [], path);
  if (field.kind === "group") return groupControl(field, value ?? {}, path);
  const input = inputFor(field, value ?? "");
  input.name = path;
  input.disabled = field.locked;
  const element = h("label", { class: field.kind === "toml" && "long", "data-key": path },
    field.label + (field.required ? " *" : ""), input, path === "letterhead.logo" && logoPicker(input), h("span", { class: "problem" }),
    h("small", {}, field.help, field.locked && [" ", t("It can be changed only in the file on the meter.")]));
  return { element, read: () => input.value.trim() || null };
}

function inputFor(field, value) {
  if (field.kind === "choice" || field.kind === "switch") {
    const options = field.kind === "switch"
      ? [["true", t("Yes")], ["false", t("No")]]
      : field.choices.map((choice) => [`${choice.value}`, `${choice.label}`]);
    const usual = options.find(([key]) => key === field.default)?.[1];
    const blank = field.required ? t("Choose…") : usual ? t("{value} (default)", { value: usual }) : t("Default");
    const odd = value && !options.some(([key]) => key === value) ? [[value, value]] : [];
    return select([["", blank], ...options, ...odd], value);
  }
  const written = (text) => (field.kind === "number" && Number(text) ? brief(Number(text), 10) : text);
  const hint = written(field.default) || (field.example && t("e.g. {value}", { value: written(field.example) }));
  const input = h(field.lines || value.includes("\n") ? "textarea" : "input", {
    class: field.lines && "prose",
    rows: field.lines && 3,
    placeholder: hint || false,
    // A phone's number pad has neither a minus nor the slash of a ratio.
    inputmode: field.kind === "number" && !/ratio|x_ohm|deg/.test(field.name) && "decimal",
    autocapitalize: field.kind !== "text" && "off",
    autocomplete: "off",
    list: field.name === "timezone" && "zones",
  });
  input.value = value;
  return input;
}

function groupControl(field, values, path, legend = field.label, ...extras) {
  const parts = field.fields.map((part) => [part.name, control(part, values[part.name], `${path}.${part.name}`)]);
  const element = h("fieldset", { class: "stack", "data-key": path },
    h("legend", {}, legend), field.help && muted(field.help), h("span", { class: "problem" }),
    h("div", { class: "fields" }, parts.map(([, part]) => part.element)), extras);
  const read = () => {
    const filled = parts.map(([name, part]) => [name, part.read()]).filter(([, value]) => value != null);
    return filled.length ? Object.fromEntries(filled) : null;
  };
  return { element, read };
}

function listControl(field, values, path) {
  const element = h("fieldset", { class: "stack", "data-key": path });
  let entries = [];
  const current = () => entries.map((entry) => entry.read() ?? {});
  const change = (next) => {
    build(next);
    element.dispatchEvent(new Event("input", { bubbles: true }));
  };
  function build(rows) {
    entries = rows.map((row, index) =>
      groupControl({ ...field, help: "" }, row, `${path}.${index}`, `${index + 1}`,
        button(t("Remove"), () => change(current().filter((_, other) => other !== index)))));
    fill(element, h("legend", {}, field.label), muted(field.help), h("span", { class: "problem" }),
      entries.map((entry) => entry.element), button(t("Add"), () => change([...current(), {}])));
  }
  build(values);
  return { element, read: () => (entries.some((entry) => entry.read()) ? current() : null) };
}

const holderOf = (root, key) =>
  [...root.querySelectorAll("[data-key]")].reverse().find(({ dataset }) => `${key}.`.startsWith(`${dataset.key}.`));

/** Puts each warning at its field. Returns those whose field is folded away, or not there. */
export function showWarnings(root, warnings) {
  for (const element of root.querySelectorAll(".caution")) element.remove();
  return warnings.filter(({ key, message }) => {
    const holder = holderOf(root, key);
    holder?.querySelector(":scope > .problem").before(h("span", { class: "caution" }, message));
    return !holder || holder.closest("details");
  });
}

/** Puts each message at its field, or at the nearest one above it. Returns those without a place. */
export function showProblems(root, problems) {
  for (const element of root.querySelectorAll("[data-key] > .problem")) element.textContent = "";
  for (const element of root.querySelectorAll("[aria-invalid]")) element.removeAttribute("aria-invalid");
  return problems.filter(({ key, message, on_form, missing }) => {
    const holder = holderOf(root, key);
    if (!holder) return true;
    const input = holder.querySelector(":scope > :is(input, select, textarea)");
    holder.querySelector(":scope > .problem").textContent = missing && input && !input.value ? t("This is needed.") : (on_form ?? message);
    input?.setAttribute("aria-invalid", "true");
    for (let open = holder.closest("details"); open; open = open.parentElement.closest("details")) open.open = true;
    return false;
  });
}
