// Following people, the spotters that report them, and cues.

import { rowsOfNumbers } from "../forms.js";
import { store } from "../store.js";
import { some } from "../words.js";
import { checksField, listOf, profilesField, readSetUp, secretField, settingsBlock, unlessEmpty, wordsOf } from "./settings.js";

const when = (key, ...values) => ({ shown: (chosen) => values.includes(chosen[key]) });
const number = (name, label, value, more = {}) => ({ name, label, type: "number", required: true, value, ...more });
const cameraField = (label, value) => ({ name: "camera", label, options: [...store.layout.cameras.keys()], required: true, value });
const labelsField = (labels) => ({ name: "labels", label: "Labels", value: listOf(labels ?? "person").join(", "), hint: "As the detector gives them, with commas between." });

/** A following zone takes its shape from an area or a box. */
const shapeOf = ({ polygon, seen_from: boxes }) => (polygon ? { polygon } : boxes && { seen_from: boxes });

const FOLLOWING = {
  section: "following",
  title: "Following people",
  intro: "Cameras zoom in on whoever comes, in the time that the patrol can spare. ptzd detects nobody itself, so this needs a spotter.",
  describe(following) {
    if (!following) return "Off.";
    const zones = Object.keys(following.zones ?? {});
    return `${following.mode === "follow" ? "Stays with each person" : "One close-up of each person"}, ${zones.length ? `in ${some(zones)}` : "everywhere"}.`;
  },
  fields(following = {}, setUp) {
    const areas = [...store.layout.targets].filter(([, target]) => shapeOf(target)).map(([name]) => name);
    const zones = checksField("zones", "Only in", areas, Object.keys(following.zones ?? {}), "Choose none for everywhere. The shapes are copied as they are now.");
    const modes = [["close-ups", "Take one close-up of each person"], ["follow", "Stay with each person"]];
    return [{ name: "mode", label: "The cameras", options: modes, value: following.mode }, labelsField(following.labels), zones.options.length && zones, profilesField(following.profiles, setUp)];
  },
  valueFrom({ mode, labels, zones = [], profiles }, before) {
    const zone = (name) => [name, { ...before?.zones?.[name], ...shapeOf(store.layout.targets.get(name) ?? {}) }];
    return { ...before, mode, labels: wordsOf(labels), zones: Object.fromEntries(zones.map(zone)), profiles: unlessEmpty(profiles) };
  },
};

const SOURCES = [["frigate", "Frigate"], ["axis", "An Axis camera, over MQTT"], ["command", "Another program, with the detect command"]];
const PLACINGS = [["points", "It is fixed, and paired with a PTZ camera"], ["position", "It is fixed, at a known position"], ["camera", "It is one of the PTZ cameras"], ["none", "It reports positions, as a radar does"]];
const POINTS_HINT =
  "Four or more spots on the ground, one on each line, like 0.25, 0.8, -31.5, -12. " +
  "The numbers are right and down in the spotter's picture, from 0 to 1, and then the pan and tilt that put the spot in the middle of the PTZ camera's picture.";

const placingOf = ({ points, position, camera }) => (points?.length ? "points" : position ? "position" : camera ? "camera" : "none");

const SPOTTERS = {
  section: "detectors",
  title: "Spotters",
  noun: "spotter",
  intro: "A spotter reports where people are. Frigate and Axis report through the broker, which is set under Site.",
  describe(spotter) {
    const source = spotter.frigate ? `Frigate's camera ${spotter.frigate}` : spotter.axis ? `Axis, on ${spotter.axis}` : "The detect command";
    const placed = { points: `paired with ${spotter.camera}`, position: "at a known position", camera: `in the picture of ${spotter.camera}`, none: "with positions" };
    return `${source}, ${placed[placingOf(spotter)]}.`;
  },
  fields(spotter = { frigate: "", points: [{ at: [] }] }) {
    const fixed = when("placing", "position");
    const points = (spotter.points ?? []).filter(({ at }) => at.length).map(({ at, pan, tilt }) => [...at, pan, tilt].join(", "));
    return [
      { name: "source", label: "Reports come from", options: SOURCES, value: ["frigate", "axis"].find((key) => key in spotter) ?? "command" },
      { name: "frigate", label: "The camera's name in Frigate", required: true, value: spotter.frigate, ...when("source", "frigate") },
      { name: "axis", label: "Its MQTT topic", required: true, value: spotter.axis, ...when("source", "axis") },
      { name: "placing", label: "Where it looks", options: PLACINGS, value: placingOf(spotter) },
      { ...cameraField("PTZ camera", spotter.camera), ...when("placing", "points", "camera") },
      { name: "points", label: "Spots that both see", type: "textarea", rows: 4, required: true, value: points.join("\n"), hint: POINTS_HINT, ...when("placing", "points") },
      number("height", "The PTZ camera's height, in metres", spotter.camera_height, { shown: ({ placing, camera }) => ["points", "camera"].includes(placing) && !store.layout.cameras.get(camera)?.position }),
      { name: "position", label: "Position", required: true, value: spotter.position?.join(", "), hint: "Metres east, north and up.", ...fixed },
      number("heading", "Compass bearing, in degrees", spotter.heading, fixed),
      number("tilt", "Tilt, in degrees", spotter.tilt, { hint: "Down is negative.", ...fixed }),
      number("hfov", "Width of its view, in degrees", spotter.hfov, fixed),
      { name: "resolution", label: "Size of the picture that its boxes are in", value: spotter.resolution?.join(" x "), hint: "Like 1280 x 720. For Frigate, it is that of the detect stream.", ...when("placing", "points", "position", "camera") },
    ];
  },
  valueFrom({ frigate, axis, camera, points, height, position, heading, tilt, hfov, resolution }, before) {
    const pairs = rowsOfNumbers("Spots that both see", points, 4).map(([right, down, pan, up]) => ({ at: [right, down], pan, tilt: up }));
    const [[place], [size]] = [rowsOfNumbers("Position", position, 3), rowsOfNumbers("Size", resolution?.replace(/[x×]/i, " "), 2)];
    return { ...before, frigate, axis, camera, points: unlessEmpty(pairs), camera_height: height, position: place, heading, tilt, hfov, resolution: size };
  },
};

