// Requests to the daemon. Each has a deadline.

import { byId, write } from "./dom.js";

const UNANSWERED = "ptzd has not answered. It may still do this, so look before you try again.";

/** The daemon, or the page, says no. The message is for the user. */
export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

export const withQuery = (path, query) => `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => (value ?? "") !== ""))}`;

export async function request(path, { seconds = 5, ...options } = {}) {
  // A page of another site can make the browser send the cookie, but not this header.
  const headers = { "Ptzd-Console": "1" };
  const reply = await fetch(`api/${path}`, { signal: AbortSignal.timeout(1000 * seconds), ...options, headers });
  if (reply.ok) return reply;
  const body = await reply.json().catch(() => ({}));
  throw new Refusal(body.error ?? `the answer was HTTP ${reply.status}`, reply.status);
}

/** Gets JSON. Throws a Refusal. */
export async function read(path, query = {}, seconds = 60) {
  try {
    return await (await request(withQuery(path, query), { seconds })).json();
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal("ptzd has not answered.");
  }
}

/** Posts a body, and resolves to the reply's data. Throws a Refusal. */
export async function post(path, body, seconds) {
  try {
    return (await (await request(path, { method: "POST", body, seconds })).json()).data;
  } catch (error) {
    // A proxy that gives up waiting does not stop the command either.
    throw error instanceof Refusal && ![502, 504].includes(error.status) ? error : new Refusal(UNANSWERED);
  }
}

/** Sends one of the daemon's commands. Throws a Refusal. */
export const call = (name, args = {}, seconds = 30) => post(name, JSON.stringify(args), seconds);

/** As `call`, but a refusal is shown, and gives null. */
export async function command(name, args = {}, seconds = 15) {
  try {
    return await call(name, args, seconds);
  } catch (error) {
    toast(asSentence(error.message), { refusal: true });
    return null;
  }
}

/** A text that starts with a name keeps its case. */
export const asSentence = (text) => text.replace(/^(a|an|the|this|that|there|it|its|no|give|only|wrong|too)\b/, (word) => word[0].toUpperCase() + word.slice(1)).replace(/[^.?!]$/, "$&.");

let toastTimer;

export function toast(text, { refusal = false } = {}) {
  const node = byId("toast");
  node.hidePopover();
  node.showPopover(); // again, which puts it above a dialog that has opened since
  write(node, text);
  node.classList.toggle("refusal", refusal);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => write(node, ""), refusal ? 10_000 : 4000);
}
