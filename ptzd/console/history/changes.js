// "When did this change?": a box on the picture, and the moments at which what is in it changed.

import { asSentence, read } from "../api.js";
import { button, element, note } from "../dom.js";
import { dateAndTime } from "../time.js";

const SEARCH_SECONDS = 120;
const LEAST_SIDE = 0.02;
const KEY_STEP = 0.03;
const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const within = (share) => Math.min(1, Math.max(0, share));

export function changeFinder(path, span, player) {
  const [results, band] = [element("ul", "moments"), element("button", "band")];
  /** Left, top, right and bottom, as shares of the picture. */
  let [box, searches] = [null, 0];
  const setBox = (next) => {
    if (next[2] - next[0] < LEAST_SIDE || next[3] - next[1] < LEAST_SIDE) return;
    [box, band.hidden] = [next, false];
    band.style.inset = [box[1], 1 - box[2], 1 - box[3], box[0]].map((share) => `${100 * share}%`).join(" ");
  };
  const say = (text) => results.replaceChildren(element("li", "muted", text));
  const search = async () => {
    const number = (searches += 1);
    say("Searching…");
    try {
      const { changes } = await read(`${path}/changes`, { ...span, box: box.join(",") }, SEARCH_SECONDS);
      if (number !== searches) return;
      if (!changes.length) return say("No lasting change was found. That needs three pictures before it, and three after.");
      results.replaceChildren(...changes.map((change) => row(change, player)));
      player.goTo(changes[0].time);
    } catch (error) {
      say(asSentence(error.message));
    }
  };
  const start = button("Draw a box", () => {
    player.frame.classList.add("drawing");
    setBox(box ?? [0.35, 0.35, 0.65, 0.65]);
    say("Drag a box round the thing. Or move this one with the arrows, size it with Shift, and press Enter.");
    band.focus();
  });
  Object.assign(band, { hidden: true, ariaLabel: "The box to search in", onclick: search });
  band.onkeydown = (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    setBox(box.map((share, side) => within(share + (event.shiftKey && side < 2 ? 0 : KEY_STEP * KEY_STEPS[event.key][side % 2]))));
  };
  player.frame.append(band);
  attachDrawing(player.frame, setBox, () => box && search());
  results.role = "status";
  return element("section", "", element("div", "row spread", element("h2", "", "When did this change?"), start), results);
}

function attachDrawing(frame, setBox, done) {
  const shares = ({ clientX, clientY }) => {
    const { left, top, width, height } = frame.getBoundingClientRect();
    return [within((clientX - left) / width), within((clientY - top) / height)];
  };
  frame.onpointerdown = (event) => {
    if (event.button !== 0 || (event.pointerType === "touch" && !frame.classList.contains("drawing"))) return;
    const start = shares(event);
    frame.setPointerCapture(event.pointerId);
    frame.onpointermove = (move) => setBox([Math.min, Math.max].flatMap((pick) => shares(move).map((share, axis) => pick(share, start[axis]))));
    frame.onpointerup = frame.onpointercancel = () => {
      frame.onpointermove = frame.onpointerup = frame.onpointercancel = null;
      done();
    };
  };
}

function row({ time, last_before: before }, player) {
  const sides = element("div", "row", button("Before", () => player.goTo(before)), button("After", () => player.goTo(time)));
  return element("li", "", note(`Between ${dateAndTime(before)} and ${dateAndTime(time)}`), sides);
}
