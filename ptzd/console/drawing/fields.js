// The fields that every kind of target has.

import { movesADay } from "../words.js";

const DETAILS = [
  [25, "Detect: someone is there"],
  [62.5, "Observe: what they wear and do"],
  [125, "Recognise: someone you know"],
  [250, "Identify: a stranger"],
];

/** Its hint says what the gap costs in wear, beside what the cameras do now. */
export function gapField(value, cameras = []) {
  const present = cameras.slice(0, 3).map((camera) => ` ${camera} now makes ${movesADay(camera)}.`).join("");
  const hint = ({ gap }) => (gap > 0 ? `Coming back that often takes about ${Math.round(86_400 / gap).toLocaleString("en")} moves a day, and as many for each other stop on the way.${present}` : "");
  return { name: "gap", label: "Longest gap, in seconds", type: "number", min: 1, required: true, value, hint };
}

export function detailField(value = DETAILS[0][0]) {
  const isUsual = DETAILS.some(([density]) => density === value);
  return { name: "density", label: "Detail", type: "number", value, options: isUsual ? DETAILS : [...DETAILS, [value, `${value} pixels a metre`]] };
}
