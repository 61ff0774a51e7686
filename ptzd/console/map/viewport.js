// Which part of the site is on show, and the gestures that change it.

import { isPlainKey } from "../dom.js";

const DRAG_PIXELS = 5;
const KEY_PIXELS = 40;
const SCALES = [0.0005, 400];
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const ZOOMS = { "+": 1.5, "=": 1.5, "-": 1 / 1.5 };

export class Viewport {
  width = 1;
  height = 1;
  /** Pixels per metre. */
  scale = 1;
  centre = [0, 0];
  /** Whether the user has chosen this view. */
  moved = false;

  constructor(onChange) {
    this.onChange = onChange;
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.centre[0]) * this.scale, this.height / 2 - (y - this.centre[1]) * this.scale];
  }

  toSite([left, top]) {
    return [this.centre[0] + (left - this.width / 2) / this.scale, this.centre[1] - (top - this.height / 2) / this.scale];
  }

  shows([left, top], margin = 0) {
    return left > -margin && top > -margin && left < this.width + margin && top < this.height + margin;
  }

  fit(points) {
    const spans = [0, 1].map((axis) =>
      points.reduce(([low, high], point) => [Math.min(low, point[axis]), Math.max(high, point[axis])], [Infinity, -Infinity]),
    );
    if (points.length) {
      const room = [this.width - 90, this.height - 70];
      this.centre = spans.map(([low, high]) => (low + high) / 2);
      this.scale = Math.min(...spans.map(([low, high], axis) => Math.max(room[axis], 50) / Math.max(high - low, 20)));
    }
    this.moved = false;
    this.onChange();
  }

  drag(right, down) {
    this.centre = [this.centre[0] - right / this.scale, this.centre[1] + down / this.scale];
    this.moved = true;
    this.onChange();
  }

  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const anchor = this.toSite(about);
    this.scale = Math.min(SCALES[1], Math.max(SCALES[0], this.scale * factor));
    const [left, top] = this.toScreen(anchor);
    this.drag(about[0] - left, about[1] - top);
  }
}

/** Drag, pinch, wheel and keys. A press that does not travel is a click. `grab` may give a function that takes the drag. */
export function attachGestures(node, view, onClick, grab) {
  const fingers = new Map();
  let [travelled, moveGrabbed] = [0, null];
  const at = (event) => {
    const box = node.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  node.onpointerdown = (event) => {
    if (event.button !== 0) return;
    node.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    moveGrabbed = grab(at(event), event.pointerType === "touch");
    fingers.set(event.pointerId, at(event));
  };
  node.onpointermove = (event) => {
    const [before, here] = [fingers.get(event.pointerId), at(event)];
    if (!before) return;
    fingers.set(event.pointerId, here);
    travelled += apart(before, here);
    const other = [...fingers.values()].find((finger) => finger !== here);
    if (other) view.zoom(apart(here, other) / Math.max(1, apart(before, other)), other);
    else if (travelled > DRAG_PIXELS && moveGrabbed) moveGrabbed(here);
    else if (travelled > DRAG_PIXELS) view.drag(here[0] - before[0], here[1] - before[1]);
  };
  node.onpointerup = node.onpointercancel = (event) => fingers.delete(event.pointerId);
  node.onclick = (event) => travelled <= DRAG_PIXELS && onClick(at(event), event.pointerType === "touch");
  node.onwheel = (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), at(event));
  };
  node.onkeydown = (event) => {
    if (!isPlainKey(event)) return;
    const step = event.shiftKey ? 4 : KEY_PIXELS;
    if (event.key in ARROWS) view.drag(...ARROWS[event.key].map((sign) => sign * step));
    else if (event.key in ZOOMS) view.zoom(ZOOMS[event.key]);
    else if (event.key === "Enter") onClick([view.width / 2, view.height / 2], false);
    else return;
    event.preventDefault();
  };
}
