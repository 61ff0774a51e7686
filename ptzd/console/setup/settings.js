// What the pages of settings share: listing a section's entries, and adding, changing and removing them.
//
// A kind of setting has:
//   section, title, intro      as the site file calls it, and as the page does
//   noun                       what one entry is called, if the section has named entries
//   describe(value)            a line about an entry
//   fields(value, setUp)       for its dialog; the value is undefined for a new one
//   valueFrom(values, before, setUp)   the entry, as the site file would have it
//   actions(name)              more buttons, if any

import { call, read, Refusal, toast } from "../api.js";
import { button, element, note, toned } from "../dom.js";
import { ask, confirm, nameField, tell } from "../forms.js";
import { showPage } from "../router.js";

const SAVE_SECONDS = 60;
const RESTART_MS = 2500;

export const readSetUp = () => read("console/settings");

export const inFileBadge = () => Object.assign(toned("span", "In the site file", "plain", "badge"), { title: "Change it there, and reload ptzd." });

export const entry = (title, lines, actions) => element("li", "", element("div", "", title, ...lines.filter(Boolean)), element("div", "row", ...actions.filter(Boolean)));

export function block(title, intro, actions, entries) {
  const heading = element("div", "row spread", element("h2", "", title), element("div", "row", ...actions.filter(Boolean)));
  return element("section", "block", heading, note(intro), element("ul", "entries", ...entries));
}

export function settingsBlock(kind, setUp) {
  const keys = Object.keys(setUp.settings).filter((key) => key.split("/")[0] === kind.section);
  const add = (kind.noun || !keys.length) && button(kind.noun ? `Add a ${kind.noun}` : "Set up", () => askForSetting(kind, setUp));
  if (add && !kind.noun) add.ariaLabel = `Set up: ${kind.title}`;
  return block(kind.title, kind.intro, [add], keys.map((key) => settingEntry(kind, key, setUp)));
}

function settingEntry(kind, key, setUp) {
  const { value, in_file: isInFile } = setUp.settings[key];
  const name = kind.noun && key.slice(kind.section.length + 1);
  const failure = setUp.failures[key] && toned("p", `▲ It does not work: ${setUp.failures[key]}.`, "bad");
  const changes = isInFile ? [inFileBadge()] : [button("Change", () => askForSetting(kind, setUp, { name, value })), button("Remove", () => remove(kind, name))];
  return entry(element("strong", "", name ?? ""), [element("p", "", kind.describe(value)), failure], [...(kind.actions?.(name) ?? []), ...changes]);
}

/** With a `value` it changes an entry. A new one starts from `draft`. */
export async function askForSetting(kind, setUp, { name, value, draft = value, suggestedName } = {}) {
  const { section, noun } = kind;
  const submit = (values) => {
    if (noun && value === undefined && Object.hasOwn(setUp.settings, `${section}/${values.name}`)) throw new Refusal(`There is a ${noun} called ${values.name} already.`);
    return call("set_setting", { section, name: name ?? values.name, value: kind.valueFrom(values, draft, setUp) }, SAVE_SECONDS);
  };
  const title = value === undefined && noun ? `Add a ${noun}` : (name ?? kind.title);
  const fields = [noun && value === undefined && nameField(suggestedName), ...kind.fields(draft, setUp)];
  await followUp(await ask({ title, fields, submit }));
}

async function remove({ section, title }, name) {
  await followUp(await confirm(`Remove ${name ?? `the setting "${title}"`}?`, "To have it back, you must enter it again.", "Remove", () => call("remove_setting", { section, name })));
}

async function followUp(reply) {
  if (!reply) return;
  toast(reply.restarts ? "Saved. The patrol starts again, which takes a few seconds." : "Saved.");
  if (location.hash.startsWith("#/setup")) setTimeout(showPage, reply.restarts ? RESTART_MS : 0);
  await tell("Saved, but", reply.warnings);
}

/** The daemon never sends a secret: `true` stands for one that it has. */
export function secretField(name, label, stored, hint = "") {
  const kept = stored ? "Leave it empty to keep it. A new address or login needs it again." : "";
  return { name, label, type: "password", autocomplete: "new-password", hint: [hint, kept].filter(Boolean).join(" ") };
}

/** A list that the site file may also give as one text. */
export const listOf = (value) => [value ?? []].flat();

/** For a list that means "all" when it is left out. */
export const unlessEmpty = (list) => (list?.length ? list : undefined);

export const wordsOf = (text) => unlessEmpty(text?.split(",").map((word) => word.trim()).filter(Boolean));

/** Offers what the site has, and whatever else the entry names, so that nothing is dropped by a change. */
export const checksField = (name, label, known, chosen, hint) => ({ name, label, type: "checks", options: [...new Set([...known, ...listOf(chosen)])], value: listOf(chosen), hint });

export function profilesField(chosen, { settings }) {
  const profiles = Object.keys(settings).filter((key) => key.startsWith("profiles/")).map((key) => key.slice("profiles/".length));
  return (profiles.length || listOf(chosen).length) && checksField("profiles", "Only in these schedules", profiles, chosen, "Choose none for always.");
}
