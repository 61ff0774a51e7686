// Directions on a panorama, and boxes of them, in degrees.

const RADIANS = Math.PI / 180;
const LEAST_SIZE = 0.2;

const stretch = (tilt) => 1 / Math.max(0.05, Math.cos(tilt * RADIANS));
const rounded = (degrees) => Number(degrees.toFixed(2));
export const clamp = (value, [low, high]) => Math.min(high, Math.max(low, value));

/** Half the picture's width and height, zoomed out. */
const halfField = (camera) => camera.half_picture.map((half) => Math.atan(half) / RADIANS);

/** What a camera can take in. An endless one runs on past the seam, so that a box can lie across that. */
export function windowOf(camera) {
  const [across, up] = halfField(camera);
  const [left, right] = camera.pan ? [camera.pan[0] - across, camera.pan[1] + across] : [-180, 200];
  return { left, right, top: Math.min(90, camera.tilt[1] + up), bottom: Math.max(-90, camera.tilt[0] - up) };
}

export function boxBetween([pan, tilt], [otherPan, otherTilt]) {
  const middle = [(pan + otherPan) / 2, (tilt + otherTilt) / 2];
  const size = [Math.abs(pan - otherPan) / stretch(middle[1]), Math.abs(tilt - otherTilt)];
  const turn = middle[0] - 360 * Math.round(middle[0] / 360);
  return { pan: rounded(turn), tilt: rounded(middle[1]), size: size.map((side) => rounded(Math.max(LEAST_SIZE, side))) };
}

/** On the turn of the circle that lies in the window. */
export function edgesOf({ pan, tilt, size }, window) {
  const half = (size[0] * stretch(tilt)) / 2;
  const turns = Math.ceil((window.left - (pan - half)) / 360);
  const middle = pan + 360 * (pan + 360 * turns > window.right ? turns - 1 : turns);
  return { left: middle - half, right: middle + half, top: tilt + size[1] / 2, bottom: tilt - size[1] / 2 };
}

/** At which a box just fits in the picture, with a little to spare for the head's error. */
export function mostZoom(camera, { size }) {
  const room = (axis) => (camera.half_picture[axis] * (1 - camera.margin)) / Math.tan((0.56 * size[axis] + 0.3) * RADIANS);
  return Math.floor(10 * clamp(Math.min(room(0), room(1)), [1, camera.zoom])) / 10;
}

/** The pose nearest to facing a direction. */
export function poseFor(camera, { pan, tilt }, zoom) {
  const middle = camera.pan ? (camera.pan[0] + camera.pan[1]) / 2 : 0;
  const turn = pan - 360 * Math.round((pan - middle) / 360);
  return { pan: camera.pan ? clamp(turn, camera.pan) : turn, tilt: clamp(tilt, camera.tilt), zoom };
}

/** The edge of the picture at a pose, as an unbroken line of pans and tilts. */
export function outlineOf(camera, [pan, tilt, zoom]) {
  const shares = [-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75];
  const edge = [(s) => [s, 1], (s) => [1, -s], (s) => [-s, -1], (s) => [-1, s]].flatMap((side) => shares.map(side));
  const [sin, cos] = [Math.sin(tilt * RADIANS), Math.cos(tilt * RADIANS)];
  let before = 0;
  return [...edge, edge[0]].map(([across, upward]) => {
    const [right, up] = [(across * camera.half_picture[0]) / zoom, (upward * camera.half_picture[1]) / zoom];
    const [level, rise] = [cos - up * sin, sin + up * cos];
    const turn = Math.atan2(right, level) / RADIANS;
    before = turn - 360 * Math.round((turn - before) / 360);
    return [pan + before, Math.atan2(rise, Math.hypot(right, level)) / RADIANS];
  });
}
