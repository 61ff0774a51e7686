// A slider through a target's pictures, which also plays them as a time-lapse.

import { button, element, link, pause, write } from "../dom.js";
import { noteInQuery } from "../router.js";
import { dateAndTime, wallTime } from "../time.js";

const FRAME_MS = 125;
const LOAD_MS = 10_000;
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 };

export class Player {
  /** Holds the picture, for whatever is drawn over it. */
  frame = element("div", "frame");
  /** Runs along the slider, for the gaps and the incidents. */
  line = element("div", "line");
  #caption = element("p");
  #slider = element("input");
  #play = button("Play", () => this.#togglePlaying(), "primary");
  #download = link("Download", "", "button");
  #options;
  #wanted = 0;
  #loading = null;
  #playing = null;

  /** `span` is the time that the slider runs through. */
  constructor(options) {
    const { span, signal } = (this.#options = options);
    Object.assign(this.#slider, { type: "range", min: span.from, max: span.to, step: "any", ariaLabel: "Time" });
    this.#slider.oninput = () => this.goTo(Number(this.#slider.value));
    this.#slider.onkeydown = (event) => {
      if (!(event.key in STEPS)) return;
      event.preventDefault();
      this.#step(STEPS[event.key]);
    };
    const stepper = (sign, label, steps) => Object.assign(button(sign, () => this.#step(steps), "icon"), { ariaLabel: label });
    const ends = element("div", "row spread muted", ...[span.from, span.to].map((time) => element("small", "", dateAndTime(time))));
    const controls = element("div", "row", stepper("‹", "The picture before", -1), this.#play, stepper("›", "The picture after", 1), this.#caption, this.#download);
    this.frame.append(element("img"));
    this.node = element("div", "player", this.frame, element("div", "timeline", this.line, this.#slider, ends), controls);
    signal.addEventListener("abort", () => this.#stop());
  }

  /** Shows the picture that is nearest to a time. */
  goTo(time) {
    const distances = this.#options.pictures.map((picture) => Math.abs(picture.time - time));
    this.#stop();
    this.#show(distances.indexOf(Math.min(...distances)));
  }

  #step(steps) {
    this.#stop();
    this.#show(this.#wanted + steps);
  }

  async #togglePlaying() {
    if (this.#playing) return this.#stop();
    const [run, last] = [(this.#playing = {}), this.#options.pictures.length - 1];
    write(this.#play, "Stop");
    for (let index = this.#wanted < last ? this.#wanted + 1 : 0; this.#playing === run && index <= last; index += 1) {
      await Promise.all([this.#show(index), pause(FRAME_MS)]);
    }
    if (this.#playing === run) this.#stop();
  }

  #stop() {
    this.#playing = null;
    write(this.#play, "Play");
  }

  /** One picture is fetched at a time, and those that the slider has passed meanwhile are skipped. */
  #show(index) {
    const { pictures } = this.#options;
    this.#wanted = Math.min(pictures.length - 1, Math.max(0, index));
    this.#slider.value = pictures[this.#wanted].time;
    this.#slider.ariaValueText = dateAndTime(pictures[this.#wanted].time);
    this.#loading ??= this.#catchUp().finally(() => (this.#loading = null));
    return this.#loading;
  }

  async #catchUp() {
    const { pictures, signal } = this.#options;
    let shown = null;
    while (shown !== this.#wanted && !signal.aborted) await this.#load(pictures[(shown = this.#wanted)]);
    setTimeout(() => shown === this.#wanted && !signal.aborted && noteInQuery({ at: pictures[shown].time }), 2 * FRAME_MS);
  }

  /** The caption changes with the picture, so that it never dates another one. */
  async #load({ time, camera, doubted }) {
    const { path, target } = this.#options;
    const image = Object.assign(element("img"), { src: `api/${path}/picture?at=${time}`, alt: `${target}, ${dateAndTime(time)}`, draggable: false });
    const isLoaded = await Promise.race([image.decode().then(() => true, () => false), pause(LOAD_MS)]);
    const doubt = doubted ? ". The camera may have pointed wrong, or been covered" : "";
    image.classList.toggle("missing", !isLoaded);
    this.frame.querySelector("img").replaceWith(image);
    write(this.#caption, `${dateAndTime(time)}, ${camera}${isLoaded ? doubt : ". This picture did not come"}`, doubted || !isLoaded ? "bad" : "none");
    Object.assign(this.#download, { href: image.src, download: `${target} ${wallTime(time).replace("T", " ").replaceAll(":", "-")}.jpg` });
  }
}
