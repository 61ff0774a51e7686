// A picture that keeps itself fresh while it can be seen, with its targets marked.

import { asSentence, Refusal } from "../api.js";
import { element, isOnShow, write } from "../dom.js";
import { may, now, on, store } from "../store.js";
import { clockTime, duration } from "../time.js";
import { fetchFrame } from "./frames.js";

const OLD_AFTER = 4;
const MOST_LABELS = 12;
const TICK_MS = 100;
const COPY_MS = 1000;

const screens = new Set();
setInterval(() => screens.forEach((screen) => screen.tick()), TICK_MS);
on("privacy", () => screens.forEach((screen) => screen.forget()));

export class Screen {
  #canvas = element("canvas");
  #marks = element("span", "marks");
  #caption = element("span", "caption clipped");
  #notice = element("span", "notice");
  #fetching = false;
  #dueAt = 0;
  #refusal = "";
  #options;

  /** Either {camera} for a live picture, or {target} for the last one that showed it. */
  source = null;
  /** What the daemon said of the picture on show. */
  about = null;
  /** Stays on this picture, with a pin in it. */
  pinned = false;

  /** `interval` is in milliseconds. An `urgent` screen jumps the queue; a `terse` one is small. */
  constructor(options) {
    this.#options = options;
    this.node = element("span", "screen", this.#canvas, this.#marks, this.#caption, this.#notice);
    Object.assign(this.#canvas, { width: 160, height: 90 });
    screens.add(this);
  }

  remove() {
    screens.delete(this);
  }

  show(source) {
    if (JSON.stringify(source) === JSON.stringify(this.source)) return;
    this.source = source;
    this.#dueAt = 0;
    this.#blank("");
  }

  /** Drops the picture on show, and any that is on its way: a new privacy zone may be in them. */
  forget() {
    this.source &&= { ...this.source };
    this.#dueAt = 0;
    this.#blank("");
  }

  pin(across, down) {
    this.pinned = true;
    this.#marks.replaceChildren(mark("", across, down, "pinned"));
  }

  /** Its camera's video is playing. Snapshots may come from the same stream, which the daemon would have to decode. */
  get covered() {
    return Boolean(store.video) && store.video.camera === this.source?.camera;
  }

  /** Whether a click means something: the picture may be old, but is not withheld. */
  get hasPicture() {
    return Boolean(this.about) && !this.#refusal;
  }

  get isOld() {
    if (!this.hasPicture) return true;
    return this.source.camera !== undefined && !this.pinned && now() - this.about.time > OLD_AFTER;
  }

  tick() {
    if (!this.source || !isOnShow(this.node)) return;
    if (this.covered) return this.#copyVideo();
    if (store.live && !this.pinned && !this.#fetching && performance.now() >= this.#dueAt) this.#refresh();
    this.node.classList.toggle("old", this.isOld || !store.live);
    write(this.#notice, this.#noticeText());
    write(this.#caption, this.isOld ? "" : this.#captionText());
  }

  #copyVideo() {
    if (performance.now() < this.#dueAt) return;
    this.#dueAt = performance.now() + COPY_MS;
    this.#blank("");
    this.#canvas.getContext("2d").drawImage(store.video.node, 0, 0, this.#canvas.width, this.#canvas.height);
    this.node.classList.remove("old");
    for (const text of [this.#notice, this.#caption]) write(text, "");
  }

  #noticeText() {
    if (this.#refusal) return this.#refusal;
    if (this.about) return this.isOld ? `Not live: ${duration(now() - this.about.time)} old` : "";
    return this.source.camera === undefined ? "No picture yet" : "Waiting for a picture";
  }

  #captionText() {
    const { camera, time, pan, tilt, zoom, preset, targets } = this.about;
    if (this.source.camera === undefined) return `${camera}, ${clockTime(time)}`;
    if (this.pinned) return `Still from ${clockTime(time)}`;
    if (preset !== undefined) return `Preset ${preset}: ${targets.join(", ")}`;
    return pan === undefined ? "Moving" : `pan ${pan.toFixed(1)}° · tilt ${tilt.toFixed(1)}° · ${zoom.toFixed(1)}×`;
  }

  async #refresh() {
    const [source, began] = [this.source, performance.now()];
    const isWanted = () => source === this.source && !this.pinned;
    let wait = this.#options.interval;
    this.#fetching = true;
    try {
      const width = Math.round(this.node.clientWidth * devicePixelRatio);
      const frame = await fetchFrame({ ...source, width, held: this.about?.stamp ?? "" }, this.#options.urgent);
      if (frame?.about.withheld) {
        // While it turns, the last picture may stay until it is too old. A tile asks too seldom to tell when that is.
        if ((this.#options.terse || store.cameras.get(source.camera)?.moving) && !this.isOld) return;
        if (isWanted()) this.#refusal = this.#options.terse ? "Withheld" : asSentence(frame.about.withheld);
      } else if (frame) {
        const bitmap = await createImageBitmap(frame.jpeg);
        if (isWanted()) this.#draw(bitmap, frame.about);
        bitmap.close();
      }
    } catch (error) {
      if (error instanceof Refusal && isWanted()) this.#blank(this.#options.terse ? "No picture" : `No picture. ${may("administer") ? asSentence(error.message) : ""}`);
      wait = Math.max(wait, 1000);
    } finally {
      this.#fetching = false;
      if (source === this.source) this.#dueAt = began + wait;
    }
  }

  #draw(bitmap, about) {
    Object.assign(this.#canvas, { width: bitmap.width, height: bitmap.height });
    this.#canvas.getContext("2d").drawImage(bitmap, 0, 0);
    const marks = (about.marks ?? []).filter(([name]) => (this.source.target ?? name) === name);
    const label = (name) => (marks.length <= MOST_LABELS || name === store.target ? name : "");
    const kind = (name) => (about.targets.includes(name) ? "" : "glimpsed");
    this.#marks.replaceChildren(...marks.map(([name, across, down]) => mark(label(name), across, down, kind(name))));
    this.about = about;
    this.#refusal = "";
    this.tick();
  }

  #blank(refusal) {
    this.#canvas.getContext("2d").reset();
    this.#marks.replaceChildren();
    Object.assign(this, { about: null, pinned: false });
    this.#refusal = refusal;
  }
}

function mark(label, across, down, kind) {
  const node = element("span", `mark ${kind}`, ...(label ? [element("span", "", label)] : []));
  Object.assign(node.style, { left: `${100 * across}%`, top: `${100 * down}%` });
  return node;
}
