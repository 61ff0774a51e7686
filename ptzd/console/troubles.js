// What is wrong just now, in a guard's words.

import { standingOf, store } from "./store.js";

/** By kind of incident: a word or two for a tile, and what a camera with it does. */
export const KINDS = {
  offline: ["Offline", "does not answer"],
  login_refused: ["Login refused", "refuses ptzd's login"],
  misconfigured: ["Set up wrongly", "cannot be driven"],
  stuck: ["Jammed", "cannot turn"],
  lost: ["Lost", "cannot tell where it points"],
  covered: ["Covered", "is covered, dark or fogged"],
  blurred: ["Blurred", "is blurred"],
  frozen: ["Frozen", "has a frozen picture"],
  turned: ["Turned", "points the wrong way"],
  not_turning: ["Not turning", "does not turn"],
  no_pictures: ["No pictures", "gives no pictures"],
  references_lost: ["Not checked", "cannot be checked"],
  view_failed: ["A view fails", "cannot see one of its views"],
  knocked: ["Knocked", "was knocked, and its aim is corrected"],
  replaced: ["Replaced", "has been replaced by another device"],
  privacy_lost: ["Zones lost", "is stopped, as its privacy zones are lost"],
  privacy_orphaned: ["Zone with no camera", "is stopped, as a privacy zone has no camera"],
  zones_unconfirmed: ["Zones in doubt", "gives no pictures, as its privacy zones are in doubt"],
  moved: ["Being moved", "keeps being moved by something else"],
  unreachable: ["Misses a stop", "cannot reach one of its stops"],
  out_of_moves: ["Out of moves", "has used up its moves for the hour"],
  unseen: ["No camera"],
  too_slow: ["Too much to do"],
  late: ["Late"],
  not_running: ["Not running"],
  storage: ["History not stored"],
  steered: ["Steered"],
  paused: ["Paused"],
  following: ["Following"],
};

const WITHOUT_A_PROBLEM = ["knocked", "unreachable", "out_of_moves"];

const OF_THE_SITE = {
  unseen: ({ targets }) => `No camera can see ${targets[0]}.`,
  too_slow: ({ targets }) => `The cameras have too much to do to keep the limit of ${targets[0]}.`,
  late: () => "The cameras come later than planned.",
  storage: () => "ptzd cannot store its history.",
};

export const shortly = (kind) => KINDS[kind]?.[0] ?? "Needs attention";

/** Says what an incident is: in the present tense while it lasts. */
export function headline(incident) {
  const { kind, camera, cause, end, is_fault: isFault } = incident;
  if (end) return cause;
  if (!isFault) return cause.replace(" was ", " is ").replace(" stayed ", " stays ");
  if (camera) return `Camera ${camera} ${KINDS[kind]?.[1] ?? "needs attention"}.`;
  return OF_THE_SITE[kind]?.(incident) ?? cause;
}

export const adviceFor = ({ kind, advice }) => ({ misconfigured: "Tell whoever installed it.", unseen: "Select it, to see why." })[kind] ?? advice;

let [listedFor, listed] = [null, []];

/** What is wrong just now, with the cameras' faults first. Not all of it is an incident, or is one yet. */
export function troubles() {
  if (listedFor === store.cameras) return listed;
  const faults = store.incidents.filter((incident) => incident.is_fault && !incident.end && !mayBeOver(incident));
  const told = new Set(faults.map((incident) => incident.camera));
  for (const [camera, { problems: [problem] }] of store.cameras) {
    if (problem && !told.has(camera)) faults.push(trouble({ kind: problem.kind, camera, start: problem.since, detail: problem.text, advice: "ptzd is looking into it." }));
  }
  faults.sort((a, b) => !a.camera - !b.camera || b.start - a.start);
  [listedFor, listed] = [store.cameras, [...faults, ...unexplainedGaps(faults), ...store.failing.map(failure)]];
  return listed;
}

const trouble = (keys) => ({ camera: null, is_fault: true, targets: [], usual_targets: [], ...keys });

/** After a restart, an incident stays open for a while, in case its cause shows again. */
const mayBeOver = ({ kind, camera }) => camera && !WITHOUT_A_PROBLEM.includes(kind) && !store.cameras.get(camera)?.problems.length;

function unexplainedGaps(faults) {
  const explained = new Set(faults.flatMap((fault) => [...fault.targets, ...fault.usual_targets]));
  const targets = [...store.layout.targets.keys()].filter((name) => isUnwatched(name) && !explained.has(name));
  if (!targets.length) return [];
  const isAway = ([, camera]) => camera.paused || camera.hold;
  const away = [...store.cameras].filter(isAway).slice(0, 3).map(([name, camera]) => `${name} is ${camera.sweep ? "being swept" : camera.paused ? "paused" : "held"}.`);
  const start = targets.reduce((first, name) => Math.min(first, store.targets.get(name).since), Infinity);
  return [trouble({ kind: "gaps", cause: "Some places have waited too long.", start, targets, advice: away.join(" ") || "The cameras are catching up." })];
}

function failure(key) {
  const cause = key === "mqtt" ? "ptzd has no contact with the site's other systems." : `Messages to ${key.slice("notify/".length)} cannot be sent.`;
  const effect = key === "mqtt" ? "Alarms and detections cannot steer the cameras. " : "";
  return trouble({ kind: key, cause, advice: `${effect}An admin can see why, under Set-up.` });
}

const isUnwatched = (name) => ["overdue", "unseen"].includes(standingOf(name).kind);

export const troubleOf = (camera) => troubles().find((found) => found.camera === camera);

/** The places that an incident leaves unwatched just now. */
export const sufferers = ({ targets, usual_targets: usual }) =>
  [...new Set([...targets, ...usual])].filter(isUnwatched);
