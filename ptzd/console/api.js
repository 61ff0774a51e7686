// Requests to the daemon. Each has a deadline.

import { ask, byId, write } from "./dom.js";
import { recall, remember } from "./storage.js";

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

let token = recall("token", "sessionStorage") ?? "";

export async function request(path, { seconds = 5, ...options } = {}) {
  // A header holds bytes, one to a character.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  const headers = token ? { Authorization: `Bearer ${bytes}` } : {};
  const reply = await fetch(`api/${path}`, { signal: AbortSignal.timeout(1000 * seconds), ...options, headers });
  if (reply.ok) return reply;
  const body = await reply.json().catch(() => ({}));
  throw new Refusal(body.error ?? `the answer was HTTP ${reply.status}`, reply.status);
}

export async function signIn() {
  write(byId("sign-in-hint"), token ? "That token was refused." : "It is http.token in the site file.");
  token = (await ask(byId("sign-in"), { token: "" }))?.token.trim() ?? "";
  remember("token", token, "sessionStorage");
}

/** The same commands as over MQTT. A refusal is shown, and gives null. */
export async function command(name, args = {}, seconds = 15) {
  try {
    const reply = await request(name, { method: "POST", body: JSON.stringify(args), seconds });
    return (await reply.json()).data;
  } catch (error) {
    toast(error instanceof Refusal ? error.message : "The daemon did not answer.", { refusal: true });
    return null;
  }
}

let toastTimer;

export function toast(text, { refusal = false } = {}) {
  const node = byId("toast");
  write(node, text);
  node.classList.toggle("refusal", refusal);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => write(node, ""), refusal ? 10_000 : 4000);
}
