// Taking cameras off their patrol, and giving them back without ending what others have begun.

import { call, command, toast } from "../api.js";
import { byId } from "../dom.js";
import { ask, confirm } from "../forms.js";
import { store } from "../store.js";
import { clockTime, duration } from "../time.js";

const HOLD_SECONDS = 60;
const LENGTHS = new Map([[300, "5 minutes"], [900, "15 minutes"], [3600, "1 hour"], [28_800, "8 hours"], [86_400, "1 day"]]);
const MOST_LINES = 8;

/** By camera: the reply to the last hold that this page asked for. */
const ourHolds = new Map();

export function startPausing() {
  byId("pause").onclick = () => pause(store.camera);
  byId("pause-all").onclick = () => pause();
  byId("resume-all").onclick = () => resume();
}

/** Sends a command that holds a camera, by default the selected one. Resolves to the reply, or to null. */
export async function hold(name, { seconds = HOLD_SECONDS, ...args } = {}) {
  const camera = name === "look" ? undefined : store.camera;
  const reply = await command(name, { camera, seconds: Math.min(seconds, store.user.max_seconds ?? seconds), ...args });
  if (reply) ourHolds.set(reply.camera, reply);
  return reply;
}

/** Ends this page's hold alone. An alarm's hold may be waiting under it. */
export async function release(camera) {
  const ours = ourHolds.get(camera);
  ourHolds.delete(camera);
  if (ours) await command("release", { camera, hold: ours.hold });
}

const isOurs = (camera, held) => held.by === store.user.name && ourHolds.has(camera) && held.until <= ourHolds.get(camera).until + 0.1;

/** What a pause or a resume would end, that this page did not begin. */
function othersBusiness(cameras, { withPauses }) {
  const lines = cameras.flatMap((camera) => {
    const { hold: held, pause: paused } = store.cameras.get(camera);
    const until = (time) => (time ? ` until ${clockTime(time)}` : "");
    return [
      held && !isOurs(camera, held) && `${camera} is held by ${held.by}${until(held.until)}. ${held.priority > store.user.max_priority ? "That outranks you, and goes on." : "That will end."}`,
      withPauses && paused && `${camera} is paused${paused.by ? ` by ${paused.by}` : ""}${until(paused.until)}. That will end.`,
    ].filter(Boolean);
  });
  return lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES), `And ${lines.length - MOST_LINES} more.`] : lines;
}

const named = (camera) => (camera === undefined ? [...store.cameras.keys()] : [camera]);

/** With no camera, it is all of them. */
async function pause(camera) {
  const longest = store.user.max_seconds;
  const lengths = [...LENGTHS].filter(([seconds]) => seconds < (longest ?? Infinity));
  const options = [...lengths, longest ? [longest, LENGTHS.get(longest) ?? duration(longest)] : ["", "Until someone resumes it"]];
  const holds = othersBusiness(named(camera), { withPauses: false });
  const reply = await ask({
    title: camera === undefined ? "Pause all cameras" : `Pause ${camera}`,
    intro: ["A paused camera stays where it is, and does not patrol.", ...holds],
    fields: [{ name: "seconds", label: "For", options, value: (options[1] ?? options[0])[0] }],
    action: "Pause",
    submit: ({ seconds }) => call("pause", { camera, seconds: seconds && Number(seconds) }),
  });
  tellOfHolds(reply);
}

export async function resume(camera) {
  const cameras = named(camera);
  const lines = othersBusiness(cameras, { withPauses: true });
  if (lines.length) {
    const title = camera === undefined ? "Resume all cameras?" : `Resume ${camera}?`;
    return tellOfHolds(await confirm(title, lines, "Resume", () => call("resume", { camera })));
  }
  if (!cameras.some((name) => ourHolds.has(name))) toast("Nothing is held or paused.");
  for (const name of cameras) await release(name);
}

function tellOfHolds(reply) {
  if (reply?.held) toast(`Still held, by something that outranks you: ${reply.held.join(", ")}.`, { refusal: true });
}
