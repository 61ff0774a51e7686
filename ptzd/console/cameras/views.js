// Each of a camera's views: its reference beside its latest picture, and the verdict.

import { call, request, toast } from "../api.js";
import { byId, element, keyedList, write } from "../dom.js";
import { confirm } from "../forms.js";
import { may, on, store } from "../store.js";
import { clockTime } from "../time.js";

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

let [camera, views, showRows] = [null, new Map(), null];

export function startViews() {
  showRows = keyedList(byId("view-list"), (id) => row(() => views.get(id)));
  byId("views-open").onclick = () => openViews(store.camera);
  byId("views-accept").onclick = async () => {
    const intro = "Accept only if the scene has truly changed. Whatever the camera shows now is then taken as right, even if it points the wrong way.";
    if (await confirm(`Accept the views of ${camera}?`, intro, "Accept", () => call("accept_views", { camera }, 60))) toast(`${camera} is learning its views anew.`);
  };
  byId("views-undo").onclick = () =>
    confirm(`Go back to the earlier views of ${camera}?`, "What it has learnt since the last Accept is dropped.", "Go back", () => call("undo_accept_views", { camera }));
  setInterval(() => byId("views").open && refresh(), REFRESH_MS);
  on("privacy", () => showRows([]));
  on("state selection", () => write(byId("views-open"), "Views", store.cameras.get(store.camera)?.failed_views ? "bad" : "none"));
}

export function openViews(name) {
  camera = name;
  showRows([]);
  write(byId("views-title"), `Views of ${camera}`);
  byId("views").showModal();
  refresh();
}

async function refresh() {
  const asked = camera;
  const reply = await request(`console/views?${new URLSearchParams({ camera })}`).catch(() => null);
  const listed = await reply?.json().catch(() => null);
  if (asked !== camera) return;
  if (!listed) return write(byId("views-note"), "ptzd has not answered, so this may be old.");
  views = new Map(listed.toSorted((a, b) => !a.failure - !b.failure).map((view) => [view.id, view]));
  showRows([...views.keys()]);
  write(byId("views-note"), listed.length ? "Each stop as it should look, and as it looked last." : "No pictures of this camera are checked.");
}

function row(current) {
  const [title, verdict, failure] = [element("strong", "clipped"), element("span", "badge"), element("p", "muted")];
  const figures = ["reference", "latest"].map(figure);
  const update = () => {
    const view = current();
    const [words, tone] = VERDICTS[view.verdict];
    write(title, view.targets.join(", "));
    write(verdict, view.verdict === "shifted" && view.degrees ? `${words} by ${view.degrees}°` : words, tone);
    write(failure, view.failure ? `Not counted as watched${may("administer") ? `: ${view.failure.replace("send accept_views", "press Accept")}` : ""}.` : "");
    figures.forEach((side) => side.update(view));
  };
  const pair = element("div", "pair", ...figures.map((side) => side.node));
  return { node: element("li", "", element("div", "row spread", title, verdict), failure, pair), update };
}

function figure(which) {
  const [canvas, caption] = [element("canvas"), element("figcaption", "muted")];
  Object.assign(canvas, { width: 640, height: 360 });
  let shown;
  const update = async (view) => {
    if (view[which] === shown) return;
    const wanted = (shown = view[which]);
    const reply = await request(`console/views?${new URLSearchParams({ camera, view: view.id, which })}`).catch(() => null);
    const bitmap = reply?.status === 200 && (await createImageBitmap(await reply.blob()).catch(() => null));
    if (wanted !== shown) return;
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
