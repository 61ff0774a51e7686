// Lines and areas, with their blind stretches, and the one that is being drawn.

import { standingOf, store } from "../store.js";
import { ink } from "./paint.js";

const TONES = { watched: "good", soon: "soon", overdue: "bad", unseen: "bad" };

export function drawShapes(context, view) {
  for (const [name, { line, polygon }] of store.layout.targets) {
    if (!line && !polygon) continue;
    const colour = ink[TONES[standingOf(name).kind] ?? "muted"];
    const width = name === store.target ? 3.5 : 2;
    paint(context, path(view, [line ?? polygon], !line), { colour, width, fill: polygon && 0.08 });
    context.setLineDash([2, 3]);
    for (const { geometry } of store.layout.promises.get(name)?.blind ?? []) {
      const style = { colour: ink.bad, width: line ? 6 : 1, fill: polygon && 0.3 };
      paint(context, path(view, linesOf(geometry.coordinates), !line), style);
    }
    context.setLineDash([]);
  }
  if (!store.drawing) return;
  const { kind, corners } = store.drawing;
  paint(context, path(view, [corners], kind === "polygon"), { colour: ink.accent, width: 2, fill: kind === "polygon" && 0.1 });
  for (const [left, top] of corners.map((corner) => view.toScreen(corner))) context.fillRect(left - 4, top - 4, 8, 8);
}

/** The name of the line, or of the area whose edge, is within `reach` pixels. A click inside an area looks there. */
export function shapeAt(view, [left, top], reach) {
  const context = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), { lineWidth: 2 * reach, lineCap: "round", lineJoin: "round" });
  const isThere = ([, { line, polygon }]) => (line ?? polygon) && context.isPointInStroke(path(view, [line ?? polygon], !line), left, top);
  return [...store.layout.targets].find(isThere)?.[0];
}

/** Of any GeoJSON shape. */
const linesOf = (nested) => (typeof nested[0]?.[0] === "number" ? [nested] : nested.flatMap(linesOf));

function path(view, lines, closed) {
  const made = new Path2D();
  for (const line of lines.filter((corners) => corners.length)) {
    made.moveTo(...view.toScreen(line[0]));
    for (const corner of line) made.lineTo(...view.toScreen(corner));
    if (closed) made.closePath();
  }
  return made;
}

function paint(context, shape, { colour, width, fill }) {
  Object.assign(context, { strokeStyle: colour, fillStyle: colour, lineWidth: width, globalAlpha: fill || 0 });
  context.fill(shape, "evenodd");
  context.globalAlpha = 1;
  context.stroke(shape);
}
