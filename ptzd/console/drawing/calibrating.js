// Pairs of clicks, in the picture and on the map, kept in this browser until they are fitted.

import { command, request, toast } from "../api.js";
import { byId, download, element, onEscape, write } from "../dom.js";
import { ask, nameField } from "../forms.js";
import { recall, remember } from "../storage.js";
import { on, store } from "../store.js";
import { counted } from "../words.js";

const COLUMNS = ["frame", "pan", "tilt", "zoom", "u", "v", "landmark", "x", "y", "z"];
const LEAST_LANDMARKS = 4;
const FIT_SECONDS = 130;

let key = null;
let observations = [];
/** The picture's half of a pair. */
let pending = null;

export function startCalibrating() {
  on("selection layout", () => {
    byId("calibrating").hidden = store.tool !== "landmark";
    // Positions hold only about the origin that they were clicked under.
    const wanted = JSON.stringify(["observations", store.layout.name, store.layout.origin, store.camera]);
    if (wanted !== key || store.tool !== "landmark") setPending(null);
    if (wanted === key) return;
    key = wanted;
    setObservations(recall(key) ?? []);
  });
  on("picture-click", ({ screen, across, down, pixel }) => {
    if (store.tool !== "landmark") return;
    const [pan, tilt, zoom] = screen.about.reading;
    screen.pin(across, down);
    setPending({ screen, seen: { frame: screen.about.stamp, pan, tilt, zoom, u: pixel.u, v: pixel.v } });
  });
  on("panorama-click", async (direction) => {
    if (store.tool !== "landmark" || !store.layout.cameras.get(direction.camera).position) return;
    const [pan, tilt, zoom] = await (await request(`console/reading?${new URLSearchParams(direction)}`)).json();
    const [u, v] = store.layout.cameras.get(direction.camera).resolution.map((side) => side / 2);
    setPending({ screen: {}, seen: { frame: `panorama ${Date.now()}`, pan, tilt, zoom, u, v } });
    byId("backdrops").querySelector("[value=map]").click();
  });
  on("map-click", (place) => store.tool === "landmark" && completePair(place));
  onEscape(() => setPending(null));
  byId("fit").onclick = () => fit(false);
  byId("save-fit").onclick = () => fit(true);
  byId("download-observations").onclick = () => download("observations.csv", asCsv(observations));
}

function setPending(next) {
  if (pending && !next) pending.screen.pinned = false;
  pending = next;
  const first = `Click a landmark in the picture or on the panorama. It takes ${LEAST_LANDMARKS} or more, in different directions.`;
  write(byId("landmark-step"), pending ? "Now click the same point on the map. Escape cancels." : first);
}

async function completePair({ position, landmark }) {
  if (!pending) return toast("Click the landmark in the picture first.");
  const { seen } = pending;
  const [x, y, z] = position.map((metres) => (Number.isNaN(metres) ? "" : Number(metres.toFixed(2))));
  const names = new Set(observations.map((observation) => observation.landmark));
  let number = 1;
  while (names.has(`point ${number}`)) number += 1;
  const metres = (name, way, value) => ({ name, label: `Metres ${way}`, type: "number", required: true, value });
  await ask({
    title: "Where is this landmark?",
    fields: [nameField(landmark ?? `point ${number}`), metres("x", "east", x), metres("y", "north", y), metres("z", "up", z)],
    action: "Keep",
    submit: ({ name, ...place }) => setObservations([...observations, { ...seen, landmark: name, ...place }]),
  });
  setPending(null);
}

function setObservations(next) {
  observations = next;
  remember(key, observations);
  byId("observations").replaceChildren(...observations.map(chip));
  byId("fit").disabled = byId("download-observations").disabled = !observations.length;
  byId("save-fit").disabled = true;
  write(byId("fit-result"), "");
}

function chip(observation) {
  const button = element("button", "", `${observation.landmark} ×`);
  button.setAttribute("aria-label", `Remove ${observation.landmark}`);
  button.onclick = () => setObservations(observations.filter((other) => other !== observation));
  return element("li", "", button);
}

async function fit(save) {
  const fitted = observations;
  byId("fit").disabled = byId("save-fit").disabled = true;
  write(byId("fit-result"), "Fitting…");
  const result = await command("calibrate", { camera: store.camera, observations, save }, FIT_SECONDS);
  if (fitted !== observations) return;
  byId("fit").disabled = false;
  byId("save-fit").disabled = !result || result.saved || Boolean(result.not_saved_because);
  write(byId("fit-result"), result ? verdict(result) : "");
}

function verdict({ left_out: error, landmarks, rejected, saved, not_saved_because: reason }) {
  return [
    `Error ${error.degrees.median.toFixed(2)}°, or ${error.metres.median.toFixed(2)} m:`,
    `the median on landmarks left out of the fit, of ${counted(landmarks, "landmark")}.`,
    rejected.length ? `Rejected: ${rejected.map((observation) => observation.landmark).join(", ")}.` : "",
    reason ? `The saved calibration stays, because ${reason}.` : "",
    saved ? "Saved, and in force." : "",
  ].join(" ");
}

function asCsv(rows) {
  // A spreadsheet would run a name that starts like a formula.
  const text = (value) => `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"`;
  const cell = (value) => (typeof value === "number" ? value.toFixed(4) : text(value));
  return [COLUMNS, ...rows.map((row) => COLUMNS.map((column) => cell(row[column])))].join("\r\n") + "\r\n";
}
