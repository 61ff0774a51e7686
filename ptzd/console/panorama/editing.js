// Naming, changing and removing the boxes that are drawn on panoramas.

import { command, toast } from "../api.js";
import { ask, byId, write } from "../dom.js";
import { on, select, store } from "../store.js";
import { mostZoom, poseFor } from "./angles.js";

const PREVIEW_SECONDS = 20;
const GLANCE_SECONDS = 5;
const ROOMY = 0.6;

const entriesOf = (kind) => (kind === "zone" ? store.layout.zones : store.layout.targets);
const save = (kind, name, seenFrom, keys = {}) => command(kind === "zone" ? "set_privacy" : "set_target", { name, seen_from: seenFrom, ...keys });

/** Resolves to the hold, or to null. */
function preview(camera, box, zoom, seconds) {
  return command("move", { camera, ...poseFor(store.layout.cameras.get(camera), box, zoom), seconds });
}

export function startEditing() {
  on("selection layout", showEditor);
  byId("box-gap").onchange = ({ target }) => command("set_target", { name: store.target, max_gap: target.value });
  byId("box-zoom").oninput = ({ target }) => write(byId("box-zoom-value"), `${target.value}×`);
  byId("box-zoom").onchange = ({ target }) => changeBox("target", store.target, store.camera, { zoom: Number(target.value) });
  byId("zone-remove").onclick = () => command("remove_privacy", { name: store.zone });
}

function showEditor() {
  const box = store.layout.targets.get(store.target)?.seen_from?.[store.camera];
  byId("box-editor").hidden = !box;
  byId("zone-remove").hidden = !store.layout.zones.get(store.zone)?.added;
  if (!box || byId("box-editor").contains(document.activeElement)) return;
  byId("box-gap").value = store.layout.targets.get(store.target).max_gap;
  Object.assign(byId("box-zoom"), { max: Math.max(box.zoom, mostZoom(store.layout.cameras.get(store.camera), box)), value: box.zoom });
  write(byId("box-zoom-value"), `${box.zoom}×`);
}

export async function addBox(camera, box) {
  const [dialog, most] = [byId("new-box"), mostZoom(store.layout.cameras.get(camera), box)];
  const { zoom: slider, kind: kinds } = dialog.querySelector("form").elements;
  let hold = null;
  const show = async () => {
    byId("new-box-needs").hidden = kinds.value === "zone";
    write(byId("new-box-zoom"), `${slider.value}×`);
    if (kinds.value === "target") hold = (await preview(camera, box, Number(slider.value), PREVIEW_SECONDS)) ?? hold;
  };
  Object.assign(slider, { max: most, value: Math.max(1, ROOMY * most).toFixed(1), onchange: show });
  slider.oninput = () => write(byId("new-box-zoom"), `${slider.value}×`);
  Object.assign(kinds, { value: "target", onchange: show });
  const shown = show();
  let answer = { title: "" };
  while ((answer = await ask(dialog, answer)) && !(await add(camera, box, answer)));
  await shown;
  if (hold) await command("release", { camera, hold: hold.hold });
}

/** A name that another camera's panorama has is the same place, which either camera may then watch. */
async function add(camera, box, { title, kind, gap, zoom }) {
  const name = title.trim();
  const known = entriesOf(kind).get(name);
  if (known && (!known.seen_from || known.seen_from[camera])) {
    toast(`${name} is in use already.`, { refusal: true });
    return false;
  }
  const seenFrom = { ...known?.seen_from, [camera]: kind === "zone" ? box : { ...box, zoom: Number(zoom) } };
  const added = await save(kind, name, seenFrom, kind === "zone" ? {} : { max_gap: gap });
  if (added) toast(known ? `${camera} now has ${name} too.` : `Added ${name}.`);
  if (added) select({ [kind]: name });
  return Boolean(added);
}

export async function changeBox(kind, name, camera, change) {
  const seenFrom = entriesOf(kind).get(name).seen_from;
  const box = { ...seenFrom[camera], ...change };
  if (kind === "target") box.zoom = Math.min(box.zoom, mostZoom(store.layout.cameras.get(camera), box));
  const changed = await save(kind, name, { ...seenFrom, [camera]: box });
  if (changed && kind === "target") await preview(camera, box, box.zoom, GLANCE_SECONDS);
}
