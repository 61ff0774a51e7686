// Drawing a line or an area on the map, corner by corner.

import { byId, write } from "../dom.js";
import { on, select, store } from "../store.js";
import { addTarget } from "./adding.js";

const LEAST = { line: 2, polygon: 3 };

export function startDrawing() {
  for (const kind of Object.keys(LEAST)) {
    byId(`draw-${kind}`).onclick = () => select({ drawing: store.drawing?.kind === kind ? null : { kind, corners: [] }, target: null });
  }
  const withCorners = (corners) => select({ drawing: { ...store.drawing, corners } });
  on("corner", (corner) => withCorners([...store.drawing.corners, corner.map((metres) => Number(metres.toFixed(2)))]));
  on("selection", show);
  byId("draw-undo").onclick = () => withCorners(store.drawing.corners.slice(0, -1));
  byId("draw-cancel").onclick = () => select({ drawing: null });
  byId("draw-finish").onclick = async () => {
    const { kind, corners } = store.drawing;
    if (await addTarget({ [kind]: corners }, "It is watched from the ground up to 2 m.")) select({ drawing: null });
  };
}

function show() {
  const { kind, corners } = store.drawing ?? {};
  byId("drawing").hidden = !kind;
  for (const own of Object.keys(LEAST)) byId(`draw-${own}`).setAttribute("aria-pressed", own === kind);
  if (!kind) return;
  write(byId("draw-hint"), `Click each corner of the ${kind === "line" ? "line" : "area"}.`);
  byId("draw-finish").disabled = corners.length < LEAST[kind];
  byId("draw-undo").disabled = !corners.length;
}
