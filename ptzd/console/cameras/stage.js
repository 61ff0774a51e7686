// The selected camera, large, with its controls.

import { command, toast } from "../api.js";
import { byId, element, isPlainKey, keyedList, pause, watchScrolling, write } from "../dom.js";
import { emit, may, on, select, store } from "../store.js";
import { cameraStatus } from "../words.js";
import { hold, resume } from "./pausing.js";
import { Screen } from "./screen.js";
import { Video } from "./video.js";

const STEP = 0.2; // of the picture's width
const ZOOM_STEP = 1.4;
const REPEAT_MS = 150;
const HELD_AFTER_MS = 350;
const HELD_SHARE = 0.4;
const DRAG_PIXELS = 8;

/** Each takes the share of a step to go. */
const STEERING = new Map([
  ["ArrowLeft", (share) => turn(-share, 0)],
  ["ArrowRight", (share) => turn(share, 0)],
  ["ArrowUp", (share) => turn(0, share)],
  ["ArrowDown", (share) => turn(0, -share)],
  ["+", (share) => hold("nudge", { zoom: ZOOM_STEP ** share })],
  ["=", (share) => hold("nudge", { zoom: ZOOM_STEP ** share })],
  ["-", (share) => hold("nudge", { zoom: ZOOM_STEP ** -share })],
]);
const ACTIONS = new Map([...STEERING, ["h", holdStill], ["r", () => resume(store.camera)]]);

export function startStage() {
  const [stage, screen] = [byId("stage"), new Screen({ interval: 200, urgent: true })];
  const video = new Video();
  stage.append(screen.node, video.node);
  setInterval(() => {
    video.want(store.live && store.tool === "steer" ? store.camera : null);
    store.video = video.isPlaying ? { camera: store.camera, node: video.node } : null;
    write(byId("no-video"), video.reason && (may("administer") ? `Snapshots, not video: ${video.reason}.` : "Snapshots, not video."));
  }, 100);
  on("privacy", () => {
    video.want(null);
    store.video = null;
  });
  watchScrolling(stage);
  const showPresets = keyedList(byId("presets"), presetButton);
  on("selection", () => screen.show(store.camera === null ? null : { camera: store.camera }));
  on("state selection", () => {
    const camera = store.layout.cameras.get(store.camera);
    byId("watch").classList.toggle("no-camera", !camera);
    byId("first-steps").hidden = Boolean(camera);
    if (!camera) return;
    write(byId("camera-name"), (byId("camera-name").title = store.camera));
    write(byId("camera-state"), ...cameraStatus(store.camera));
    byId("camera-state").title = heldBy(store.cameras.get(store.camera) ?? {});
    // Set from the site, so that the buttons below stay put when the first picture comes.
    stage.style.aspectRatio = (camera.resolution ?? [16, 9]).join("/");
    showPresets(camera.presets ?? []);
    byId("arrows").hidden = Boolean(camera.presets);
    byId("tools").hidden = !camera.position;
    if (!camera.position && store.tool !== "steer") byId("tools").querySelector("input").click();
    byId("zero").hidden = !camera.zeroes;
  });
  on("picture-click", ({ pixel, zoom }) => store.tool === "steer" && hold("centre", { ...pixel, zoom }));

  attachDragging(stage, screen);
  let actedAt = -Infinity;
  stage.onkeydown = (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const action = key === "Enter" ? () => click(screen, 0.5, 0.5) : ACTIONS.get(key);
    if (!action || !isPlainKey(event) || !may("steer")) return;
    event.preventDefault();
    if (event.repeat && event.timeStamp - actedAt < REPEAT_MS) return;
    actedAt = event.timeStamp;
    action(event.repeat ? HELD_SHARE : 1);
  };
  for (const button of byId("controls").querySelectorAll("[data-key]")) attachPressing(button, button.dataset.key);
  byId("zero").onclick = () => command("zero", { camera: store.camera });
  byId("tools").onchange = ({ target }) => select({ tool: target.value });
  byId("tools").querySelector("input").checked = true; // a reload may have restored another
}

const heldBy = ({ hold: held, pause: paused }) => ((held ?? paused)?.by ? `By ${(held ?? paused).by}` : "");

