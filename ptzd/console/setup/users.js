// Who may sign in, and what each may do.

import { call } from "../api.js";
import { button, element, note } from "../dom.js";
import { ask, confirm, nameField, tell } from "../forms.js";
import { showPage } from "../router.js";
import { newPassword, newPasswordFields, startAgain, whileChangingLogin } from "../session.js";
import { store } from "../store.js";
import { duration } from "../time.js";
import { block, entry } from "./settings.js";

const ROLES = [["viewer", "Viewer: sees"], ["guard", "Guard: also steers and pauses"], ["admin", "Admin: also changes the site"]];

export async function showUsers() {
  const { users } = await call("list_users");
  if (store.user.is_anonymous) {
    const intro = "Whoever can reach this console may do everything. Once there is a user, everything needs a login.";
    return [block("Users", intro, [button("Add the first admin", addTheFirstAdmin, "primary")], [])];
  }
  const actions = [button("Add a program", () => add({ isAProgram: true })), button("Add a person", () => add({ isAProgram: false }), "primary")];
  return [block("Users", "People sign in with a password. Programs send a token.", actions, users.map(userEntry))];
}

function userEntry(user) {
  const { name, role, login, history, max_priority: priority, max_seconds: seconds } = user;
  const limits = role === "viewer" ? [] : [`priority up to ${priority}`, seconds && `${duration(seconds)} at a time`];
  const facts = [role, login === "token" && "a program", !history && "no picture history", ...limits].filter(Boolean).join(" · ");
  const secret = login === "token" ? button("New token", () => renewToken(name)) : button("New password", () => renewPassword(name));
  return entry(element("strong", "", name), [note(facts)], [button("Change", () => change(user)), secret, button("Remove", () => remove(name))]);
}

function rightsFields({ role, history = true, max_priority: priority, max_seconds: seconds }) {
  const isLimited = { type: "number", shown: (values) => values.role === "guard" };
  const ofAGuard = (value) => (role === "guard" ? value : undefined);
  return [
    { name: "role", label: "Role", options: ROLES, value: role },
    { name: "history", label: "May look through the picture history", type: "checkbox", value: history },
    { ...isLimited, name: "max_priority", label: "Highest priority", step: 1, value: ofAGuard(priority), hint: "A guard cannot end a hold above it. Leave it empty for 60." },
    { ...isLimited, name: "max_seconds", label: "Longest hold or pause, in seconds", value: ofAGuard(seconds), hint: "Leave it empty for an hour." },
  ];
}

async function addTheFirstAdmin() {
  const submit = async (values) => {
    const login = { name: values.name, password: newPassword(values) };
    await whileChangingLogin(() => call("add_user", { ...login, role: "admin" }).then(() => call("login", login)));
  };
  if (await ask({ title: "Add the first admin", fields: [nameField(), ...newPasswordFields()], action: "Add", submit })) startAgain();
}

async function add({ isAProgram }) {
  const fields = [nameField(), ...(isAProgram ? [] : newPasswordFields()), ...rightsFields({ role: "guard" })];
  const submit = ({ again, ...values }) => call("add_user", isAProgram ? { ...values, token: true } : { ...values, password: newPassword({ ...values, again }) });
  await followUp(await ask({ title: isAProgram ? "Add a program" : "Add a person", fields, action: "Add", submit }));
}

async function change(user) {
  // A limit is cleared when the role changes. Otherwise, one that is not on show stays as it is.
  const cleared = (role) => (role === "guard" || role !== user.role ? { max_priority: null, max_seconds: null } : {});
  const submit = (values) => call("set_user", { name: user.name, ...cleared(values.role), ...JSON.parse(JSON.stringify(values)) });
  await followUp(await ask({ title: `Change ${user.name}`, fields: rightsFields(user), submit }));
}

async function renewPassword(name) {
  const submit = (values) => call("set_user", { name, password: newPassword(values) });
  await followUp(await ask({ title: `A new password for ${name}`, intro: "They are then signed out everywhere.", fields: newPasswordFields(), submit }));
}

async function renewToken(name) {
  await followUp(await confirm(`A new token for ${name}?`, "The present one then stops working.", "Make one", () => call("set_user", { name, token: true })));
}

async function remove(name) {
  await followUp(await confirm(`Remove ${name}?`, "They are signed out at once. The record of what they did stays.", "Remove", () => call("remove_user", { name })));
}

async function followUp(reply) {
  if (!reply) return;
  showPage();
  if (reply.token) await tell(`The token of ${reply.name}`, ["Copy it now. It is never shown again.", element("code", "token", reply.token)]);
}
