// The selected camera, large, with its controls.

import { command, toast } from "../api.js";
import { byId, element, isPlainKey, keyedList, watchScrolling, write } from "../dom.js";
import { emit, on, select, store } from "../store.js";
import { cameraStatus } from "../words.js";
import { Screen } from "./screen.js";

const HOLD_SECONDS = 60;
const STEP = 0.2; // of the picture's width
const ZOOM_STEP = 1.4;
const REPEAT_MS = 250;

const ACTIONS = new Map([
  ["ArrowLeft", () => turn(-1, 0)],
  ["ArrowRight", () => turn(1, 0)],
  ["ArrowUp", () => turn(0, 1)],
  ["ArrowDown", () => turn(0, -1)],
  ["+", () => hold("nudge", { zoom: ZOOM_STEP })],
  ["=", () => hold("nudge", { zoom: ZOOM_STEP })],
  ["-", () => hold("nudge", { zoom: 1 / ZOOM_STEP })],
  ["h", holdStill],
  ["r", () => command("resume", { camera: store.camera })],
]);

export function startStage() {
  const [stage, screen] = [byId("stage"), new Screen({ interval: 200, urgent: true })];
  stage.append(screen.node);
  watchScrolling(stage);
  const showPresets = keyedList(byId("presets"), presetButton);
  on("selection", () => screen.show({ camera: store.camera }));
  on("state selection", () => {
    const camera = store.layout.cameras.get(store.camera);
    if (!camera) return;
    write(byId("camera-name"), store.camera);
    write(byId("camera-state"), ...cameraStatus(store.camera));
    write(byId("camera-warnings"), (store.cameras.get(store.camera)?.warnings ?? []).map((own) => `Warning: ${own}.`).join(" "));
    showPresets(camera.presets ?? []);
    byId("arrows").hidden = byId("tools").hidden = Boolean(camera.presets);
    byId("zero").hidden = !camera.zeroes;
  });
  on("picture-click", ({ pixel }) => store.tool === "steer" && hold("centre", pixel));

  stage.onclick = ({ clientX, clientY }) => {
    const box = screen.node.getBoundingClientRect();
    click(screen, (clientX - box.left) / box.width, (clientY - box.top) / box.height);
  };
  let actedAt = -Infinity;
  stage.onkeydown = (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const action = key === "Enter" ? () => click(screen, 0.5, 0.5) : ACTIONS.get(key);
    if (!action || !isPlainKey(event)) return;
    event.preventDefault();
    if (event.repeat && event.timeStamp - actedAt < REPEAT_MS) return;
    actedAt = event.timeStamp;
    action();
  };
  for (const button of byId("controls").querySelectorAll("[data-key]")) button.onclick = ACTIONS.get(button.dataset.key);
  byId("zero").onclick = () => command("zero", { camera: store.camera });
  byId("tools").onchange = ({ target }) => select({ tool: target.value });
  byId("tools").querySelector("input").checked = true; // a reload may have restored another
}

const hold = (name, args) => command(name, { camera: store.camera, seconds: HOLD_SECONDS, ...args });

function holdStill() {
  const { preset } = store.cameras.get(store.camera);
  return preset === undefined ? hold("nudge") : hold("move", { preset });
}

function turn(right, up) {
  const halfWidth = store.layout.cameras.get(store.camera).half_picture?.[0] ?? 0;
  const degrees = (STEP * 360 * Math.atan(halfWidth / (store.cameras.get(store.camera).zoom ?? 1))) / Math.PI;
  return hold("nudge", { pan: right * degrees, tilt: up * degrees });
}

/** The click belongs to the picture on show, wherever the camera has gone since. */
function click(screen, across, down) {
  const { resolution } = store.layout.cameras.get(store.camera);
  if (!resolution || screen.isOld) return;
  const { pan, tilt, zoom } = screen.about;
  if (pan === undefined) return toast("The camera is moving. Press Hold, or click when it rests.");
  const [u, v] = [across, down].map((share, axis) => resolution[axis] * Math.min(1, Math.max(0, share)));
  emit("picture-click", { screen, across, down, pixel: { u, v, pose: { pan, tilt, zoom } } });
}

function presetButton(preset) {
  const node = element("button", "", `Preset ${preset}`);
  node.onclick = () => hold("move", { preset });
  return { node };
}
