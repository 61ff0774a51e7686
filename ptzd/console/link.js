// Keeps the store fresh, and says so at once when it is not.

import { Refusal, request } from "./api.js";
import { pause } from "./dom.js";
import { checkSession, startAgain } from "./session.js";
import { emit, select, store } from "./store.js";

const POLL_MS = 250;
const RETRY_MS = 1000;
const STALE_MS = 3000;

let cursor = "";
let askedAt = -Infinity;

export async function followDaemon() {
  setInterval(checkAge, POLL_MS);
  document.addEventListener("visibilitychange", checkAge);
  for (;;) {
    let wait = document.hidden ? RETRY_MS : POLL_MS;
    try {
      await checkSession();
      await poll();
    } catch (error) {
      setLive(false);
      // A standby's page leads on to the active node. A page that is signed out must show nothing of the site.
      if (error instanceof Refusal && (error.message.includes(" is a standby, ") || error.status === 401)) startAgain();
      wait = RETRY_MS;
      if (!store.layout) emit("live");
    }
    await pause(wait);
  }
}

async function poll() {
  // The wall clock runs on while a laptop sleeps, and the page's own may not.
  const [sentAt, sent] = [Date.now(), performance.now()];
  const changes = await (await request(`console/changes?since=${encodeURIComponent(cursor)}`)).json();
  const clockOffset = changes.time - (sent + performance.now()) / 2000;
  const isNewLayout = changes.layout !== store.layout?.version;
  const zonesBefore = store.layout?.privacy_version;
  if (isNewLayout) store.layout = indexed(await (await request("console/layout", { seconds: 30 })).json());

  const { paused, profile, chosen, epoch } = changes;
  Object.assign(store, { clockOffset, mode: { paused, profile, chosen, epoch }, cameras: asMap(changes.cameras), people: changes.people, failing: changes.failing });
  for (const [name, state] of Object.entries(changes.targets)) store.targets.set(name, state);
  [cursor, askedAt] = [changes.cursor, sentAt];

  store.incidents = changes.incidents ?? store.incidents;
  if (zonesBefore !== store.layout.privacy_version) emit("privacy");
  if (isNewLayout) adoptLayout();
  if (changes.events) {
    store.events = changes.events;
    emit("events");
  }
  setLive(isFresh());
  emit("state");
}

function adoptLayout() {
  const { cameras, targets } = store.layout;
  for (const name of store.targets.keys()) if (!targets.has(name)) store.targets.delete(name);
  const target = targets.has(store.target) ? store.target : null;
  select({ camera: cameras.has(store.camera) ? store.camera : ([...cameras.keys()][0] ?? null), target });
  emit("layout");
}

const asMap = (object) => new Map(Object.entries(object ?? {}));

function indexed(layout) {
  for (const key of ["buildings", "walls", "zones", "privacy", "landmarks", "cameras", "targets"]) layout[key] = asMap(layout[key]);
  return { ...layout, tours: asMap(layout.plan?.cameras), promises: asMap(layout.plan?.targets) };
}

const isFresh = () => Date.now() - askedAt < STALE_MS;

function checkAge() {
  if (!isFresh()) setLive(false);
}

function setLive(live) {
  if (live === store.live) return;
  store.live = live;
  emit("live");
}
