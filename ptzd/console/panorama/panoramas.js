// The panoramas, which take the map's place.

import { hold } from "../cameras/pausing.js";
import { byId, keyedList, onEscape, write } from "../dom.js";
import { may, on, select, store } from "../store.js";
import { poseFor } from "./angles.js";
import { startEditing } from "./editing.js";
import { Strip } from "./strip.js";

const MOST_STRIPS = 6;
const SCALES = [1, 16];
const HOLD_SECONDS = 30;
const HINTS = {
  "": "Click to look there.",
  target: "Drag a box round a place to watch.",
  zone: "Drag a box round what must never be shown.",
};

export function startPanoramas() {
  const strips = new Map();
  const showStrips = keyedList(byId("strips"), (name) => {
    const strip = new Strip(name);
    strips.set(name, strip);
    return { node: strip.node, update: () => strip.update(), remove: () => strips.delete(name) };
  });
  on("privacy", () => strips.forEach((strip) => strip.forget()));
  let [names, scale] = [[], 1];
  on("state selection", () => {
    const { cameras } = store.layout;
    const aimed = [...cameras.keys()].filter((name) => !cameras.get(name).presets);
    const hasMap = !aimed.length || [...cameras.values()].some((camera) => camera.position);
    const shown = !hasMap || byId("backdrops").querySelector(":checked").value === "panoramas";
    byId("backdrops").hidden = !hasMap || !aimed.length;
    byId("map-panel").classList.toggle("with-panoramas", shown);
    names = shown ? aimed.filter((name) => aimed.length <= MOST_STRIPS || name === store.camera) : [];
    showStrips(names);
    write(byId("pen-hint"), may("steer") ? HINTS[store.pen] : "");
    byId("strips").classList.toggle("drawing", Boolean(store.pen));
    byId("pens").querySelector(`[value="${store.pen}"]`).checked = true;
  });
  byId("pens").onchange = ({ target }) => select({ pen: target.value });
  onEscape(() => select({ pen: "", zone: null }));
  on("panorama-click", ({ camera, ...direction }) => {
    const pose = poseFor(store.layout.cameras.get(camera), direction, 1);
    if (store.tool !== "landmark" && may("steer")) hold("move", { camera, ...pose, seconds: HOLD_SECONDS });
  });
  byId("backdrops").onchange = () => select({ zone: null, drawing: null });
  const zoom = (factor) => {
    const before = scale;
    scale = Math.min(SCALES[1], Math.max(SCALES[0], scale * factor));
    const middles = [...byId("strips").querySelectorAll(".scroller")].map((node) => [node, node.scrollLeft + node.clientWidth / 2]);
    byId("strips").style.setProperty("--scale", scale);
    for (const [node, middle] of middles) node.scrollLeft = (middle * scale) / before - node.clientWidth / 2;
  };
  byId("strips-in").onclick = () => zoom(2);
  byId("strips-out").onclick = () => zoom(1 / 2);
  const follow = () => {
    for (const name of names) if (store.cameras.get(name)?.trip && store.layout.cameras.has(name)) strips.get(name).follow();
    requestAnimationFrame(follow);
  };
  follow();
  startEditing();
}
