// Schedules, which the site file calls profiles: how the patrol changes with the time of day.

import { Refusal, toast } from "../api.js";
import { store } from "../store.js";
import { duration } from "../time.js";
import { some, visitorsOf } from "../words.js";
import { askForSetting, checksField, readSetUp, settingsBlock } from "./settings.js";

const DAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const WHEN = [["times", "Between two times"], ["days", "All day"], ["chosen", "Only when someone chooses it"]];
const WHAT = [["all", "Patrol all targets"], ["some", "Patrol only some targets"], ["rest", "Rest at one target, and do a round now and then"], ["none", "Switch all targets off"]];
const ROUND_MINUTES = 30;
const REST_GAP = 60;

const dayName = (day) => day[0].toUpperCase() + day.slice(1, 3);
const timeText = (time) => time?.replace(/^(\d\d:\d\d):00$/, "$1");
const isOn = ([, change]) => change !== false && change.enabled !== false;

/** The one target that a gentle schedule asks for more often than the rest. */
function restingPlace({ pace, max_gap: gap, targets = {} }) {
  const [first, ...others] = Object.entries(targets).filter(([, change]) => change.max_gap < gap);
  return pace === "gentle" && first && !others.length ? first[0] : undefined;
}

function whatOf(profile) {
  const listed = Object.entries(profile.targets ?? {});
  if (profile.all_targets === false) return listed.some(isOn) ? "some" : "none";
  return restingPlace(profile) ? "rest" : "all";
}

function describe(profile) {
  const { start, end, days, max_gap: gap, pace, targets = {} } = profile;
  const onDays = !days || days.length === DAYS.length ? "every day" : days.map(dayName).join(", ");
  const when = start ? `From ${timeText(start)} to ${timeText(end)}, ${onDays}` : days ? `All day, ${onDays}` : "When someone chooses it";
  const names = (entries) => some(entries.map(([name]) => name));
  const [listed, limit] = [Object.entries(targets), gap ? `, at least every ${duration(gap)}` : ""];
  const off = listed.filter((target) => !isOn(target));
  const what = {
    all: `patrols all targets${off.length ? ` but ${names(off)}` : ""}${limit}${pace === "gentle" ? ", gently" : ""}`,
    some: `patrols only ${names(listed.filter(isOn))}${limit}`,
    rest: `rests at ${restingPlace(profile)}, with a round${limit.slice(1)}`,
    none: "all targets are off",
  };
  return `${when}: ${what[whatOf(profile)]}.`;
}

function fields(profile = { start: "22:00", end: "06:00" }, { targets, settings }) {
  const all = Object.entries(settings).filter(([key]) => key.startsWith("profiles/"));
  const place = all.findIndex(([, { value }]) => value === profile);
  const earlier = all.slice(0, place < 0 ? undefined : place).filter(([, { value }]) => value.start || value.days).map(([key]) => key.slice("profiles/".length));
  const outranked = ({ when }) => (earlier.length && when !== "chosen" ? `These come first, and count instead whenever they are due: ${some(earlier)}.` : "");
  const [isTimed, does] = [({ when }) => when === "times", (...kinds) => ({ what }) => kinds.includes(what)];
  const time = (name, label) => ({ name, label, required: true, value: timeText(profile[name]), shown: isTimed, hint: "Like 22:00, sunset, or sunrise+30m." });
  const [listed, resting] = [Object.entries(profile.targets ?? {}), restingPlace(profile)];
  return [
    { name: "when", label: "When", options: WHEN, value: profile.start ? "times" : profile.days ? "days" : "chosen", hint: outranked },
    time("start", "From"),
    { ...time("end", "To"), hint: "" },
    { name: "days", label: "Days", type: "checks", options: DAYS.map((day) => [day, dayName(day)]), value: profile.days ?? DAYS, shown: ({ when }) => when !== "chosen" },
    { name: "what", label: "The cameras then", options: WHAT, value: whatOf(profile) },
    { ...checksField("targets", "Targets", targets, listed.filter(isOn).map(([name]) => name)), shown: does("some") },
    { name: "gap", label: "Longest gap, in seconds", type: "number", min: 1, value: resting ? undefined : profile.max_gap, shown: does("all", "some"), hint: "Leave it empty to keep each target's own." },
    { name: "pace", label: "Pace", options: [["", "As usual"], ["gentle", "Gentle: as few moves as the gaps allow"], ["fast", "Fast: the shortest gaps"]], value: profile.pace, shown: does("all", "some") },
    { name: "place", label: "Rest at", options: targets, required: true, value: resting, shown: does("rest") },
    { name: "minutes", label: "Minutes between rounds", type: "number", min: 2, required: true, value: resting ? profile.max_gap / 60 : ROUND_MINUTES, shown: does("rest"), hint: restHint },
  ];
}

function restHint({ place, minutes }) {
  const stops = store.layout.tours.get(visitorsOf(place)[0])?.stops.length;
  const moves = stops > 1 && minutes ? ` That is about ${Math.round((stops * 1440) / minutes).toLocaleString("en")} moves a day for its camera.` : "";
  return `Every other target of the site may then wait that long.${moves}`;
}

function valueFrom({ when, start, end, days, what, targets, gap, pace, place, minutes }, before = {}, { settings }) {
  if (/sun/i.test(`${start}${end}`) && !settings.location && !store.layout.origin) throw new Refusal("Sunrise and sunset need the location. Set it under Site first.");
  if (days?.length === 0) throw new Refusal("Choose at least one day.");
  if (targets?.length === 0) throw new Refusal("Choose at least one target.");
  const earlier = whatOf(before) === what ? before.targets : undefined;
  const kept = (name) => [name, earlier?.[name] && isOn([name, earlier[name]]) ? earlier[name] : {}];
  const patrol = {
    all: () => ({ max_gap: gap, pace, targets: earlier }),
    some: () => ({ max_gap: gap, pace, all_targets: false, targets: Object.fromEntries(targets.map(kept)) }),
    rest: () => ({ max_gap: 60 * minutes, pace: "gentle", targets: { [place]: { max_gap: REST_GAP } } }),
    none: () => ({ all_targets: false }),
  };
  return { start, end, days: when === "times" && days.length === DAYS.length ? undefined : days, ...patrol[what]() };
}

const SCHEDULES = {
  section: "profiles",
  title: "Schedules",
  noun: "schedule",
  intro: "If several are due, the first in this list counts. A guard can also choose one at the top of the screen. Sunrise and sunset need the site's location.",
  describe,
  fields,
  valueFrom,
};

export const showSchedules = async () => [settingsBlock(SCHEDULES, await readSetUp())];

export async function askToRestAt(target) {
  const draft = { days: DAYS, pace: "gentle", max_gap: 60 * ROUND_MINUTES, targets: { [target]: { max_gap: REST_GAP } } };
  try {
    await askForSetting(SCHEDULES, await readSetUp(), { draft, suggestedName: `rest at ${target}`.slice(0, 100) });
  } catch (error) {
    toast(error.message, { refusal: true });
  }
}
