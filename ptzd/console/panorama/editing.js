// Naming, moving and removing the boxes that are drawn on panoramas.

import { asSentence, call, command, Refusal, toast } from "../api.js";
import { hold, release } from "../cameras/pausing.js";
import { byId, pause } from "../dom.js";
import { gapField } from "../drawing/fields.js";
import { ask, confirm, nameField } from "../forms.js";
import { on, select, store } from "../store.js";
import { mostZoom, poseFor } from "./angles.js";

const PREVIEW_SECONDS = 20;
const GLANCE_SECONDS = 5;
const ROOMY = 0.6;
const MORE_KEYS_MS = 600;
const LAYOUT_MS = 3000;
const PURGES = "Earlier pictures that show what is in the box are deleted.";

const entriesOf = (kind) => (kind === "zone" ? store.layout.zones : store.layout.targets);
const commandFor = (kind) => (kind === "zone" ? "set_privacy" : "set_target");
const preview = (camera, box, seconds) => hold("move", { camera, ...poseFor(store.layout.cameras.get(camera), box, box.zoom), seconds });

export function startEditing() {
  on("selection layout", () => (byId("zone-remove").hidden = !store.layout.zones.get(store.zone)?.added));
  byId("zone-remove").onclick = () => removeZone(store.zone, store.camera);
}

/** If other cameras have a box for it too, theirs stay unless they are chosen. */
function removeZone(name, selected) {
  const boxes = Object.entries(store.layout.zones.get(name).seen_from);
  const choosing = { name: "from", label: "From", type: "checks", options: boxes.map(([camera]) => camera), value: [selected] };
  const submit = ({ from }) => {
    if (from?.length === 0) throw new Refusal("Choose a camera.");
    const kept = boxes.filter(([camera]) => from && !from.includes(camera));
    return kept.length ? call("set_privacy", { name, seen_from: Object.fromEntries(kept) }) : call("remove_privacy", { name });
  };
  const intro = "The camera may then show what is there.";
  ask({ title: `Remove the privacy zone ${name}?`, intro, fields: [boxes.length > 1 && choosing], action: "Remove", destroys: true, submit });
}

/** Asks for a new box's name. The camera shows a target meanwhile, but never a zone. */
export async function addBox(kind, camera, box) {
  const isNew = ({ name }) => !entriesOf(kind).has(name);
  const sharing = kind === "zone" ? "This adds a box to the zone of that name." : "This camera will watch that target too, with the gap that it has.";
  const fields = [nameField("", { hint: (values) => (isNew(values) ? "" : sharing) })];
  const submit = (values) => add(kind, camera, box, values);
  if (kind === "zone") return ask({ title: "Add a privacy zone", intro: PURGES, fields, action: "Add", submit, className: "aside" });

  const most = mostZoom(store.layout.cameras.get(camera), box);
  let [zoom, shown] = [Number(Math.max(1, ROOMY * most).toFixed(1)), null];
  const show = () => (shown = preview(camera, { ...box, zoom }, PREVIEW_SECONDS));
  const changed = (values, field) => {
    zoom = values.zoom;
    if (field === "zoom") show();
  };
  fields.push({ ...gapField(60, [camera]), shown: isNew }, { ...zoomField("zoom", "Least zoom", zoom, most), hint: (values) => `${values.zoom}×, as the camera shows now` });
  show();
  const renewing = setInterval(async () => (await shown) && show(), (1000 * PREVIEW_SECONDS) / 2);
  await ask({ title: "Add a target", fields, action: "Add", submit, changed, className: "aside" });
  clearInterval(renewing);
  await shown;
  await release(camera);
}

export const zoomField = (name, label, value, most) => ({ name, label, type: "range", min: 1, max: most, step: 0.1, value, hint: (values) => `${values[name]}×` });

/** A name that another camera's panorama has is the same place, which either camera may then watch. */
async function add(kind, camera, box, { name, gap, zoom }) {
  const known = entriesOf(kind).get(name);
  if (known && (!known.seen_from || known.seen_from[camera])) throw new Refusal(`${name} is in use already. Choose another name.`);
  const reply = await call(commandFor(kind), { name, seen_from: { ...known?.seen_from, [camera]: { ...box, zoom } }, max_gap: gap });
  toast([known ? `${camera} now has ${name} too.` : `Added ${name}.`, ...(reply.warnings ?? []).map(asSentence)].join(" "));
  if (kind === "zone") select({ zone: name });
}

/** Boxes that the user has moved, and the layout does not show yet. */
const unsaved = new Map();
const keyOf = (kind, name, camera) => JSON.stringify([kind, name, camera]);

export const boxOf = (kind, name, camera) => unsaved.get(keyOf(kind, name, camera)) ?? entriesOf(kind).get(name)?.seen_from?.[camera];

/** The box moves on the page at once. Quick changes add up, and are sent one after another. */
export async function changeBox(kind, name, camera, change) {
  const key = keyOf(kind, name, camera);
  const [box, isSending] = [{ ...boxOf(kind, name, camera), ...change }, unsaved.has(key)];
  if (kind === "target") box.zoom = Math.min(box.zoom, mostZoom(store.layout.cameras.get(camera), box));
  unsaved.set(key, box);
  if (isSending) return;
  let [sent, isSaved] = [null, true];
  while (isSaved && sent !== unsaved.get(key)) {
    sent = await onceStill(key);
    isSaved = await saveBox(kind, name, camera, sent);
  }
  unsaved.delete(key);
  if (isSaved && kind === "target") await preview(camera, sent, GLANCE_SECONDS);
}

async function onceStill(key) {
  const box = unsaved.get(key);
  await pause(MORE_KEYS_MS);
  return box === unsaved.get(key) ? box : onceStill(key);
}

/** Resolves once the layout has it, to whether it was saved. */
async function saveBox(kind, name, camera, box) {
  const cameras = Object.keys(entriesOf(kind).get(name)?.seen_from ?? {});
  const seenFrom = Object.fromEntries(cameras.map((other) => [other, boxOf(kind, name, other)]));
  const args = { name, seen_from: seenFrom };
  const moveZone = () => confirm(`Move the privacy zone ${name}?`, [`${camera} may then show the place where it was.`, PURGES], "Move", () => call("set_privacy", args));
  if (!cameras.length || !(await (kind === "zone" ? moveZone() : command("set_target", args)))) return false;
  const place = (of) => JSON.stringify([of?.pan, of?.tilt, of?.size]);
  const isShown = () => place(entriesOf(kind).get(name)?.seen_from?.[camera]) === place(box);
  for (const began = performance.now(); !isShown() && performance.now() - began < LAYOUT_MS; ) await pause(50);
  return true;
}
