// Live video over a screen. Whenever there is none, the screen's snapshots show, with the reason.

import { request, withQuery } from "../api.js";
import { element, isOnShow, pause } from "../dom.js";

const RETRY_MS = 2000;
const SILENCE_MS = 5000;
const STALL_MS = 1500;
const MOST_BEHIND = 0.5;
const LITTLE_BEHIND = 0.12;
const KEPT_SECONDS = 15;
const MOST_WAITING = 400;
/** An iPhone has only the second, which also needs remote playback to be off. */
const Source = window.MediaSource ?? window.ManagedMediaSource;

export class Video {
  node = element("video");
  /** Why there is none. */
  reason = "";
  #camera = null;
  #connection = null;
  #codec = "";
  #header = null;
  #player = null;
  #shownAt = -Infinity;

  constructor() {
    Object.assign(this.node, { muted: true, playsInline: true, disableRemotePlayback: true });
    const noteFrame = () => {
      if (this.#player) this.#shownAt = performance.now();
      this.node.requestVideoFrameCallback(noteFrame);
    };
    this.node.requestVideoFrameCallback?.(noteFrame);
  }

  get isPlaying() {
    return performance.now() - this.#shownAt < STALL_MS;
  }

  /** To be called often. Null, or being out of sight, ends the connection. */
  want(camera) {
    const wanted = isOnShow(this.node) ? camera : null;
    this.node.classList.toggle("playing", this.isPlaying);
    if (wanted === this.#camera) return;
    this.#camera = wanted;
    this.#connection?.abort();
    this.#stop("");
    if (wanted !== null) this.#follow(wanted, (this.#connection = new AbortController()).signal);
  }

  async #follow(camera, signal) {
    if (!Source || !this.node.requestVideoFrameCallback) return this.#stop("this browser cannot play it");
    while (!signal.aborted) {
      const silence = new AbortController();
      let timer = setTimeout(() => silence.abort(), SILENCE_MS);
      try {
        const path = withQuery("console/video", { camera });
        for await (const [kind, content] of records(await opened(path, AbortSignal.any([signal, silence.signal])))) {
          if (signal.aborted) break;
          clearTimeout(timer);
          timer = setTimeout(() => silence.abort(), SILENCE_MS);
          this.#take(kind, content);
        }
      } catch {
        // It is tried again.
      }
      clearTimeout(timer);
      silence.abort();
      if (!signal.aborted) this.#stop(this.reason);
      await pause(RETRY_MS);
    }
  }

  #take(kind, content) {
    if (kind === "N") this.#stop(new TextDecoder().decode(content));
    if (kind === "C") this.#codec = `video/mp4; codecs="${new TextDecoder().decode(content)}"`;
    if (kind === "H") {
      this.#stop("");
      this.#header = content;
    }
    if (kind !== "F") return;
    if (!Source.isTypeSupported(this.#codec)) return this.#stop("this browser cannot play it");
    this.reason = "";
    this.#player ??= new Player(this.node, this.#codec, this.#header);
    this.#player.add(content);
  }

  /** All that was buffered goes too, as it may be withheld for privacy. */
  #stop(reason) {
    this.reason = reason;
    this.#shownAt = -Infinity;
    this.node.classList.remove("playing");
    this.#player?.close();
    this.#player = null;
  }
}

class Player {
  #video;
  #buffer = null;
  #waiting;

  constructor(video, codec, header) {
    const source = new Source();
    [this.#video, this.#waiting] = [video, [header]];
    video.src = URL.createObjectURL(source);
    source.addEventListener("sourceopen", () => {
      if (!this.#waiting) return;
      this.#buffer = source.addSourceBuffer(codec);
      this.#buffer.mode = "sequence"; // frames that were skipped leave no hole
      this.#buffer.onupdateend = () => this.#feed();
      this.#feed();
    }, { once: true });
  }

  /** Throws once the player has failed, so that the stream starts again. */
  add(fragment) {
    if (this.#video.error || this.#waiting.length > MOST_WAITING) throw new Error("the player has failed");
    this.#waiting.push(fragment);
    this.#feed();
  }

  close() {
    this.#waiting = null;
    URL.revokeObjectURL(this.#video.src);
    this.#video.removeAttribute("src");
    this.#video.load();
  }

  #feed() {
    const [video, buffer] = [this.#video, this.#buffer];
    if (!this.#waiting || !buffer || buffer.updating || video.error) return;
    if (buffer.buffered.length) this.#keepUp(buffer.buffered.end(buffer.buffered.length - 1));
    if (buffer.buffered.length && video.currentTime - buffer.buffered.start(0) > 2 * KEPT_SECONDS) {
      buffer.remove(0, video.currentTime - KEPT_SECONDS);
    } else if (this.#waiting.length) {
      buffer.appendBuffer(this.#waiting.shift());
    }
  }

  #keepUp(end) {
    const video = this.#video;
    const behind = end - video.currentTime;
    if (behind > MOST_BEHIND && !video.seeking && this.#waiting.length < 2) video.currentTime = end - LITTLE_BEHIND / 2;
    video.playbackRate = behind > LITTLE_BEHIND ? 1.25 : 1;
    if (video.paused) video.play().catch(() => {});
  }
}

/** Resolves to a reader of bytes. A WebSocket takes none of a browser's six connections, but a proxy may refuse one. */
async function opened(path, signal) {
  const socket = new WebSocket(new URL(`api/${path}`, location.href).href.replace("http", "ws"));
  socket.binaryType = "arraybuffer";
  signal.addEventListener("abort", () => socket.close());
  const isWorking = new Promise((resolve) => {
    socket.addEventListener("message", () => resolve(true));
    socket.addEventListener("close", () => resolve(false));
  });
  const messages = new ReadableStream({
    start(stream) {
      socket.onmessage = ({ data }) => stream.enqueue(new Uint8Array(data));
      socket.onclose = () => stream.close();
      signal.addEventListener("abort", () => {
        socket.onmessage = socket.onclose = null;
        stream.error(signal.reason);
      });
    },
  });
  return ((await isWorking) ? messages : (await request(path, { signal })).body).getReader();
}

/** Each is a letter, a length of four bytes, and that many bytes. */
async function* records(reader) {
  let bytes = new Uint8Array();
  for (let read = await reader.read(); !read.done; read = await reader.read()) {
    const joined = new Uint8Array(bytes.length + read.value.length);
    joined.set(bytes);
    joined.set(read.value, bytes.length);
    bytes = joined;
    while (bytes.length >= 5) {
      const end = 5 + new DataView(bytes.buffer, bytes.byteOffset).getUint32(1);
      if (bytes.length < end) break;
      yield [String.fromCharCode(bytes[0]), bytes.subarray(5, end)];
      bytes = bytes.subarray(end);
    }
  }
}
