// One camera's panorama, with its boxes and the outline of its live picture.

import { command, request } from "../api.js";
import { element, keyedList, write } from "../dom.js";
import { poseNow } from "../map/footprints.js";
import { emit, select, standingOf, store } from "../store.js";
import { boxBetween, clamp, edgesOf, outlineOf, windowOf } from "./angles.js";
import { addBox, changeBox } from "./editing.js";

const DRAG_PIXELS = 5;
const SVG = "http://www.w3.org/2000/svg";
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
  #dragged = null;

  constructor(name) {
    this.#name = name;
    const heading = element("div", "row spread", element("div", "row title", element("h2", "", name), this.#status), this.#sweep);
    this.node = element("li", "strip", heading, element("div", "scroller", this.#sheet));
    this.#outline.append(document.createElementNS(SVG, "path"));
    this.#outline.setAttribute("preserveAspectRatio", "none");
    this.#sheet.hidden = this.#draft.hidden = true;
    this.#sweep.onclick = () => command("sweep", { camera: name });
    this.#sheet.onpointerdown = (event) => this.#draw(event);
  }

  get #camera() {
    return store.layout.cameras.get(this.#name);
  }

  update() {
    const sweep = store.cameras.get(this.#name)?.sweep;
    const key = JSON.stringify([Boolean(sweep), windowOf(this.#camera), [...store.layout.zones], [...store.layout.privacy]]);
    if (key !== this.#loadedFor) this.#load((this.#loadedFor = key));
    const isNew = this.#sheet.hidden;
    write(this.#status, sweep ? `${sweep}…` : isNew ? "Sweep it, to see all that it sees. That takes a minute or two." : "");
    this.#status.classList.add("muted", "clipped");
    this.#sweep.textContent = isNew ? "Sweep" : "Sweep again";
    Object.assign(this.#sweep, { className: isNew ? "primary" : "", disabled: Boolean(sweep) });
    const keys = (kind, entries) => [...entries].filter(([, own]) => own.seen_from?.[this.#name]).map(([name]) => JSON.stringify([kind, name]));
    this.#showBoxes([...keys("zone", store.layout.zones), ...keys("target", store.layout.targets)]);
    this.follow();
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
      if (key === this.#loadedFor) this.#paint(image);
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
    const [across, down] = [(clientX - box.left) / box.width, (clientY - box.top) / box.height].map((own) => clamp(own, [0, 1]));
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
  }

  /** Resolves to the box where the pointer is let go, or to null after a mere click. */
  #drag(event, node, boxAt) {
    event.stopPropagation();
    const sheet = this.#sheet;
    let box = null;
    sheet.setPointerCapture(event.pointerId);
    sheet.onpointermove = (move) => {
      if (!box && Math.hypot(move.clientX - event.clientX, move.clientY - event.clientY) < DRAG_PIXELS) return;
      [box, this.#dragged, node.hidden] = [boxAt(this.#directionOf(move)), node, false];
      this.#put(node, box);
    };
    return new Promise((resolve) => {
      sheet.onpointerup = sheet.onpointercancel = ({ type }) => {
        sheet.onpointermove = sheet.onpointerup = sheet.onpointercancel = null;
        resolve(type === "pointerup" ? box : undefined);
      };
    });
  }

  async #draw(event) {
    if (event.button !== 0) return;
    const start = this.#directionOf(event);
    const box = await this.#drag(event, this.#draft, (here) => boxBetween(start, here));
    if (box !== undefined) select({ camera: this.#name, target: null, zone: null });
    if (box) await addBox(this.#name, box);
    if (box === null) emit("panorama-click", { camera: this.#name, pan: start[0], tilt: start[1] });
    [this.#draft.hidden, this.#dragged] = [true, null];
  }

  #box(kind, name) {
    const handle = element("span", "handle");
    const node = element("button", "", element("span", "name", name), handle);
    const entry = () => (kind === "zone" ? store.layout.zones : store.layout.targets).get(name);
    const moved = (corner, [across, up]) => {
      const { left, right, top, bottom } = edgesOf(entry().seen_from[this.#name], windowOf(this.#camera));
      return boxBetween(corner ? [left, top] : [left + across, top + up], [right + across, bottom + up]);
    };
    const choose = () => select({ camera: this.#name, target: null, zone: null, [kind]: name });
    node.onpointerdown = async (event) => {
      const [start, corner] = [this.#directionOf(event), event.target === handle];
      const box = await this.#drag(event, node, (here) => moved(corner, [here[0] - start[0], here[1] - start[1]]));
      choose();
      if (box) await changeBox(kind, name, this.#name, box);
      setTimeout(() => this.#dragged === node && (this.#dragged = null), 600); // until the new layout has come
    };
    node.onclick = choose;
    node.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS)) return;
      event.preventDefault();
      changeBox(kind, name, this.#name, moved(event.shiftKey, KEY_STEPS[event.key]));
    };
    const update = () => {
      node.className = `box ${kind === "zone" ? "zone" : standingOf(name).kind}`;
      node.setAttribute("aria-pressed", store[kind] === name);
      if (this.#dragged !== node) this.#put(node, entry().seen_from[this.#name]);
    };
    return { node, update };
  }
}
