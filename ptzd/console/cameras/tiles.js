import { byId, element, keyedList, watchScrolling, write } from "../dom.js";
import { on, select, store } from "../store.js";
import { clockTime } from "../time.js";
import { troubleOf } from "../troubles.js";
import { cameraStatus } from "../words.js";
import { Screen } from "./screen.js";

export function startTiles() {
  const show = keyedList(byId("tiles"), tile);
  on("state selection", () => show([...store.layout.cameras.keys()].sort((a, b) => !troubleOf(a) - !troubleOf(b))));
}

function tile(camera) {
  const [screen, status] = [new Screen({ interval: 1000, terse: true }), element("span", "clipped")];
  const since = element("span", "muted clipped");
  const button = element("button", "", screen.node, element("span", "name clipped", camera), status, since);
  screen.node.setAttribute("aria-hidden", true);
  screen.show({ camera });
  button.onclick = () => select({ camera });
  const update = () => {
    write(status, ...cameraStatus(camera));
    write(since, troubleOf(camera) ? `since ${clockTime(troubleOf(camera).start)}` : "");
    button.classList.toggle("troubled", Boolean(troubleOf(camera)));
    button.title = button.ariaLabel = `${camera}, ${status.textContent} ${since.textContent}`.trim();
    button.setAttribute("aria-pressed", camera === store.camera);
  };
  const unwatch = watchScrolling(button);
  const remove = () => {
    screen.remove();
    unwatch();
  };
  return { node: element("li", "", button), update, remove };
}
