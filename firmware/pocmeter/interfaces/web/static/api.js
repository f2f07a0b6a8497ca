// Talks to the meter, and asks for the PIN when the meter does.
import { h } from "./dom.js";
import { language, t } from "./words.js";

export const session = { unlocked: false, viewing: false, onchange() {} };

export function address(path, query = {}) {
  const given = Object.entries({ language, ...query }).filter(([, value]) => value !== "" && value != null);
  return `/api/${path}?${new URLSearchParams(given)}`;
}

async function send(path, { method = "GET", body, query, signal } = {}) {
  let response;
  try {
    response = await fetch(address(path, query), { method, signal, body: body && JSON.stringify(body) });
  } catch (error) {
    throw error.name === "AbortError" ? error : Object.assign(new Error(t("The meter does not answer. Check the connection.")), { code: "offline" });
  }
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ message: response.statusText }));
  throw Object.assign(new Error(refusal.message), { code: refusal.error, problems: refusal.problems });
}

/** With `quietly`, a missing PIN is an error instead of a question. */
export async function request(path, options = {}) {
  try {
    return await send(path, options);
  } catch (error) {
    if (error.code !== "pin_needed") throw error;
    setUnlocked(false);
    if (options.quietly) throw error;
    await askForPin();
    return send(path, options);
  }
}

export const call = async (path, options) => (await request(path, options)).json();

function setUnlocked(unlocked) {
  const changed = session.unlocked !== unlocked;
  session.unlocked = unlocked;
  if (changed) session.onchange();
}

export async function unlock(pin) {
  await send("session", { method: "POST", body: { pin } });
  setUnlocked(true);
}

export async function lock() {
  await send("session", { method: "DELETE" });
  setUnlocked(false);
}

export function pinForm(done, ...buttons) {
  const input = h("input", { name: "pin", inputmode: "numeric", autocomplete: "off", required: true });
  const problem = h("p", { class: "problem", role: "alert" });
  const submit = (event) => {
    event.preventDefault();
    unlock(input.value).then(done, (error) => (problem.textContent = error.message));
  };
  return h("form", { class: "stack", onsubmit: submit },
    h("label", {}, t("PIN"), input, h("small", {}, t("It is on the meter's display, and is printed when the meter starts."))),
    problem,
    h("div", { class: "row" }, h("button", { class: "primary" }, t("Unlock")), buttons));
}

export function askForPin() {
  return new Promise((resolve, reject) => {
    const dialog = h("dialog", {
      onclose() {
        dialog.remove();
        if (session.unlocked) resolve();
        else reject(new DOMException("", "AbortError"));
      },
    });
    const close = () => dialog.close();
    dialog.append(pinForm(close, h("button", { type: "button", onclick: close }, t("Cancel"))));
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** Runs `step` about once a second while the page is in view, and never twice at a time. */
export async function poll(signal, step, failed = () => {}) {
  while (!signal.aborted) {
    if (!document.hidden) await step().catch(failed);
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
