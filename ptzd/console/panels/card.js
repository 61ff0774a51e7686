// All about the selected target.

import { toast } from "../api.js";
import { hold } from "../cameras/pausing.js";
import { Screen } from "../cameras/screen.js";
import { byId, onEscape, write } from "../dom.js";
import { changeTarget, removeTarget } from "../drawing/changing.js";
import { address } from "../router.js";
import { on, select, standingOf, store } from "../store.js";
import { duration } from "../time.js";
import { EVIDENCE, movesADay, percent, targetStatus, visitorsOf } from "../words.js";

const LOOK_SECONDS = 30;

export function startCard() {
  const screen = new Screen({ interval: 1000, terse: true });
  byId("card-picture").append(screen.node);
  on("selection", () => {
    byId("card").hidden = store.target === null;
    screen.show(store.target === null ? null : { target: store.target });
  });
  on("state selection", () => store.target !== null && show(store.target));

  byId("card-close").onclick = () => select({ target: null });
  byId("card-look").onclick = () => look({ target: store.target });
  byId("card-edit").onclick = () => changeTarget(store.target);
  byId("card-remove").onclick = () => removeTarget(store.target);
  onEscape(() => store.drawing || select({ target: null }));
}

export async function look(where) {
  const sent = await hold("look", { seconds: LOOK_SECONDS, ...where });
  if (!sent) return;
  select({ camera: sent.camera });
  toast(`${sent.camera} is turning to look.`);
}

const MOST_STRETCHES = 3;

function blindStretches({ share, blind } = {}) {
  if (!share || !blind.length) return [];
  const largest = blind.slice(0, MOST_STRETCHES).map((stretch) => `${percent(stretch.share)} is blind: ${stretch.why.split("; ")[0]}.`);
  return [`${percent(share)} of it is watched.`, ...largest];
}

function show(name) {
  const { targets, promises } = store.layout;
  const [target, state] = [targets.get(name), store.targets.get(name)];
  if (!target) return;
  const { kind, unwatched } = standingOf(name);
  const [words, tone] = targetStatus(name);
  const waiting = `unwatched for ${duration(unwatched)}`;
  const status = {
    watched: `${state?.evidence === "assumed" ? "Assumed in" : "In"} view of ${state?.watched_by.join(", ")}`,
    unseen: "No camera shows it",
    waiting: `Unwatched for ${duration(unwatched)}`,
  };
  write(byId("card-name"), name);
  write(byId("card-status"), status[kind] ?? `${words}: ${waiting}`, tone);
  write(byId("card-why"), [promises.get(name)?.why, ...blindStretches(promises.get(name))].filter(Boolean).join("\n"));
  write(byId("card-cameras"), visitorsOf(name).join(", ") || "none");
  write(byId("card-moves"), visitorsOf(name).map(movesADay).join(", ") || "–");
  write(byId("card-promised"), duration(state?.promised, 1));
  write(byId("card-measured"), duration(state?.gap && Math.max(state.gap, unwatched), 1));
  write(byId("card-evidence"), EVIDENCE[state?.evidence] ?? "–", state?.evidence === "assumed" ? "soon" : "");
  write(byId("card-allowed"), duration(target.max_gap, 1));
  byId("card-picture").hidden = kind === "unseen" && !state?.last_seen;
  byId("card-history").href = address("history/pictures", { target: name });
}
