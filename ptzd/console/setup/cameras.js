// Finding, adding, renaming, replacing and removing cameras.

import { asSentence, call, Refusal, toast } from "../api.js";
import { button, element, link, note, toned, write } from "../dom.js";
import { ask, confirm, nameField, tell } from "../forms.js";
import { address, showPage } from "../router.js";
import { on, store } from "../store.js";
import { cameraStatus, movesADay, some } from "../words.js";
import { block, entry, inFileBadge, readSetUp, secretField } from "./settings.js";

const MEASURE_SECONDS = 660;
const SEARCH_SECONDS = 40;
const MEASURING = "If the camera is measured, it moves. That takes about a minute, and up to ten for a camera that cannot be sent to a position.";

export async function showCameras({ signal }) {
  const setUp = await readSetUp();
  const actions = [button("Find cameras", () => find(setUp)), button("Add a camera", () => add(setUp), "primary")];
  const intro = "Switch off each camera's own tours, tracking and park action first, and work by day.";
  const entries = Object.entries(setUp.cameras).map(([name, camera]) => cameraEntry(name, camera, signal));
  const warnings = setUp.warnings.map((text) => element("li", "", text));
  return [block("Cameras", intro, actions, entries), warnings.length && block("Warnings about the site", "", [], warnings)];
}

function cameraEntry(name, camera, signal) {
  const [status, facts, remarks] = [element("span", "badge"), note(), element("p", "lines")];
  const update = () => {
    const { problems = [], warnings = [] } = store.cameras.get(name) ?? {};
    write(status, ...cameraStatus(name));
    write(facts, [camera.url, `${movesADay(name)} moves a day`].filter(Boolean).join(" · "));
    write(remarks, [...problems.map((problem) => problem.text), ...warnings].map(asSentence).join("\n"), problems.length ? "bad" : "soon");
  };
  update();
  on("state", update, signal);
  const title = element("div", "row", element("strong", "", name), status, camera.in_file ? inFileBadge() : "");
  const actions = [button("Change or replace", () => change(name, camera)), button("Rename", () => rename(name)), button("Remove", () => remove(name))];
  return entry(title, [facts, remarks], [link("Watch", address("watch", { camera: name }), "button"), ...actions]);
}

const loginFields = ({ url, username }) => [
  { name: "url", label: "Address", required: true, value: url, hint: "Like 192.168.1.20, or 192.168.1.20:8000. For other ways than ONVIF, start with axis:// or dlink://." },
  { name: "username", label: "User name", value: username, autocapitalize: "none" },
];

const withScheme = (url) => (url?.includes("://") === false ? `onvif://${url}` : url);

function freeName(taken) {
  let number = 1;
  while (Object.hasOwn(taken, `cam-${number}`)) number += 1;
  return `cam-${number}`;
}

async function add({ cameras }, url) {
  const submit = ({ name, url, username, password }) => {
    if (Object.hasOwn(cameras, name)) throw new Refusal(`There is a camera called ${name} already.`);
    return call("set_camera", { name, url: withScheme(url), username, password }, MEASURE_SECONDS);
  };
  const fields = [nameField(freeName(cameras)), ...loginFields({ url }), secretField("password", "Password")];
  const intro = "ptzd moves the camera, to measure its lens and its speeds.";
  const added = await ask({ title: "Add a camera", intro, fields, action: "Add and measure", busy: MEASURING.replace("If the camera is measured, it moves", "Measuring"), submit });
  if (!added) return;
  await tell(`${added.name} is added, but`, added.warnings);
  toast(`${added.name} is added. Sweep it, and then draw its targets.`);
  store.camera = added.name;
  location.hash = address("watch", { camera: added.name });
}

async function find(setUp) {
  const found = await ask({
    title: "Find cameras",
    intro: "ptzd asks the networks that its machine is on for ONVIF cameras.",
    fields: [{ name: "address", label: "Only this host", hint: "Leave it empty to ask all." }],
    action: "Search",
    busy: "Searching…",
    async submit(values) {
      const known = new Set(Object.values(setUp.cameras).map((camera) => camera.url));
      const { cameras } = await call("discover", values, SEARCH_SECONDS);
      const fresh = cameras.filter((camera) => !known.has(camera.url));
      if (!fresh.length) throw new Refusal(`No ${cameras.length ? "other " : ""}camera answered. Switch ONVIF on in the camera, or add it by its address.`);
      return fresh;
    },
  });
  if (!found) return;
  const options = found.map(({ url, name, hardware }) => [url, [name, hardware, url].filter(Boolean).join(" · ")]);
  const url = await ask({ title: "Cameras that answered", fields: [{ name: "url", label: "Camera", options }], action: "Next", submit: (values) => values.url });
  if (url) await add(setUp, url);
}

async function change(name, camera) {
  const submit = ({ url, username = "", password, measure }) => {
    const isSame = withScheme(url) === (camera.url || undefined) && username === (camera.username ?? "") && password === undefined;
    const login = isSame ? {} : { url: withScheme(url), username, password: password ?? (username ? undefined : "") };
    return call("set_camera", { name, ...login, measure: measure || undefined }, MEASURE_SECONDS);
  };
  const [url, username] = loginFields(camera);
  const fields = [{ ...url, required: false }, username, secretField("password", "Password", true), { name: "measure", label: "Measure it again", type: "checkbox" }];
  const intro = ["To replace it, give the new camera's address and login. Then sweep it, so that its boxes and privacy zones are carried over.", camera.in_file && "A change here goes over the site file."];
  const changed = await ask({ title: `Change or replace ${name}`, intro, fields, busy: MEASURING, submit });
  if (changed) showPage();
  await tell(`${name} is changed, but`, changed?.warnings ?? []);
}

async function rename(name) {
  const intro = "It keeps its boxes, privacy zones, calibration and history.";
  if (await ask({ title: `Rename ${name}`, intro, fields: [nameField(name)], submit: (values) => values.name === name || call("rename_camera", { name, to: values.name }) })) showPage();
}

async function remove(name) {
  const onlyItsOwn = (entries) => [...entries].filter(([, { seen_from: boxes }]) => boxes && Object.keys(boxes).join() === name).map(([key]) => key);
  const [targets, zones] = [onlyItsOwn(store.layout.targets), onlyItsOwn(store.layout.zones)];
  const intro = ["Its boxes go with it.", targets.length && toned("p", `These targets go too: ${some(targets)}.`, "bad"), zones.length && toned("p", `These privacy zones go too: ${some(zones)}.`, "bad")];
  const removed = await confirm(`Remove ${name}?`, intro, "Remove", () => call("remove_camera", { name }));
  if (removed) showPage();
  await tell(`${name} is removed, but`, removed?.warnings ?? []);
}
