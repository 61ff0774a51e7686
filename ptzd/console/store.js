// What the page knows, and how its parts hear of changes.
//
//   layout     the site or the plan has changed      state      fresh readings have come
//   live       contact was made or lost              events     the recent events have changed
//   selection  the camera, target or tool changed    theme      the colours have changed
//   privacy    the privacy zones have changed        user       who is signed in is known
//   picture-click, map-click, corner, panorama-click            for whichever tool is chosen

export const store = {
  live: false,
  layout: null,
  mode: null,
  cameras: new Map(),
  targets: new Map(),
  /** Who is signed in, with their rights. */
  user: null,
  events: [],
  /** Those that last, and the latest that have ended. */
  incidents: [],
  people: [],
  /** The keys of the broker and the recipients that do not work. */
  failing: [],
  camera: null,
  /** The live video that is playing: {camera, node}. */
  video: null,
  target: null,
  /** A privacy zone that is drawn on a panorama. */
  zone: null,
  tool: "steer",
  /** What a drag on a panorama draws: "target", "zone" or nothing. */
  pen: "",
  /** The kind and the corners so far of a point, a line or an area, and its name if it is being changed. */
  drawing: null,
  /** The daemon's Unix time less this page's own clock, in seconds. */
  clockOffset: 0,
};

export const may = (right) => Boolean(store.user?.rights.includes(right));

const bus = new EventTarget();

/** It listens until `signal` is aborted. */
export function on(kinds, listener, signal) {
  for (const kind of kinds.split(" ")) bus.addEventListener(kind, (event) => listener(event.detail), { signal });
}

export function emit(kind, detail) {
  bus.dispatchEvent(new CustomEvent(kind, { detail }));
}

export function select(changes) {
  Object.assign(store, changes.target ? { zone: null } : {}, changes);
  if (store.layout) emit("selection");
}

/** By the daemon's clock, which the browser's need not agree with. */
export const now = () => performance.now() / 1000 + store.clockOffset;

const SOON = 0.75;

/** `used` is the share of its allowed gap that a target has gone unwatched. */
export function standingOf(name) {
  const state = store.targets.get(name);
  if (!state) return { kind: "waiting", used: 0, unwatched: 0 };
  const unwatched = state.watched_by.length ? 0 : Math.max(0, now() - state.since);
  const used = Math.min(1, unwatched / state.max_gap);
  let kind = used > SOON ? "soon" : "waiting";
  if (state.overdue) kind = "overdue";
  if (store.layout.promises.get(name)?.gap === null) kind = "unseen";
  if (state.watched_by.length) kind = "watched";
  return { kind, used, unwatched };
}