/** A held button sends one short step after another. So the head stops by itself if the page goes away. */
function attachPressing(button, key) {
  let [pressed, repeated] = [null, false];
  button.onclick = () => {
    if (!repeated) ACTIONS.get(key)(1);
    repeated = false;
  };
  if (!STEERING.has(key)) return;
  button.onpointerdown = async (event) => {
    [pressed, repeated] = [event, false];
    await pause(HELD_AFTER_MS);
    while (pressed === event && !document.hidden) {
      repeated = true;
      const [done] = await Promise.all([STEERING.get(key)(HELD_SHARE), pause(REPEAT_MS)]);
      if (!done) break;
    }
  };
  button.onpointerup = button.onpointerleave = button.onpointercancel = button.onblur = () => (pressed = null);
  button.oncontextmenu = (event) => event.preventDefault();
}

/** A click centres what it is on. A dragged box is zoomed in on too. */
function attachDragging(stage, screen) {
  const band = stage.appendChild(element("span", "band"));
  const shares = ({ clientX, clientY }) => {
    const box = screen.node.getBoundingClientRect();
    return [(clientX - box.left) / box.width, (clientY - box.top) / box.height].map((share) => Math.min(1, Math.max(0, share)));
  };
  let start = null;
  const between = (event) => [0, 1].map((axis) => [shares(start)[axis], shares(event)[axis]].sort((a, b) => a - b));
  band.hidden = true;
  stage.onpointerdown = (event) => {
    start = event.button === 0 && may("steer") ? event : null;
    stage.setPointerCapture(event.pointerId);
  };
  stage.onpointermove = (event) => {
    if (!start || store.tool !== "steer" || Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) < DRAG_PIXELS) return;
    const [[left, right], [top, bottom]] = between(event);
    band.hidden = false;
    band.style.inset = [top, 1 - right, 1 - bottom, left].map((share) => `${100 * share}%`).join(" ");
  };
  stage.onpointerup = stage.onpointercancel = (event) => {
    if (start && event.type === "pointerup") {
      const [[left, right], [top, bottom]] = between(event);
      click(screen, (left + right) / 2, (top + bottom) / 2, band.hidden ? 1 : 1 / Math.max(right - left, bottom - top, 0.02));
    }
    [start, band.hidden] = [null, true];
  };
}

function holdStill() {
  const { preset } = store.cameras.get(store.camera);
  return preset === undefined ? hold("nudge") : hold("move", { preset });
}

function turn(right, up) {
  const { half_picture: [halfWidth] = [0], speeds = [0, 0] } = store.layout.cameras.get(store.camera);
  const degrees = (STEP * 360 * Math.atan(halfWidth / (store.cameras.get(store.camera).zoom ?? 1))) / Math.PI;
  // Held steps that outran the head would carry it on after the button is let go.
  const step = (share, speed) => share * (Math.abs(share) < 1 ? Math.min(degrees, (speed * REPEAT_MS) / 1000 / HELD_SHARE / 2) : degrees);
  return hold("nudge", { pan: step(right, speeds[0]), tilt: step(up, speeds[1]) });
}

/** The click belongs to the picture on show, wherever the camera has gone since. */
function click(screen, across, down, factor = 1) {
  const { resolution } = store.layout.cameras.get(store.camera);
  if (!resolution) return toast("This camera goes only to its presets.");
  if (!screen.hasPicture && !screen.covered) return toast("There is no picture to click on. The arrows still turn the camera.");
  const { pan, tilt, zoom, moving } = screen.covered ? store.cameras.get(store.camera) : screen.about;
  if (moving || (pan ?? null) === null) return toast("The camera was moving in this picture. Press Hold, and click in the next one.");
  const [u, v] = [across, down].map((share, axis) => resolution[axis] * Math.min(1, Math.max(0, share)));
  emit("picture-click", { screen, across, down, zoom: factor, pixel: { u, v, pose: { pan, tilt, zoom } } });
}

function presetButton(preset) {
  const node = element("button", "", `Preset ${preset}`);
  node.onclick = () => hold("move", { preset });
  return { node };
}