const CAUSES = [["topic", "An MQTT message comes"], ["frigate", "Frigate sees something"], ["ptz", "One of the PTZ cameras detects something"], ["other", "Another ONVIF camera detects something"]];

const causeOf = ({ frigate, onvif }) => (frigate ? "frigate" : onvif ? (onvif.camera ? "ptz" : "other") : "topic");

const CUES = {
  section: "cues",
  title: "Cues",
  noun: "cue",
  intro: "A cue sends a camera to a target when another device says so, such as a door contact.",
  describe(cue) {
    const cause = { topic: `A message on ${cue.topic}`, frigate: "An event of Frigate", ptz: `An event of ${cue.onvif?.camera}`, other: `An event of ${cue.onvif?.url ?? "an ONVIF camera"}` };
    return `${cause[causeOf(cue)]}: looks at ${cue.target ?? cue.position?.join(", ") ?? "it"} ${cue.while_present ? "while it is there" : `for ${cue.seconds ?? 20} s`}.`;
  },
  fields(cue = {}, setUp) {
    const { frigate, onvif } = cue;
    const places = [...(cue.position || (cue.onvif && !cue.target) ? [["", "Where it looks now"]] : []), ...setUp.targets];
    return [
      { name: "cause", label: "When", options: CAUSES, value: causeOf(cue) },
      { name: "topic", label: "Topic", required: true, value: cue.topic, ...when("cause", "topic") },
      { name: "payload", label: "Only with this payload", value: cue.payload, ...when("cause", "topic") },
      { name: "source", label: "Only from this camera of Frigate", value: frigate?.camera, ...when("cause", "frigate") },
      { name: "zone", label: "Only in this zone of Frigate", value: frigate?.zone, ...when("cause", "frigate") },
      { ...cameraField("Camera", onvif?.camera), ...when("cause", "ptz") },
      { name: "url", label: "Address", required: true, value: onvif?.url, hint: "Like onvif://192.168.1.30.", ...when("cause", "other") },
      { name: "username", label: "User name", value: onvif?.username, ...when("cause", "other") },
      { ...secretField("password", "Password", onvif?.password), ...when("cause", "other") },
      { ...labelsField((frigate ?? onvif)?.label), ...when("cause", "frigate", "ptz", "other") },
      { name: "target", label: "Look at", options: places, value: cue.target },
      { name: "lasts", label: "Stay while it is there, in the time that the patrol can spare", type: "checkbox", value: cue.while_present },
      number("seconds", "Seconds to stay", cue.seconds ?? 20, { shown: ({ lasts }) => !lasts }),
      profilesField(cue.profiles, setUp),
    ];
  },
  valueFrom({ cause, topic, payload, source, zone, camera, url, username, password, labels, target, lasts, seconds, profiles }, before = {}) {
    const label = wordsOf(labels);
    const frigate = cause === "frigate" ? { camera: source, zone, label } : undefined;
    const onvif = { ptz: { camera, label }, other: { url, username, password: password ?? before.onvif?.password, label } }[cause];
    const stay = { while_present: lasts, seconds: seconds ?? (before.while_present ? before.seconds : undefined) };
    return { ...before, topic, payload, frigate, onvif, target, position: target ? undefined : before.position, ...stay, profiles: unlessEmpty(profiles) };
  },
};

export async function showFollowing() {
  const setUp = await readSetUp();
  return [FOLLOWING, SPOTTERS, CUES].map((kind) => settingsBlock(kind, setUp));
}
