// The site map: three layers, each drawn only as often as it changes.

import { request, toast } from "../api.js";
import { byId, element } from "../dom.js";
import { look } from "../panels/card.js";
import { emit, may, on, select, store } from "../store.js";
import { drawFootprints } from "./footprints.js";
import { drawGround, imageCorners } from "./ground.js";
import { Layer } from "./layer.js";
import { drawMarks, SHAPES, visibleMarks } from "./marks.js";
import { freshContext, readColours } from "./paint.js";
import { shapeAt } from "./shapes.js";
import { attachGestures, Viewport } from "./viewport.js";

const EARTH_RADIUS = 6_371_000;
const CROWDED = 400;
const LEGEND = { camera: "Camera", troubled: "Fault", watched: "In view", waiting: "Waiting", soon: "Due soon", overdue: "Overdue", unseen: "No camera", person: "Visitor" };

const stillness = matchMedia("(prefers-reduced-motion)");
const layers = {
  ground: new Layer("map-ground", 250, (context) => drawGround(context, view, image)),
  footprints: new Layer("map-footprints", 80, (context) => store.live && drawFootprints(context, view)),
  marks: new Layer("map-marks", 400, (context) => drawMarks(context, view)),
};
const view = new Viewport(() => redraw(...Object.keys(layers)));
let [image, imageKey, frameAsked] = [null, null, false];

export function startMap() {
  const node = byId("map");
  restyle();
  on("theme", restyle);
  on("layout", adoptLayout);
  on("state selection live", () => redraw("footprints", "marks"));
  on("selection", revealTarget);
  new ResizeObserver(([{ contentRect }]) => {
    if (!contentRect.width) return;
    Object.assign(view, { width: contentRect.width, height: contentRect.height });
    if (store.layout && !view.moved) fit();
    else view.onChange();
  }).observe(node);
  attachGestures(node, view, click, grabCorner);
  byId("map-in").onclick = () => view.zoom(1.5);
  byId("map-out").onclick = () => view.zoom(1 / 1.5);
  byId("map-fit").onclick = fit;
}

function redraw(...names) {
  for (const name of names) layers[name].dirty = true;
  if (!frameAsked && store.layout) requestAnimationFrame(frame);
  frameAsked = Boolean(store.layout);
}

function frame(time) {
  frameAsked = false;
  const { cameras, targets, buildings } = store.layout;
  const crowded = 3 * cameras.size + targets.size + buildings.size > CROWDED;
  const all = Object.values(layers);
  // On a crowded site a frame has time for one layer, and the others slide along as they were.
  const due = all.filter((layer) => layer.isDue(time, crowded)).sort((a, b) => a.drawnAt - b.drawnAt);
  for (const layer of crowded ? due.slice(0, 1) : due) layer.draw(view, time);
  for (const layer of all) layer.follow(view);
  const turning = store.live && !stillness.matches && [...store.cameras.values()].some((camera) => camera.trip);
  if (turning) redraw("footprints");
  else if (all.some((layer) => layer.dirty)) redraw();
}

function restyle() {
  readColours();
  const entries = Object.entries(LEGEND).map(([kind, words]) => {
    const canvas = element("canvas");
    SHAPES[kind](freshContext(canvas, { width: 20, height: 20 }), [10, 10], 6, kind === "soon" ? 0.85 : 0.3);
    return element("li", "", canvas, words);
  });
  byId("legend").replaceChildren(...entries);
  view.onChange();
}

function extent() {
  const { cameras, targets, buildings, privacy, map } = store.layout;
  const places = [...cameras.values(), ...targets.values()].map((place) => place.position).filter(Boolean);
  const shapes = [...targets.values()].map((target) => target.line ?? target.polygon ?? []);
  const planImage = image && map && store.layout.ground !== null ? imageCorners(image) : [];
  return places.concat([...shapes, ...buildings.values(), ...privacy.values()].flat(), planImage);
}

const fit = () => view.fit(extent());

/** The view is left alone when only targets or tours change: a tracker may move them all day. */
async function adoptLayout() {
  const { version, map, name } = store.layout;
  const key = JSON.stringify([version.split(".")[0], name, map]);
  byId("map-empty").hidden = extent().length > 0;
  view.onChange();
  if (key === imageKey) return;
  [image, imageKey] = [null, key];
  if (!view.moved) fit();
  if (!map) return;
  try {
    image = await createImageBitmap(await (await request("console/map", { seconds: 60 })).blob());
  } catch (error) {
    toast(`The map image cannot be shown: ${error.message}`, { refusal: true });
  }
  if (view.moved) view.onChange();
  else fit();
}

let revealed = null;

function revealTarget() {
  const position = store.target !== revealed && store.layout.targets.get(store.target)?.position;
  revealed = store.target;
  if (!position || !view.moved) return; // the whole site is on show
  const [left, top] = view.toScreen(position);
  if (!view.shows([left, top])) view.drag(view.width / 2 - left, view.height / 2 - top);
}

/** If a corner of the drawing is there, gives a function that moves it. */
function grabCorner(at, byFinger) {
  const isNear = ([left, top]) => Math.hypot(left - at[0], top - at[1]) < reach(byFinger);
  const index = store.drawing?.corners.findIndex((corner) => isNear(view.toScreen(corner))) ?? -1;
  return index < 0 ? null : (here) => emit("corner", { corner: view.toSite(here), index });
}

const reach = (byFinger) => (byFinger ? 22 : 11);

function click(at, byFinger) {
  const distance = (mark) => Math.hypot(mark.at[0] - at[0], mark.at[1] - at[1]);
  const near = visibleMarks(view).filter((mark) => distance(mark) < reach(byFinger));
  near.sort((a, b) => distance(a) - distance(b));
  const [x, y] = view.toSite(at);
  const drop = store.layout.origin ? (x * x + y * y) / (2 * EARTH_RADIUS) : 0;
  const ground = store.layout.ground === null ? NaN : store.layout.ground - drop;
  if (store.drawing) {
    if (!grabCorner(at, byFinger)) emit("corner", { corner: [x, y] });
  } else if (store.tool === "landmark") {
    const landmark = near.find((mark) => mark.type === "landmark")?.name;
    emit("map-click", { landmark, position: store.layout.landmarks.get(landmark) ?? [x, y, ground] });
  } else if (near.length) {
    select({ [near[0].type]: near[0].name });
  } else if (shapeAt(view, at, reach(byFinger))) {
    select({ target: shapeAt(view, at, reach(byFinger)) });
  } else if (byId("map-empty").hidden && may("steer")) {
    look({ x, y, height: 1 });
  }
}
