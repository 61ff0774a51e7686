// Signing in and out. The daemon keeps the session in a cookie, which scripts cannot read.

import { call, read, Refusal, toast } from "./api.js";
import { byId, write } from "./dom.js";
import { ask, nameField } from "./forms.js";
import { emit, store } from "./store.js";

const RECHECK_MS = 10_000;

let checkedAt = -Infinity;
let changing = null;

/** Resolves once someone is signed in. If their rights have changed, the page starts again. */
export async function checkSession() {
  if (store.user && performance.now() - checkedAt < RECHECK_MS) return;
  const session = await read("session", {}, 5);
  checkedAt = performance.now();
  if (store.user) {
    if (JSON.stringify(session.user) !== JSON.stringify(store.user)) startAgain();
    return;
  }
  if (!session.user) write(byId("summary"), "Not signed in");
  store.user = session.user ?? (await (session.needs_a_first_admin ? askForTheFirstAdmin() : askToSignIn(session.has_users)));
  document.documentElement.dataset.rights = store.user.rights.join(" ");
  Object.assign(byId("account"), { textContent: store.user.name, title: "Your account", hidden: store.user.is_anonymous, onclick: showAccount });
  emit("user");
}

/** Starts the page again, unless it is itself changing who is signed in: that must end first. */
export const startAgain = () => void (changing ?? Promise.resolve()).then(() => location.reload());

/** Runs requests between which the present login may stop working. */
export function whileChangingLogin(requests) {
  const done = requests();
  changing = done.catch(() => {});
  return done;
}

function askToSignIn(hasUsers) {
  const name = { name: "name", label: "Name", autocomplete: "username", autocapitalize: "none", hint: "Leave it empty to use the site's token." };
  const password = { name: "password", type: "password", required: true, autocomplete: "current-password" };
  const fields = hasUsers ? [name, { ...password, label: "Password" }] : [{ ...password, label: "Token", hint: "It is http.token in the site file." }];
  return ask({ title: "Sign in", fields, action: "Sign in", isNeeded: true, submit: (values) => call("login", values) });
}

function askForTheFirstAdmin() {
  return ask({
    title: "Make the first admin",
    fields: [{ name: "code", label: "Code", required: true, hint: "ptzd wrote it in its log when it started." }, nameField(), ...newPasswordFields()],
    action: "Sign in",
    isNeeded: true,
    submit: (values) => call("first_admin", { code: values.code, name: values.name, password: newPassword(values) }),
  });
}

export function newPasswordFields(label = "Password", more = {}) {
  const field = { type: "password", autocomplete: "new-password", required: true, ...more };
  return [{ ...field, name: "password", label }, { ...field, name: "again", label: "Type it again", hint: "" }];
}

export function newPassword({ password, again }) {
  if (password !== again) throw new Refusal("The two passwords differ.");
  return password;
}

function showAccount() {
  const { name, role, is_a_user: isAUser } = store.user;
  const signOut = async () => {
    await call("logout");
    startAgain();
  };
  const others = isAUser ? [["Change password", changePassword]] : [];
  ask({ title: name, intro: `You are signed in as ${role === "admin" ? "an" : "a"} ${role}.`, action: "Sign out", submit: signOut, others });
}

async function changePassword() {
  const old = { name: "old", label: "Present password", type: "password", required: true, autocomplete: "current-password" };
  const submit = (values) => whileChangingLogin(() => call("password", { old: values.old, new: newPassword(values) }));
  const intro = "This signs you out everywhere else.";
  if (await ask({ title: "Change your password", intro, fields: [old, ...newPasswordFields("New password")], submit })) toast("Your password is changed.");
}
