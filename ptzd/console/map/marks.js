// Targets, cameras and landmarks. Each standing has its own shape, so none depends on colour.

import { standingOf, store } from "../store.js";
import { shortly, troubleOf } from "../troubles.js";
import { freshContext, ink, label, trace } from "./paint.js";
import { drawShapes } from "./shapes.js";

const TURN = 2 * Math.PI;
const MOST_LABELS = 80;
const CROWD = 300;
const DIAL_STEPS = 24;

function disc(context, [left, top], radius, colour, share = 1) {
  context.beginPath();
  if (share < 1) context.moveTo(left, top);
  context.arc(left, top, radius, -TURN / 4, TURN * (share - 0.25));
  context.fillStyle = colour;
  context.fill();
}

function ring(context, [left, top], radius, colour, lineWidth = 1.5) {
  context.beginPath();
  context.arc(left, top, radius, 0, TURN);
  Object.assign(context, { strokeStyle: colour, lineWidth });
  context.stroke();
}

function polygon(context, [left, top], size, corners, colour) {
  trace(context, corners.map(([x, y]) => [left + x * size, top + y * size]));
  context.fillStyle = colour;
  context.fill();
}

function cross(context, [left, top], size, colour) {
  Object.assign(context, { strokeStyle: colour, lineWidth: size / 2.5 });
  context.stroke(new Path2D(`M${left - size} ${top - size}l${2 * size} ${2 * size}m0 ${-2 * size}l${-2 * size} ${2 * size}`));
}

function dial(context, at, size, used, colour) {
  ring(context, at, size, colour, Math.min(1.5, size / 3));
  disc(context, at, size, colour, used);
}

export const SHAPES = {
  watched(context, at, size) {
    disc(context, at, 0.6 * size, ink.good);
    ring(context, at, 1.1 * size, ink.good);
  },
  waiting: (context, at, size, used) => dial(context, at, size, used, ink.muted),
  soon: (context, at, size, used) => dial(context, at, size, used, ink.soon),
  overdue(context, at, size) {
    polygon(context, at, size, [[0, -1.4], [1.4, 1.1], [-1.4, 1.1]], ink.bad);
    context.fillStyle = ink.ground;
    context.fillRect(at[0] - size / 8, at[1] - 0.55 * size, size / 4, 0.85 * size);
    context.fillRect(at[0] - size / 8, at[1] + 0.55 * size, size / 4, size / 4);
  },
  unseen: (context, at, size) => cross(context, at, 0.8 * size, ink.bad),
  camera(context, at, size) {
    polygon(context, at, size, [[-1, -1], [1, -1], [1, 1], [-1, 1]], ink.accent);
    disc(context, at, size / 2, ink.ground);
  },
  troubled(context, at, size) {
    polygon(context, at, size, [[-1, -1], [1, -1], [1, 1], [-1, 1]], ink.bad);
    cross(context, at, size / 2, ink.ground);
  },
  person(context, [left, top], size) {
    disc(context, [left, top - 0.7 * size], 0.45 * size, ink.text);
    polygon(context, [left, top], size, [[-0.5, -0.15], [0.5, -0.15], [0.3, 1.1], [-0.3, 1.1]], ink.text);
  },
  landmark: (context, at, size) => polygon(context, at, size, [[0, -1], [1, 0], [0, 1], [-1, 0]], ink.text),
};

/** What is on show and can be clicked. */
export function visibleMarks(view) {
  const { cameras, targets, landmarks } = store.layout;
  const marks = [];
  const add = (type, name, position) => {
    const at = position && view.toScreen(position);
    if (at && view.shows(at, 10)) marks.push({ type, name, at });
  };
  for (const [name, { position }] of cameras) add("camera", name, position);
  if (store.tool === "landmark") for (const [name, position] of landmarks) add("landmark", name, position);
  for (const [name, { position }] of targets) add("target", name, position);
  return marks;
}

const isSelected = ({ type, name }) => store[type] === name;

const faultAt = ({ type, name }) => type === "camera" && troubleOf(name);

const stamps = new Map();

/** Copying a small picture is far quicker than tracing its arcs, two thousand times over. */
function stamp(context, [left, top], shape, size, used) {
  const [steps, half] = [Math.round(used * DIAL_STEPS), Math.ceil(1.5 * size) + 1];
  const key = `${shape} ${size} ${steps} ${ink.ground} ${devicePixelRatio}`;
  if (!stamps.has(key)) {
    const canvas = new OffscreenCanvas(1, 1);
    SHAPES[shape](freshContext(canvas, { width: 2 * half, height: 2 * half }), [half, half], size, steps / DIAL_STEPS);
    stamps.set(key, canvas.transferToImageBitmap());
  }
  context.drawImage(stamps.get(key), Math.round(left) - half, Math.round(top) - half, 2 * half, 2 * half);
}

export function drawMarks(context, view) {
  drawShapes(context, view);
  const marks = visibleMarks(view);
  const size = marks.length > CROWD ? 3 : 6;
  for (const mark of marks.toReversed()) {
    const { type, name, at } = mark;
    if (type === "target") {
      const { kind, used } = standingOf(name);
      stamp(context, at, kind, size, used);
    } else {
      stamp(context, at, faultAt(mark) ? "troubled" : type, faultAt(mark) ? 8 : size + 1, 0);
    }
    if (isSelected(mark)) ring(context, at, size + 7, ink.text);
  }
  if (store.live) drawPeople(context, view);
  const isUrgent = (mark) => isSelected(mark) || faultAt(mark);
  drawLabels(context, view, [...marks.filter(isUrgent), ...marks.filter((mark) => marks.length <= MOST_LABELS && !isUrgent(mark))]);
}

/** A line leads to each person from the cameras that are on them. A ring shows who has had a close-up. */
function drawPeople(context, view) {
  for (const { position, cameras, close_up: hasCloseUp } of store.people.filter((person) => person.position)) {
    const at = view.toScreen(position);
    for (const camera of cameras.map((name) => store.layout.cameras.get(name)).filter((camera) => camera?.position)) {
      Object.assign(context, { strokeStyle: ink.accent, lineWidth: 1.5 });
      context.stroke(new Path2D(`M${view.toScreen(camera.position).join(" ")}L${at.join(" ")}`));
    }
    stamp(context, at, "person", 7, 0);
    if (hasCloseUp) ring(context, at, 11, ink.good);
  }
}

/** Each goes where it covers no mark and no earlier label, or is left out. */
function drawLabels(context, view, marks) {
  const taken = marks.map(({ at }) => [at[0] - 7, at[1], 14]);
  const isFree = ([left, top, width]) =>
    view.shows([left, top]) &&
    view.shows([left + width, top]) &&
    !taken.some((other) => Math.abs(other[1] - top) < 13 && other[0] < left + width && left < other[0] + other[2]);
  for (const mark of marks) {
    context.font = `${mark.type === "camera" || isSelected(mark) ? 600 : 400} 12px system-ui, sans-serif`;
    const text = faultAt(mark) ? `${mark.name}: ${shortly(faultAt(mark).kind).toLowerCase()}` : mark.name;
    const [[left, top], { width }, gap] = [mark.at, context.measureText(text), isSelected(mark) ? 17 : 11];
    const spots = [[gap, 0], [-width / 2, gap + 5], [-gap - width, 0], [-width / 2, -gap - 5]];
    const spot = spots.map(([right, down]) => [left + right, top + down, width]).find(isFree);
    if (!spot) continue;
    taken.push(spot);
    label(context, text, spot, faultAt(mark) ? ink.bad : mark.type === "camera" ? ink.accent : ink.text);
  }
}
