// Drawing a line or an area on the map, corner by corner, and moving the corners of a target.

import { command } from "../api.js";
import { byId, onEscape, write } from "../dom.js";
import { tell } from "../forms.js";
import { on, select, store } from "../store.js";
import { addTarget } from "./adding.js";

const LEAST = { position: 1, line: 2, polygon: 3 };
const WITH_A_BUTTON = ["line", "polygon"];

/** The corners before each click, for Undo. */
let earlier = [];

export function startDrawing() {
  for (const kind of WITH_A_BUTTON) {
    byId(`draw-${kind}`).onclick = () => select({ drawing: store.drawing?.kind === kind ? null : { kind, corners: [] }, target: null });
  }
  const withCorners = (corners) => select({ drawing: { ...store.drawing, corners } });
  on("corner", ({ corner, index }) => {
    if (!store.drawing) return;
    const [{ kind, corners }, rounded] = [store.drawing, corner.map((metres) => Number(metres.toFixed(2)))];
    if (index !== undefined) return withCorners(corners.with(index, rounded));
    earlier.push(corners);
    withCorners(kind === "position" ? [rounded] : [...corners, rounded]);
  });
  on("selection", show);
  byId("draw-undo").onclick = () => withCorners(earlier.pop() ?? store.drawing.corners.slice(0, -1));
  byId("draw-cancel").onclick = () => select({ drawing: null });
  onEscape(() => select({ drawing: null }));
  byId("draw-finish").onclick = async () => (await finish(store.drawing)) && select({ drawing: null });
}

async function finish({ name, kind, corners }) {
  if (name === undefined) return addTarget({ [kind]: corners }, "It is watched from the ground up to 2 m.");
  const target = store.layout.targets.get(name);
  if (!target) return true;
  const moved = await command("set_target", { name, ...(kind === "position" ? pointAt(corners[0], target) : { [kind]: corners }) });
  if (moved) tell(`${name} is moved, but`, moved.warnings);
  return Boolean(moved);
}

/** It keeps its height above the ground. */
const pointAt = ([x, y], { position, above_ground: height }) => (height === undefined ? { position: [x, y, position[2]] } : { x, y, height });

function show() {
  const { name, kind, corners } = store.drawing ?? {};
  byId("drawing").hidden = !kind;
  for (const drawn of WITH_A_BUTTON) byId(`draw-${drawn}`).setAttribute("aria-pressed", drawn === kind && name === undefined);
  if (!kind) return void (earlier = []);
  write(byId("draw-hint"), kind === "position" ? "Click its new place." : "Click to add a corner. Drag one to move it.");
  byId("draw-finish").disabled = corners.length < LEAST[kind];
  byId("draw-undo").disabled = kind === "position" ? !earlier.length : !corners.length;
}
