// What both queues share: building elements, asking the server, and the frame of the page.

export const $ = (selector) => document.querySelector(selector);
export const shown = { names: false, source: false };
export const marker = (sessionStorage.marker ??= Math.random().toString(36).slice(2));
export const figure = (value) => String(Math.round(value * 1000) / 1000);
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

/** An element such as "button.plain#save". Children that are strings stay text. */
export function h(spec, properties = {}, ...children) {
  const [name, id] = spec.split("#");
  const [tag, ...classes] = name.split(".");
  const element = Object.assign(document.createElement(tag), id ? { id } : {}, properties);
  element.classList.add(...classes);
  return fill(element, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(Boolean));
  return element;
}

/** The only way in for HTML. The server has sanitised each `html` field. */
export function prose(view) {
  const element = h("div.prose");
  element.innerHTML = view.html;
  for (const picture of element.querySelectorAll("img")) picture.onclick = () => picture.classList.toggle("zoomed");
  return element;
}

export const cell = (view) => (shown.source ? h("div.prose", {}, h("pre", {}, view.source)) : prose(view));
export const key = (name) => h("kbd", {}, name);
export const note = (text) => h("p.note", {}, text);

/** A number as people type it, with a point or a comma. Null if the box is empty, and NaN if it holds no number. */
export const typedNumber = (text) => (text.trim() ? Number(text.trim().replace(",", ".").replace("−", "-")) : null);

export class Refusal extends Error {}
export class Conflict extends Refusal {}

export async function ask(name, given = {}) {
  const xsrf = document.cookie.match(/\b_xsrf=([^;]*)/)?.[1] ?? "";
  const options = { method: "POST", headers: { "X-XSRFToken": xsrf }, body: JSON.stringify(given) };
  const response = await fetch(`api/${name}`, { ...options, keepalive: name === "leave" }).catch(() => {
    throw new Refusal(
      "The server does not answer. What you entered is kept. Start gradschool mark again, and go on here.",
    );
  });
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  if (response.status === 403) throw new Refusal("You are logged out. Open the address that gradschool mark printed.");
  throw new (response.status === 409 ? Conflict : Refusal)(reply.message ?? `The server failed: ${response.status}.`);
}

export function say(text, kind = "") {
  Object.assign($("#message"), { textContent: text, className: kind });
}

export const isBusy = () => document.body.ariaBusy === "true";

/** Do one thing at a time. Keys are dropped meanwhile, so that none falls on an answer that nobody has seen. */
export async function act(action) {
  document.body.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    say(error.message, "error");
    if (!(error instanceof Refusal)) throw error;
  } finally {
    document.body.ariaBusy = "false";
  }
}

export const click = (action) => ({
  onclick(event) {
    event.currentTarget.blur(); // or Enter would press the button again
    if (!isBusy()) act(action);
  },
});

export function dialog(...children) {
  const close = h("button.plain.close", { onclick: () => $("#dialog").close() }, key("Esc"), " Close");
  fill($("#dialog"), children, close).showModal();
}

/** The entries near the current one. Only these are drawn, so a large class costs no more than a small one. */
export function drawStrip(entries, current, open) {
  const room = Math.max(5, Math.floor($("#strip").clientWidth / 34));
  const start = Math.max(0, Math.min(current - Math.floor(room / 2), entries.length - room));
  const chips = entries.slice(start, start + room).map(({ members, status, score }, offset) => {
    const labels = {
      marked: score === undefined ? "✓" : figure(score ?? 0),
      review: "!",
      waiting: members[1] && `×${members.length}`,
    };
    const title = `Number ${start + offset + 1}: ${status}${members[1] ? `, ${members.length} identical` : ""}`;
    const properties = { title, ariaLabel: title, ariaCurrent: start + offset === current, tabIndex: -1 };
    const kind = `button.chip.${status}${members[1] ? ".pile" : ""}`;
    return h(kind, { ...properties, ...click(() => open(start + offset)) }, labels[status]);
  });
  fill($("#strip"), chips);
}

/** What was entered and not yet saved. It outlives the page and the server. */
export const drafts = {
  get: (id) => JSON.parse(localStorage.getItem(`gradschool-draft-${id}`)),
  set: (id, draft) => localStorage.setItem(`gradschool-draft-${id}`, JSON.stringify(draft)),
  drop: (id) => localStorage.removeItem(`gradschool-draft-${id}`),
};
