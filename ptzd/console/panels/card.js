// All about the selected target.

import { command, toast } from "../api.js";
import { Screen } from "../cameras/screen.js";
import { byId, write } from "../dom.js";
import { on, select, standingOf, store } from "../store.js";
import { EVIDENCE, duration, targetStatus } from "../words.js";

export function startCard() {
  const screen = new Screen({ interval: 1000 });
  byId("card-picture").append(screen.node);
  on("selection", () => {
    const opens = store.target !== null && store.target !== screen.source?.target;
    byId("card").hidden = store.target === null;
    screen.show(store.target === null ? null : { target: store.target });
    if (opens) byId("card").scrollIntoView({ block: "nearest" });
  });
  on("state selection", () => store.target !== null && show(store.target));

  byId("card-close").onclick = () => select({ target: null });
  byId("card-look").onclick = () => look({ target: store.target });
  byId("card-remove").onclick = () => command("remove_target", { name: store.target });
  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && !document.querySelector("dialog[open]")) select({ target: null });
  });
}

export async function look(where) {
  const sent = await command("look", where);
  if (!sent) return;
  select({ camera: sent.camera });
  toast(`${sent.camera} is turning to look.`);
}

const MOST_STRETCHES = 3;
const percent = (share) => `${Math.floor(1000 * share) / 10}%`;

function blindStretches({ share, blind } = {}) {
  if (!share || !blind.length) return [];
  const largest = blind.slice(0, MOST_STRETCHES).map((own) => `${percent(own.share)} is blind: ${own.why.split("; ")[0]}.`);
  return [`${percent(share)} of it is watched.`, ...largest];
}

function show(name) {
  const { targets, tours, promises } = store.layout;
  const [target, state] = [targets.get(name), store.targets.get(name)];
  if (!target) return;
  const { kind, unwatched } = standingOf(name);
  const [words, tone] = targetStatus(name);
  const visitors = [...tours].filter(([, tour]) => tour.stops.some((stop) => stop.targets.includes(name)));
  const waiting = `unwatched for ${duration(unwatched)}`;
  const status = {
    watched: `${state?.evidence === "assumed" ? "Assumed in" : "In"} view of ${state?.watched_by.join(", ")}`,
    unseen: "No camera shows it",
    waiting: `Unwatched for ${duration(unwatched)}`,
  };
  write(byId("card-name"), name);
  write(byId("card-status"), status[kind] ?? `${words}: ${waiting}`, tone);
  write(byId("card-why"), [promises.get(name)?.why, ...blindStretches(promises.get(name))].filter(Boolean).join("\n"));
  write(byId("card-cameras"), visitors.map(([camera]) => camera).join(", ") || "none");
  write(byId("card-promised"), duration(state?.promised, 1));
  write(byId("card-measured"), duration(state?.gap && Math.max(state.gap, unwatched), 1));
  write(byId("card-evidence"), EVIDENCE[state?.evidence] ?? "–", state?.evidence === "assumed" ? "soon" : "");
  write(byId("card-allowed"), duration(target.max_gap, 1));
  byId("card-picture").hidden = kind === "unseen" && !state?.last_seen;
  byId("card-remove").hidden = !target.added && !target.seen_from;
}
