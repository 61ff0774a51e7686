// The site map: three layers, each drawn only as often as it changes.

import { request, toast } from "../api.js";
import { byId, element } from "../dom.js";
import { look } from "../panels/card.js";
import { emit, on, select, store } from "../store.js";
import { drawFootprints } from "./footprints.js";
import { drawGround, imageCorners } from "./ground.js";
import { Layer } from "./layer.js";
import { drawMarks, SHAPES, visibleMarks } from "./marks.js";
import { freshContext, readColours } from "./paint.js";
import { attachGestures, Viewport } from "./viewport.js";

const EARTH_RADIUS = 6_371_000;
const CROWDED = 400;
const LEGEND = { camera: "Camera", watched: "In view", waiting: "Waiting", soon: "Due soon", overdue: "Overdue", unseen: "No camera", person: "Visitor" };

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
    Object.assign(view, { width: contentRect.width, height: contentRect.height });
    if (store.layout && !view.moved) fit();
    else view.onChange();
  }).observe(node);
  attachGestures(node, view, click);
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
  const places = [...cameras.values(), ...targets.values()].map((own) => own.position).filter(Boolean);
  const shapes = [...targets.values()].map((own) => own.line ?? own.polygon ?? []);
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
  if (!position) return;
  const [left, top] = view.toScreen(position);
  const [card, map] = [byId("card"), byId("map")].map((node) => node.getBoundingClientRect());
  const covered = left + map.left > card.left && top + map.top < card.bottom && top + map.top > card.top;
  if (covered || !view.shows([left, top])) view.drag(view.width / 3 - left, view.height / 2 - top);
}

function click(at, byFinger) {
  const distance = (mark) => Math.hypot(mark.at[0] - at[0], mark.at[1] - at[1]);
  const near = visibleMarks(view).filter((mark) => distance(mark) < (byFinger ? 22 : 11));
  near.sort((a, b) => distance(a) - distance(b));
  const [x, y] = view.toSite(at);
  const drop = store.layout.origin ? (x * x + y * y) / (2 * EARTH_RADIUS) : 0;
  const ground = store.layout.ground === null ? NaN : store.layout.ground - drop;
  if (store.drawing) {
    emit("corner", [x, y]);
  } else if (store.tool === "landmark") {
    const landmark = near.find((mark) => mark.type === "landmark")?.name;
    emit("map-click", { landmark, position: store.layout.landmarks.get(landmark) ?? [x, y, ground] });
  } else if (near.length) {
    select({ [near[0].type]: near[0].name });
  } else if (byId("map-empty").hidden) {
    look({ x, y, height: 1 });
  }
}
