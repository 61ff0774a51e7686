// The site as a whole: contact, a summary, the profile and the theme.

import { command } from "../api.js";
import { byId, keyedList, write } from "../dom.js";
import { recall, remember } from "../storage.js";
import { emit, may, now, on, standingOf, store } from "../store.js";
import { clockTime } from "../time.js";
import { headline, troubles } from "../troubles.js";
import { counted } from "../words.js";

export function startHeader() {
  on("live", showContact);
  on("state", showSummary);
  startProfile();
  startTheme();
}

function showContact() {
  const { live, layout } = store;
  const since = layout ? ` since ${clockTime(now())}. What you see is out of date` : "";
  write(byId("lost"), live ? "" : `No contact with ptzd${since}. Trying again.`);
  byId("lost").hidden = live;
  document.querySelector("main").inert = byId("site-controls").inert = !live;
  showSummary();
}

function showSummary() {
  const [brief, detail, tone] = store.live ? standingOfTheSite() : ["✕ Not live", "", "bad"];
  const name = store.layout?.name;
  write(byId("site-name"), name ?? "ptzd");
  write(byId("summary"), [brief, detail].filter(Boolean).join(" · "), tone);
  write(byId("site-sizes"), `${brief}. ${store.layout ? sizes() : ""}`);
  write(byId("alarm"), store.live && troubles().length ? headline(troubles()[0]) : "");
  document.querySelector("header").dataset.standing = tone;
  document.title = [tone === "good" ? "" : brief, name, "ptzd"].filter(Boolean).join(" · ");
}

const sizes = () => `${counted(store.cameras.size, "camera")}, ${counted(store.layout.targets.size, "target")}`;

/** A few words, the rest, and a tone. */
function standingOfTheSite() {
  const cameras = [...store.cameras.values()];
  const kinds = [...store.layout.targets.keys()].map((target) => standingOf(target).kind);
  const tally = (found, words) => (found.length ? [`${found.length} ${words}`] : []);
  const unwatched = tally(kinds.filter((kind) => kind === "overdue" || kind === "unseen"), "not watched");
  const idle = [
    ...tally(cameras.filter((camera) => camera.paused), "paused"),
    ...tally(cameras.filter((camera) => camera.state === "offline" && !camera.problems.length), "connecting"),
  ];
  const [first] = troubles();
  if (first) {
    const brief = [`▲ ${counted(troubles().length, "problem")}`, ...unwatched, ...idle].join(" · ");
    return [brief, headline(first).slice(0, -1) + (first.start ? `, since ${clockTime(first.start)}` : ""), "bad"];
  }
  if (idle.length) return [idle.join(" · "), sizes(), "soon"];
  if (!kinds.length) return ["Nothing to watch", sizes(), "soon"];
  return store.layout.plan ? ["● All is well", sizes(), "good"] : ["Planning", sizes(), "soon"];
}

function startProfile() {
  const choice = byId("profile");
  const showOptions = keyedList(choice, (name) => {
    const node = new Option(name, name);
    const inForce = () => (store.mode.chosen === "auto" ? `: ${store.mode.profile}` : "");
    return { node, update: () => name === "auto" && write(node, `Auto${inForce()}`) };
  });
  let shown = null;
  on("state", () => {
    Object.assign(choice, { disabled: !may("steer"), hidden: !store.layout.profiles.length });
    showOptions(["auto", "default", ...store.layout.profiles]);
    // Setting it on every poll would fight with someone who has the list open.
    if (shown !== store.mode.chosen) choice.value = shown = store.mode.chosen;
  });
  choice.onchange = async () => {
    if (!(await command("set_profile", { name: choice.value }))) shown = null;
  };
}

function startTheme() {
  const [root, dark] = [document.documentElement, matchMedia("(prefers-color-scheme: dark)")];
  root.dataset.theme = recall("theme") ?? "";
  dark.onchange = () => emit("theme");
  byId("theme").onclick = () => {
    const isDark = root.dataset.theme ? root.dataset.theme === "dark" : dark.matches;
    root.dataset.theme = isDark ? "light" : "dark";
    remember("theme", root.dataset.theme);
    emit("theme");
  };
}
