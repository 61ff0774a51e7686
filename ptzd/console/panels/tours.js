// Each camera's cycle, with a cursor where its timetable has it now.

import { byId, element, isOnShow, keyedList, watchScrolling, write } from "../dom.js";
import { now, on, store } from "../store.js";
import { duration } from "../time.js";
import { cameraStatus, movesADay } from "../words.js";

const DRIFT_MS = 200;

export function startTours() {
  const show = keyedList(byId("tours"), row);
  on("state live", () => store.layout && show(store.layout.cameras.keys()));
}

function row(name) {
  const [track, cursor, note] = [element("div", "track"), element("span", "cursor"), element("span", "cycle clipped")];
  const node = element("li", "", element("span", "clipped", name), track, note);
  let [drawn, sweep] = [null, null];
  const unwatch = watchScrolling(node);

  const draw = (tour) => {
    sweep?.cancel();
    track.replaceChildren(...stops(tour), cursor);
    const motion = { transform: ["translateX(0)", "translateX(100%)"] };
    sweep = tour?.stops.length > 1 ? cursor.animate(motion, { duration: 1000 * tour.cycle, iterations: Infinity }) : null;
    cursor.hidden = !sweep;
    drawn = tour;
  };

  const update = () => {
    const tour = isOnShow(node) ? store.layout.tours.get(name) : undefined;
    const patrolling = store.cameras.get(name)?.state === "patrolling";
    if (tour !== drawn) draw(tour);
    if (!isOnShow(node)) return;
    node.classList.toggle("off-tour", !(patrolling && store.live));
    write(note, !patrolling ? cameraStatus(name)[0].split(",")[0] : sweep ? `${duration(tour.cycle)} · ${movesADay(name)} moves a day` : "Still");
    if (!sweep) return;
    const due = 1000 * (now() - store.mode.epoch - tour.offset + tour.cycle);
    if (Math.abs(sweep.currentTime - due) > DRIFT_MS) sweep.currentTime = due;
  };
  const remove = () => {
    sweep?.cancel();
    unwatch();
  };
  return { node, update, remove };
}

function stops(tour) {
  let start = 0;
  return (tour?.stops ?? []).map((stop) => {
    const block = element("span", "stop", element("span", "clipped", stop.targets.join(", ")));
    block.title = `${block.textContent}: ${duration(stop.dwell, 1)}, then ${duration(stop.travel, 1)} of travel`;
    block.style.left = `${(100 * start) / tour.cycle}%`;
    block.style.width = `${(100 * stop.dwell) / tour.cycle}%`;
    start += stop.dwell + stop.travel;
    return block;
  });
}
