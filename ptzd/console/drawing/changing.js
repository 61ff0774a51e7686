// Changing and removing a target of any shape.

import { call, Refusal } from "../api.js";
import { byId } from "../dom.js";
import { ask, confirm, nameField, rowsOfNumbers, tell } from "../forms.js";
import { mostZoom } from "../panorama/angles.js";
import { zoomField } from "../panorama/editing.js";
import { askToRestAt } from "../setup/schedules.js";
import { select, store } from "../store.js";
import { visitorsOf } from "../words.js";
import { detailField, gapField } from "./fields.js";

const kindOf = (target) => ["seen_from", "line", "polygon", "position"].find((kind) => target[kind]);
const cornersOf = (target) => target.line ?? target.polygon ?? [target.position];
const asText = (corners) => corners.map((corner) => corner.map((metres) => Number(metres.toFixed(2))).join(", ")).join("\n");

export async function changeTarget(name) {
  const target = store.layout.targets.get(name);
  const kind = kindOf(target);
  const isOnTheMap = kind && kind !== "seen_from";
  const others = [["Rest here…", () => askToRestAt(name)]];
  if (isOnTheMap) others.unshift(["Move on the map", () => redraw(name, kind, cornersOf(target))]);
  const fields = [nameField(name, { hint: (values) => (values.name === name ? "" : "Its earlier pictures and figures stay under the old name.") })];
  fields.push(gapField(target.max_gap, visitorsOf(name)), ...(isOnTheMap ? placeFields(kind, target) : boxFields(target)));
  let untouched = null;
  const submit = async (values) => {
    const changes = { max_gap: values.gap, density: values.density, ...(isOnTheMap ? placeFrom(kind, values) : boxesFrom(target, values)) };
    // Only what was changed is sent, as a profile may have set what is shown.
    const changed = Object.entries(changes).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(untouched[key]));
    const { warnings = [] } = changed.length ? await call("set_target", { name, ...Object.fromEntries(changed) }) : {};
    if (values.name !== name) await call("rename_target", { name, to: values.name });
    return warnings;
  };
  untouched = { max_gap: target.max_gap, density: isOnTheMap ? target.density : undefined, seen_from: target.seen_from ?? undefined };
  if (isOnTheMap) Object.assign(untouched, placeFrom(kind, { corners: asText(cornersOf(target)) }));
  const intro = target.added ? "" : "It is in the site file. A change here goes over that.";
  tell(`${name} is changed, but`, (await ask({ title: `Change ${name}`, intro, fields, submit, others })) ?? []);
}

function placeFields(kind, target) {
  const isPoint = kind === "position";
  const hint = isPoint ? "Metres east, north and up." : "One on each line, in metres east and north.";
  const corners = { name: "corners", label: isPoint ? "Position" : "Corners", type: isPoint ? "text" : "textarea", required: true, hint };
  return [detailField(target.density), { ...corners, value: asText(cornersOf(target)), rows: 4 }];
}

function placeFrom(kind, { corners }) {
  return kind === "position" ? { position: rowsOfNumbers("Position", corners, 3)[0] } : { [kind]: rowsOfNumbers("Corners", corners, 2) };
}

function boxFields({ seen_from: boxes }) {
  const cameras = Object.keys(boxes ?? {});
  const zooms = cameras.map((camera, index) => {
    const [box, lens] = [boxes[camera], store.layout.cameras.get(camera)];
    const field = zoomField(`zoom-${index}`, `Least zoom of ${camera}`, box.zoom, Math.max(box.zoom, lens?.half_picture ? mostZoom(lens, box) : 1));
    return { ...field, step: Number.isInteger(10 * box.zoom) ? 0.1 : "any", shown: (values) => values.cameras?.includes(camera) ?? true };
  });
  const hint = "Clear one to remove that camera's box.";
  return [cameras.length > 1 && { name: "cameras", label: "Watched by", type: "checks", options: cameras, value: cameras, hint }, ...zooms];
}

function boxesFrom({ seen_from: boxes }, values) {
  if (!boxes) return {};
  const zoomed = Object.entries(boxes).map(([camera, box], index) => [camera, { ...box, zoom: values[`zoom-${index}`] }]);
  const kept = zoomed.filter(([camera]) => values.cameras?.includes(camera) ?? true);
  if (!kept.length) throw new Refusal("Keep one camera, or else remove the target.");
  return { seen_from: Object.fromEntries(kept) };
}

function redraw(name, kind, corners) {
  byId("backdrops").querySelector("[value=map]").click();
  select({ drawing: { name, kind, corners: corners.map((corner) => corner.slice(0, 2)) } });
  byId("map").focus();
}

export async function removeTarget(name) {
  const cameras = Object.keys(store.layout.targets.get(name).seen_from ?? {});
  const intro = ["No camera will watch it any more.", cameras.length > 1 && "To remove the box of only one camera, use Change."];
  const removed = await confirm(`Remove ${name}?`, intro, "Remove", () => call("remove_target", { name }));
  if (removed) select({ target: null });
  tell(`${name} is removed, but`, removed?.warnings ?? []);
}
