// Builds elements. Text only ever becomes text nodes, so no name or message can inject markup.
import { t } from "./words.js";

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

export const h = (tag, attributes = {}, ...children) =>
  build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const card = (title, ...children) =>
  h("section", { class: "card" }, title && h("h2", {}, title), children);

export const stack = (...children) => h("div", { class: "stack" }, children);

export const muted = (text) => h("p", { class: "muted" }, text);

export const note = (tone, ...children) => h("div", { class: `note ${tone}` }, children);

export const labelled = (text, control) => h("label", {}, text, control);

export const tiles = (pairs) =>
  h("div", { class: "tiles" }, pairs.map(([name, value]) => h("div", {}, h("small", {}, name), h("b", {}, value))));

export function table(head, rows) {
  return h("table", {},
    head && h("thead", {}, h("tr", {}, head.map((text) => h("th", { scope: "col" }, text)))),
    h("tbody", {}, rows.map(([name, ...cells]) =>
      h("tr", {}, h("th", { scope: "row" }, name), cells.map((cell) => h("td", {}, cell))))));
}

/** `options` are [value, label] pairs. */
export function select(options, value, attributes = {}) {
  const element = h("select", attributes, options.map(([key, label]) => h("option", { value: key }, label)));
  element.value = value;
  return element;
}

/** Refills an element only when `data` differs, so that a button stays put under the finger. */
export function refresh(element, data, render) {
  const shown = JSON.stringify(data ?? null);
  if (element.shown !== shown) fill(element, render(data));
  element.shown = shown;
}

/** Asks in a dialog. `answers` are [value, label, consequence]; cancelling gives "". */
export function choose(question, answers) {
  return new Promise((resolve) => {
    const onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue);
    };
    const dialog = h("dialog", { onclose }, stack(h("h2", {}, question),
      answers.map(([value, label, consequence]) => [button(label, () => dialog.close(value)), muted(consequence)]),
      button(t("Cancel"), () => dialog.close(""), { class: "quiet", autofocus: true })));
    document.body.append(dialog);
    dialog.showModal();
  });
}

let toastTimer;

export function toast(text) {
  const element = document.getElementById("toast");
  element.textContent = text;
  element.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.hidden = true), 2000 + 50 * text.length);
}

/** A button that rests while its action runs, and tells why it failed. */
export function button(text, action, attributes = {}) {
  const element = h("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", async () => {
    element.disabled = true;
    try {
      await action();
    } catch (error) {
      if (error.name !== "AbortError") toast(error.message);
    }
    element.disabled = false;
  });
  return element;
}
