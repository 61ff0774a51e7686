// Each of a camera's views: its reference beside its latest picture, and the verdict.

import { command, request, toast } from "../api.js";
import { byId, element, keyedList, write } from "../dom.js";
import { on, store } from "../store.js";
import { clockTime } from "../words.js";

const REFRESH_MS = 1500;
const VERDICTS = {
  matches: ["Matches", "good"],
  shifted: ["Shifted", "soon"],
  blocked: ["Blocked", "bad"],
  blurred: ["Blurred", "bad"],
  frozen: ["Frozen", "bad"],
  different: ["A different scene", "bad"],
  repeated: ["The same as another view", "bad"],
  unknown: ["Cannot tell yet", "plain"],
};

export function startViews() {
  const dialog = byId("views");
  let [camera, views] = [null, new Map()];
  const showRows = keyedList(byId("view-list"), (id) => row(camera, () => views.get(id)));
  const refresh = async () => {
    const asked = camera;
    const reply = await request(`console/views?${new URLSearchParams({ camera })}`).catch(() => null);
    const listed = await reply?.json().catch(() => null);
    if (asked !== camera) return;
    if (!listed) return write(byId("views-note"), "The daemon did not answer, so this may be old.");
    views = new Map(listed.toSorted((a, b) => !a.failure - !b.failure).map((view) => [view.id, view]));
    showRows([...views.keys()]);
    const advice = "Accept only if the scene has truly changed: all of this camera's views are then learnt anew.";
    write(byId("views-note"), listed.length ? advice : "No pictures of this camera are checked.");
  };
  byId("views-open").onclick = () => {
    camera = store.camera;
    showRows([]);
    write(byId("views-title"), `Views of ${camera}`);
    dialog.showModal();
    refresh();
  };
  byId("views-accept").onclick = async () => {
    if (await command("accept_views", { camera }, 30)) toast(`${camera} is learning its views anew.`);
  };
  setInterval(() => dialog.open && refresh(), REFRESH_MS);
  on("state selection", () => {
    const failed = store.cameras.get(store.camera)?.failed_views;
    write(byId("views-open"), failed ? `Views: ${failed} failed` : "Views", failed ? "bad" : "none");
  });
}

function row(camera, current) {
  const [title, verdict, failure] = [element("strong", "clipped"), element("span", "badge"), element("p", "muted")];
  const figures = ["reference", "latest"].map((which) => figure(camera, which));
  const update = () => {
    const view = current();
    const [words, tone] = VERDICTS[view.verdict];
    write(title, view.targets.join(", "));
    write(verdict, view.verdict === "shifted" && view.degrees ? `${words} by ${view.degrees}°` : words, tone);
    write(failure, view.failure ? `Not counted as watched: ${view.failure}.` : "");
    figures.forEach((own) => own.update(view));
  };
  const pair = element("div", "pair", ...figures.map((own) => own.node));
  return { node: element("li", "", element("div", "row spread", title, verdict), failure, pair), update };
}

function figure(camera, which) {
  const [canvas, caption] = [element("canvas"), element("figcaption", "muted")];
  Object.assign(canvas, { width: 640, height: 360 });
  let shown;
  const update = async (view) => {
    if (view[which] === shown) return;
    shown = view[which];
    const reply = await request(`console/views?${new URLSearchParams({ camera, view: view.id, which })}`).catch(() => null);
    const bitmap = reply?.status === 200 && (await createImageBitmap(await reply.blob()).catch(() => null));
    if (!bitmap) {
      canvas.getContext("2d").reset();
      return write(caption, view[which] ? "Withheld, as it could show a privacy zone" : `No ${which} picture yet`);
    }
    Object.assign(canvas, { width: bitmap.width, height: bitmap.height });
    canvas.getContext("2d").drawImage(bitmap, 0, 0);
    bitmap.close();
    write(caption, which === "reference" ? "Reference" : `Latest kept, ${clockTime(view.latest)}`);
  };
  return { node: element("figure", "", canvas, caption), update };
}
