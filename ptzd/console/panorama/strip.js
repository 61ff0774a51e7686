// One camera's panorama, with its boxes and the outline of its live picture.

import { command, request } from "../api.js";
import { element, keyedList, write } from "../dom.js";
import { poseNow } from "../map/footprints.js";
import { emit, may, select, standingOf, store } from "../store.js";
import { boxBetween, clamp, edgesOf, outlineOf, windowOf } from "./angles.js";
import { addBox, boxOf, changeBox } from "./editing.js";

const DRAG_PIXELS = 5;
const SVG = "http://www.w3.org/2000/svg";
const UNSWEPT = "Sweep it, to see all that it sees. That takes a few minutes.";
const PATCHY = "Grey where a zone was, as nothing under a zone is kept. Sweep again to fill it in.";
const KEY_BOX = [20, 12];
const KEY_STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Strip {
  #name;
  #canvas = element("canvas");
  #boxes = element("div", "boxes");
  #draft = element("div", "box draft");
  #outline = document.createElementNS(SVG, "svg");
  #sheet = element("div", "sheet", this.#canvas, this.#outline, this.#boxes, this.#draft);
  #status = element("span", "muted clipped");
  #sweep = element("button");
  #showBoxes = keyedList(this.#boxes, (key) => this.#box(...JSON.parse(key)));
  #loadedFor = null;
  #hasOldPatches = false;
  #dragged = null;

  constructor(name) {
    this.#name = name;
    const heading = element("div", "row spread", element("div", "row title", element("h2", "", name), this.#status), this.#sweep);
    this.node = element("li", "strip", heading, element("div", "scroller", this.#sheet));
    this.#outline.append(document.createElementNS(SVG, "path"));
    this.#outline.setAttribute("preserveAspectRatio", "none");
    this.#sheet.hidden = this.#draft.hidden = true;
    this.#sweep.onclick = () => command("sweep", { camera: name });
    this.#sweep.dataset.right = "administer";
    Object.assign(this.#sheet, { tabIndex: 0, role: "application", ariaLabel: `Panorama of ${name}. While drawing, Enter makes a box, which the arrows then move.` });
    this.#sheet.onpointerdown = (event) => this.#draw(event);
    this.#sheet.onkeydown = (event) => {
      if (event.key === "Enter" && event.target === this.#sheet) this.#drawByKey(event);
    };
  }

  get #camera() {
    return store.layout.cameras.get(this.#name);
  }

  update() {
    const sweep = store.cameras.get(this.#name)?.sweep;
    const key = JSON.stringify([Boolean(sweep), windowOf(this.#camera), store.layout.privacy_version]);
    if (key !== this.#loadedFor) this.#load((this.#loadedFor = key));
    const isNew = this.#sheet.hidden;
    const advice = isNew ? (may("administer") ? UNSWEPT : "It has no panorama yet.") : this.#hasOldPatches ? PATCHY : "";
    write(this.#status, (this.#status.title = sweep ? `${sweep}…` : advice));
    this.#sweep.textContent = isNew ? "Sweep" : "Sweep again";
    Object.assign(this.#sweep, { className: isNew ? "primary" : "", disabled: Boolean(sweep) });
    const keys = (kind, entries) => [...entries].filter(([, entry]) => entry.seen_from?.[this.#name]).map(([name]) => JSON.stringify([kind, name]));
    this.#showBoxes([...keys("zone", store.layout.zones), ...keys("target", store.layout.targets)]);
    this.follow();
  }

  /** Blanks the picture until it has come again: a new privacy zone may be in it. */
  forget() {
    this.#canvas.getContext("2d").reset();
    this.#loadedFor = null;
  }

  follow() {
    const state = store.cameras.get(this.#name);
    const pose = state && state.state !== "offline" && !state.sweep && poseNow(this.#camera, state);
    const line = (turn) => `M${outlineOf(this.#camera, pose).map(([pan, tilt]) => `${pan + turn} ${-tilt}`).join("L")}`;
    this.#outline.firstChild.setAttribute("d", pose ? [-360, 0, 360].map(line).join("") : "");
  }

  async #load(key) {
    try {
      const reply = await request(`console/panorama?${new URLSearchParams({ camera: this.#name })}`, { seconds: 60 });
      const image = reply.status === 200 && (await createImageBitmap(await reply.blob()));
      if (key !== this.#loadedFor) return;
      this.#hasOldPatches = reply.headers.has("Ptzd-Old-Patches");
      this.#paint(image);
    } catch {
      setTimeout(() => (this.#loadedFor = null), 5000);
    }
  }

  #paint(image) {
    this.#sheet.hidden = !image;
    if (!image) return;
    const [{ left, right, top, bottom }, scale] = [windowOf(this.#camera), image.width / 360];
    Object.assign(this.#canvas, { width: (right - left) * scale, height: (top - bottom) * scale });
    for (const turn of [-360, 0, 360]) this.#canvas.getContext("2d").drawImage(image, Math.round((turn - 180 - left) * scale), (top - 90) * scale);
    this.#outline.setAttribute("viewBox", `${left} ${-top} ${right - left} ${top - bottom}`);
    image.close();
  }

  #directionOf({ clientX, clientY }) {
    const [box, { left, right, top, bottom }] = [this.#sheet.getBoundingClientRect(), windowOf(this.#camera)];
    const [across, down] = [(clientX - box.left) / box.width, (clientY - box.top) / box.height].map((share) => clamp(share, [0, 1]));
    return [left + across * (right - left), top - down * (top - bottom)];
  }

  #put(node, box) {
    const window = windowOf(this.#camera);
    const [edges, width, height] = [edgesOf(box, window), window.right - window.left, window.top - window.bottom];
    const shares = {
      left: (edges.left - window.left) / width,
      top: (window.top - edges.top) / height,
      width: (edges.right - edges.left) / width,
      height: (edges.top - edges.bottom) / height,
    };
    for (const [side, share] of Object.entries(shares)) node.style[side] = `${100 * share}%`;
    node.style.zIndex = Math.round(1000 * (1 - Math.sqrt(shares.width * shares.height))); // a small box can be reached on a large one
  }

  /** Resolves to the box where the pointer is let go, to null after a mere click, or else to undefined. */
  #drag(event, node, boxAt) {
    event.stopPropagation();
    const sheet = this.#sheet;
    let [box, hasTravelled] = [null, false];
    sheet.setPointerCapture(event.pointerId);
    sheet.onpointermove = (move) => {
      hasTravelled ||= Math.hypot(move.clientX - event.clientX, move.clientY - event.clientY) >= DRAG_PIXELS;
      if (!hasTravelled || !boxAt) return;
      [box, this.#dragged, node.hidden] = [boxAt(this.#directionOf(move)), node, false];
      this.#put(node, box);
    };
    return new Promise((resolve) => {
      const end = (result) => {
        sheet.onpointermove = sheet.onpointerup = sheet.onpointercancel = null;
        removeEventListener("keydown", cancelOnEscape);
        resolve(result);
      };
      const cancelOnEscape = ({ key }) => key === "Escape" && end(undefined);
      addEventListener("keydown", cancelOnEscape);
      sheet.onpointercancel = () => end(undefined);
      sheet.onpointerup = () => end(hasTravelled ? (box ?? undefined) : null);
    });
  }

  async #draw(event) {
    if (event.button !== 0) return;
    const start = this.#directionOf(event);
    const { pen } = store;
    const box = await this.#drag(event, this.#draft, pen && ((here) => boxBetween(start, here)));
    if (box !== undefined) select({ camera: this.#name, target: null, zone: null });
    if (box) await addBox(pen, this.#name, box);
    if (box === null && !pen) emit("panorama-click", { camera: this.#name, pan: start[0], tilt: start[1] });
    [this.#draft.hidden, this.#dragged] = [true, null];
  }

  async #drawByKey(event) {
    if (!store.pen) return;
    event.preventDefault();
    const { pan, tilt } = store.cameras.get(this.#name);
    const corner = (sign) => [pan ?? 0, tilt ?? 0].map((middle, axis) => middle + (sign * KEY_BOX[axis]) / 2);
    select({ camera: this.#name, target: null, zone: null });
    await addBox(store.pen, this.#name, boxBetween(corner(-1), corner(1)));
  }

  #box(kind, name) {
    const handle = element("span", "handle");
    const node = element("button", "", element("span", "name clipped", name), handle);
    node.title = name;
    const isMovable = () => may("administer") && (kind === "target" || store.layout.zones.get(name).added);
    const moved = (corner, [across, up]) => {
      const { left, right, top, bottom } = edgesOf(boxOf(kind, name, this.#name), windowOf(this.#camera));
      return boxBetween(corner ? [left, top] : [left + across, top + up], [right + across, bottom + up]);
    };
    const choose = () => select({ camera: this.#name, target: null, zone: null, [kind]: name });
    node.onpointerdown = async (event) => {
      const [start, corner] = [this.#directionOf(event), event.target === handle];
      const box = await this.#drag(event, node, isMovable() && ((here) => moved(corner, [here[0] - start[0], here[1] - start[1]])));
      this.#dragged = null;
      if (box) changeBox(kind, name, this.#name, box);
      if (box !== undefined) choose();
    };
    node.onclick = choose;
    node.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS) || !isMovable()) return;
      event.preventDefault();
      changeBox(kind, name, this.#name, moved(event.shiftKey, KEY_STEPS[event.key]));
      update();
    };
    const update = () => {
      node.className = `box ${kind === "zone" ? "zone" : standingOf(name).kind}${isMovable() ? " movable" : ""}`;
      node.setAttribute("aria-pressed", store[kind] === name && store.camera === this.#name);
      if (this.#dragged !== node) this.#put(node, boxOf(kind, name, this.#name));
    };
    return { node, update };
  }
}
