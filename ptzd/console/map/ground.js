// What does not move: the plan image or a grid, buildings, privacy zones and the scale.

import { store } from "../store.js";
import { ink, label, trace } from "./paint.js";

export function drawGround(context, view, image) {
  const metres = roundLength(70 / view.scale);
  if (image && store.layout.map) drawImage(context, view, image);
  else drawGrid(context, view, metres);
  context.textAlign = "center";
  for (const [name, corners] of store.layout.buildings) {
    drawOutline(context, view, corners, name, { fill: ink.building, line: ink.edge, opacity: image ? 0.6 : 1 });
  }
  Object.assign(context, { strokeStyle: ink.edge, lineWidth: 4 });
  for (const corners of store.layout.walls.values()) {
    context.beginPath();
    for (const corner of corners) context.lineTo(...view.toScreen(corner));
    context.stroke();
  }
  context.setLineDash([5, 3]);
  for (const [name, corners] of store.layout.privacy) {
    drawOutline(context, view, corners, `Private: ${name}`, { fill: hatching(context), line: ink.privacy, opacity: 0.5 });
  }
  context.setLineDash([]);
  drawScale(context, view, metres);
}

/** All four, from the top two and the image's shape. */
export function imageCorners(image) {
  const [[x0, y0], [x1, y1]] = store.layout.map;
  const down = [y1 - y0, x0 - x1].map((metres) => (metres * image.height) / image.width);
  return [[x0, y0], [x1, y1], [x1 + down[0], y1 + down[1]], [x0 + down[0], y0 + down[1]]];
}

function roundLength(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].find((step) => step * power >= least) * power;
}

function drawImage(context, view, image) {
  const [left, right] = store.layout.map.map((corner) => view.toScreen(corner));
  const [across, down] = [0, 1].map((axis) => (right[axis] - left[axis]) / image.width);
  context.save();
  context.transform(across, down, -down, across, ...left);
  context.globalAlpha = 0.65;
  context.drawImage(image, 0, 0);
  context.restore();
}

function drawGrid(context, view, metres) {
  const [origin, step] = [view.toScreen([0, 0]), metres * view.scale];
  context.fillStyle = ink.grid;
  for (let left = origin[0] % step; left < view.width; left += step) context.fillRect(left, 0, 1, view.height);
  for (let top = origin[1] % step; top < view.height; top += step) context.fillRect(0, top, view.width, 1);
}

function drawOutline(context, view, corners, name, { fill, line, opacity }) {
  const points = corners.map((corner) => view.toScreen(corner));
  trace(context, points);
  Object.assign(context, { fillStyle: fill, strokeStyle: line, lineWidth: 1, globalAlpha: opacity });
  context.fill();
  context.globalAlpha = 1;
  context.stroke();
  const [lefts, tops] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const middle = [lefts, tops].map((edges) => (Math.min(...edges) + Math.max(...edges)) / 2);
  context.fillStyle = line === ink.edge ? ink.muted : line;
  if (Math.max(context.measureText(name).width, 45) < Math.max(...lefts) - Math.min(...lefts)) context.fillText(name, ...middle);
}

function hatching(context) {
  const tile = new OffscreenCanvas(8, 8).getContext("2d");
  tile.strokeStyle = ink.privacy;
  tile.stroke(new Path2D("M0 8L8 0"));
  return context.createPattern(tile.canvas, "repeat");
}

function drawScale(context, view, metres) {
  const [left, top, length] = [14, view.height - 12, metres * view.scale];
  Object.assign(context, { strokeStyle: ink.muted, lineWidth: 1, textAlign: "left" });
  context.stroke(new Path2D(`M${left} ${top - 4}v4h${length}v-4`));
  const words = metres < 1000 ? `${Number(metres.toFixed(2))} m` : `${metres / 1000} km`;
  label(context, `${words}   ↑ N`, [left + length + 6, top - 2], ink.muted);
}
