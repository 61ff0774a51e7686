// How states and events are put to a person.

import { now, standingOf, store } from "./store.js";
import { duration } from "./time.js";
import { shortly, troubleOf } from "./troubles.js";

export const TONES = { watched: "good", waiting: "plain", soon: "soon", overdue: "bad", unseen: "bad" };

export const EVIDENCE = {
  picture: "picture",
  position: "position",
  assumed: "nothing: assumed",
};

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export const percent = (share) => `${Math.floor(1000 * share) / 10}%`;

export const some = (names) => names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "");

/** The cameras whose tours show a target. */
export const visitorsOf = (name) => [...store.layout.tours].filter(([, tour]) => tour.stops.some((stop) => stop.targets.includes(name))).map(([camera]) => camera);

export const movesADay = (camera) => (store.layout.tours.get(camera)?.moves_per_day ?? 0).toLocaleString("en");

/** Words and a tone. */
export function cameraStatus(name) {
  const camera = store.cameras.get(name);
  const left = (until) => `${duration(Math.max(0, Math.ceil(until - now())))} left`;
  if (troubleOf(name)) return [`▲ ${shortly(troubleOf(name).kind)}`, "bad"];
  if (!camera || camera.state === "offline") return ["Connecting", "soon"];
  if (camera.sweep) return ["Sweeping", "soon"];
  if (camera.hold) return [`Held, ${left(camera.hold.until)}`, "soon"];
  if (camera.state === "paused") return [camera.pause?.until ? `Paused, ${left(camera.pause.until)}` : "Paused", "soon"];
  if (camera.state === "following") return ["Following a visitor", "good"];
  return camera.state === "patrolling" ? ["Patrolling", "good"] : ["Idle", "plain"];
}

export function targetStatus(name) {
  const { kind, unwatched } = standingOf(name);
  const words = { watched: "In view", unseen: "No camera", overdue: "Overdue", soon: "Due soon" };
  if (kind === "watched" && store.targets.get(name).evidence === "assumed") return ["Assumed", "plain"];
  const everSeen = Boolean(store.targets.get(name)?.last_seen);
  return [words[kind] ?? (everSeen ? `${duration(unwatched)} ago` : "Not yet seen"), TONES[kind]];
}

const failedView = (e) => `${e.camera} does not show ${some(e.targets)}: ${e.reason}`;

const SENTENCES = {
  camera_online: (e) => `${e.camera} is online`,
  camera_offline: (e) => `${e.camera} is offline: ${e.reason}`,
  camera_warning: (e) => `${e.camera}: ${e.warning}`,
  camera_stuck: (e) => `${e.camera} is stuck: ${e.reason}`,
  camera_unstuck: (e) => `${e.camera} reaches its goals again`,
  camera_moved: (e) => `Something else moved ${e.camera}, so it ${e.yield_for ? `is left alone for ${duration(e.yield_for)}` : "is sent back"}`,
  camera_pace: (e) => `${e.camera} takes ${e.slowness} times as long to move as the site file says`,
  camera_limits: (e) => `${e.camera} has less travel than the site file says`,
  camera_restored: (e) => `${e.camera} has its targets back`,
  goal_missed: (e) => `${e.camera} missed a goal: ${e.reason}`,
  goal_barred: (e) => `${e.camera} cannot make one of its stops, so the plan does without it: ${e.reason}`,
  goal_restored: (e) => `${e.camera} makes that stop again`,
  overrides_dropped: (e) => `The site file's edits replace what commands did to ${some([...e.targets, ...e.privacy, ...e.cameras, ...(e.settings ?? [])])}`,
  camera_problem: (e) => `${e.camera}: ${e.reason}`,
  camera_problem_ended: (e) => `${e.camera} is in use again`,
  view_blocked: failedView,
  view_blurred: failedView,
  view_frozen: failedView,
  view_wrong: failedView,
  view_restored: (e) => `${e.camera} shows ${some(e.targets)} again`,
  aim_corrected: (e) => `${e.camera} was ${Math.hypot(e.pan, e.tilt).toFixed(1)}° off, and is ${e.zeroed ? "zeroed" : "corrected"}`,
  swept: (e) => `${e.camera} has a new panorama. ${e.reason}`,
  sweep_failed: (e) => `The sweep of ${e.camera} failed: ${e.reason}`,
  failover: (e) => `The other cameras stand in for ${e.camera} (${e.reason})`,
  targets_uncovered: (e) => `No camera is left to see ${some(e.targets)}`,
  target_overdue: (e) => `${e.target} is overdue`,
  target_recovered: (e) => `${e.target} is seen again, after ${duration(e.gap)}`,
  plan: (e) => `New plan: ${counted(e.seen, "target")}, with gaps up to ${Math.ceil(100 * e.worst_lateness)}% of the limit`,
  planning_failed: (e) => `Planning failed: ${e.reason}`,
  profile: (e) => `The profile is now ${e.profile}`,
  cue: (e) => `Cue ${e.cue}${e.error ? `: ${e.error}` : ""}`,
  node_active: (e) => `${e.node} is now the active node`,
  cluster_lost: (e) => `etcd does not answer: ${e.reason}`,
  cluster_restored: () => "etcd answers again",
  reloaded: () => "The site file was reloaded",
  reload_failed: (e) => `The site file was not reloaded: ${e.reason}`,
};

export const sentence = (event) => SENTENCES[event.type]?.(event) ?? event.reason ?? event.type.replaceAll("_", " ");
