// The panoramas, which take the map's place.

import { command } from "../api.js";
import { byId, keyedList } from "../dom.js";
import { on, select, store } from "../store.js";
import { poseFor } from "./angles.js";
import { startEditing } from "./editing.js";
import { Strip } from "./strip.js";

const MOST_STRIPS = 6;
const SCALES = [1, 16];
const HOLD_SECONDS = 30;

export function startPanoramas() {
  const strips = new Map();
  const showStrips = keyedList(byId("strips"), (name) => {
    const strip = new Strip(name);
    strips.set(name, strip);
    return { node: strip.node, update: () => strip.update() };
  });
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
  });
  on("panorama-click", ({ camera, ...direction }) => {
    const pose = poseFor(store.layout.cameras.get(camera), direction, 1);
    if (store.tool !== "landmark") command("move", { camera, ...pose, seconds: HOLD_SECONDS });
  });
  byId("backdrops").onchange = () => select({ zone: null });
  const zoom = (factor) => {
    const before = scale;
    scale = Math.min(SCALES[1], Math.max(SCALES[0], scale * factor));
    const middles = [...byId("strips").querySelectorAll(".scroller")].map((own) => [own, own.scrollLeft + own.clientWidth / 2]);
    byId("strips").style.setProperty("--scale", scale);
    for (const [own, middle] of middles) own.scrollLeft = (middle * scale) / before - own.clientWidth / 2;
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
