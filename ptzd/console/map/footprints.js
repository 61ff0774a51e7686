// The ground that each camera takes in. A move is drawn by the move model, as cameras are not polled on the way.

import { now, store } from "../store.js";
import { ink, trace } from "./paint.js";

const RADIANS = Math.PI / 180;
/** Round the picture's edge, clockwise from the top left, as shares of its half-width and half-height. */
const EDGE = [[-1, 1], [0, 1], [1, 1], [1, 0.5], [1, 0], [1, -0.5], [1, -1], [0, -1], [-1, -1], [-1, -0.5], [-1, 0], [-1, 0.5]];
const NEAR_CORNERS = [6, 8];
const BEYOND_THE_TARGETS = 1.2;
/** Pixels per metre. From further out, cutting buildings' shadows costs much and shows little. */
const SHADOWS_FROM = 1.2;

export function drawFootprints(context, view) {
  for (const [name, camera] of store.layout.cameras) {
    const state = store.cameras.get(name);
    const pose = camera.base && state && state.state !== "offline" && poseNow(camera, state);
    if (!pose) continue;
    const eye = view.toScreen(camera.position);
    const reach = reachOf(name, camera, pose);
    if (!view.shows(eye, reach * view.scale)) continue;
    const outline = footprint(camera, pose, reach).map((point) => view.toScreen(point));
    const strength = (name === store.camera ? 1.6 : 1) * (state.moving ? 0.5 : 1);
    context.fillStyle = context.strokeStyle = state.state === "patrolling" ? ink.accent : ink.soon;
    context.setLineDash(state.state === "patrolling" ? [] : [5, 3]);
    context.save();
    if (camera.in_sight && view.scale > SHADOWS_FROM) context.clip(sightPath(camera, view), "evenodd");
    trace(context, [eye, ...NEAR_CORNERS.map((corner) => outline[corner])]);
    context.globalAlpha = 0.07 * strength;
    context.fill();
    trace(context, outline);
    context.globalAlpha = 0.17 * strength;
    context.fill();
    context.globalAlpha = 0.55 * strength;
    context.stroke();
    context.restore();
  }
}

function sightPath(camera, view) {
  const path = new Path2D();
  for (const ring of camera.in_sight) {
    path.moveTo(...view.toScreen(ring[0]));
    for (const corner of ring) path.lineTo(...view.toScreen(corner));
  }
  return path;
}

export function poseNow(camera, { pan, tilt, zoom, trip }) {
  if (!trip) return pan === null ? null : [pan, tilt, zoom];
  const { start, goal, began, seconds } = trip;
  const done = Math.min(1, Math.max(0, (now() - began) / Math.max(0.1, seconds - camera.settle)));
  const turn = goal[0] - start[0];
  const shortest = camera.endless ? turn - 360 * Math.round(turn / 360) : turn;
  return [start[0] + done * shortest, start[1] + done * (goal[1] - start[1]), start[2] * (goal[2] / start[2]) ** done];
}

const furthestTargets = new WeakMap();

/** As far as a person could be detected, but on patrol not much past the tour's furthest target. */
function reachOf(name, camera, pose) {
  const tour = store.layout.tours.get(name);
  const most = Math.min(camera.range ?? Infinity, camera.reach * pose[2]);
  if (!tour?.stops.length || store.cameras.get(name).state !== "patrolling") return most;
  if (!furthestTargets.has(tour)) {
    const targets = tour.stops.flatMap((stop) => stop.targets.map((shown) => store.layout.targets.get(shown)));
    const places = targets.map((target) => target?.position);
    const distances = places.filter(Boolean).map((place) => Math.hypot(...place.map((v, i) => v - camera.position[i])));
    const hasShapes = targets.some((target) => target?.line ?? target?.polygon);
    furthestTargets.set(tour, (!hasShapes && Math.max(0, ...distances)) || Infinity);
  }
  return Math.min(most, BEYOND_THE_TARGETS * furthestTargets.get(tour));
}

function footprint({ base, position, half_picture: half, above_ground: height, skyline }, [pan, tilt, zoom], reach) {
  const [sinPan, cosPan] = [Math.sin(pan * RADIANS), Math.cos(pan * RADIANS)];
  const [sinTilt, cosTilt] = [Math.sin(tilt * RADIANS), Math.cos(tilt * RADIANS)];
  return EDGE.map(([across, upward]) => {
    const [right, up] = [(across * half[0]) / zoom, (upward * half[1]) / zoom];
    const level = cosTilt - up * sinTilt;
    const onBase = [level * sinPan + right * cosPan, level * cosPan - right * sinPan, sinTilt + up * cosTilt];
    const ray = [0, 1, 2].map((i) => onBase[0] * base[0][i] + onBase[1] * base[1][i] + onBase[2] * base[2][i]);
    const toLevelGround = ray[2] < 0 ? Math.max(0, height) / -ray[2] : Infinity;
    const along = Math.min(reach / Math.hypot(...ray), skyline ? toTerrain(skyline, ray) : toLevelGround);
    return [position[0] + along * ray[0], position[1] + along * ray[1]];
  });
}

function toTerrain({ distances, slopes }, [east, north, up]) {
  const level = Math.max(1e-9, Math.hypot(east, north));
  const row = slopes.at(Math.round((Math.atan2(east, north) / (2 * Math.PI)) * slopes.length));
  const step = row.findIndex((slope) => slope >= up / level);
  if (step <= 0) return step ? Infinity : 0;
  const share = (up / level - row[step - 1]) / (row[step] - row[step - 1]);
  return (distances[step - 1] + share * (distances[step] - distances[step - 1])) / level;
}
