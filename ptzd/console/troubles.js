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

export const adviceFor = ({ kind, advice }) => (kind === "misconfigured" ? "Tell whoever installed it." : advice);

let [listedFor, listed] = [null, []];

/** The faults that last, those of cameras first. A camera's problem counts even before it is an incident. */
export function troubles() {
  if (listedFor === store.cameras) return listed;
  const faults = store.incidents.filter((incident) => incident.is_fault && !incident.end);
  const told = new Set(faults.map((incident) => incident.camera));
  for (const [camera, { problems: [problem] }] of store.cameras) {
    if (!problem || told.has(camera)) continue;
    faults.push({ kind: problem.kind, camera, start: problem.since, detail: problem.text, is_fault: true, targets: [], usual_targets: [] });
  }
  [listedFor, listed] = [store.cameras, faults.sort((a, b) => !a.camera - !b.camera || b.start - a.start)];
  return listed;
}

export const troubleOf = (camera) => troubles().find((trouble) => trouble.camera === camera);

/** The places that an incident leaves unwatched just now. */
export const sufferers = ({ targets, usual_targets: usual }) =>
  [...new Set([...targets, ...usual])].filter((name) => ["overdue", "unseen"].includes(standingOf(name).kind));
