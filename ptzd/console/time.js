// Times by the site's clock, which need not be the browser's.

import { now, store } from "./store.js";

const formats = new Map();

function formatted(unixTime, locale, options) {
  const timeZone = store.layout?.timezone ?? undefined;
  const key = JSON.stringify([locale, options, timeZone]);
  if (!formats.has(key)) formats.set(key, new Intl.DateTimeFormat(locale, { ...options, timeZone }));
  return formats.get(key).format(1000 * unixTime);
}

const timeOfDay = (unixTime) => formatted(unixTime, "en-GB", { timeStyle: "medium" });
const dayOf = (unixTime) => formatted(unixTime, "en-GB", { weekday: "short", day: "numeric", month: "short" }).replace(",", "");
const yearOf = (unixTime) => formatted(unixTime, "en-GB", { year: "numeric" });

/** Like "Sat 3 Oct 03:12:00". */
export const dateAndTime = (unixTime) => [dayOf(unixTime), ...(yearOf(unixTime) === yearOf(now()) ? [] : [yearOf(unixTime)]), timeOfDay(unixTime)].join(" ");

/** With the date unless it is today. */
export const clockTime = (unixTime) => (wallTime(unixTime).slice(0, 10) === wallTime(now()).slice(0, 10) ? timeOfDay(unixTime) : dateAndTime(unixTime));

/** Like "2026-10-03T03:12:00", as a date field has it. */
export const wallTime = (unixTime) => formatted(unixTime, "sv-SE", { dateStyle: "short", timeStyle: "medium" }).replace(" ", "T");

export function unixTimeOf(wall) {
  const asIfUtc = (text) => Date.parse(`${text}Z`) / 1000;
  const corrected = (guess) => guess + asIfUtc(wall) - asIfUtc(wallTime(guess));
  return corrected(corrected(asIfUtc(wall))); // twice, as the first step may pass a change of the clocks
}

export function duration(seconds, decimals = 0) {
  if (seconds === null || seconds === undefined) return "–";
  if (seconds < 100) return `${seconds.toFixed(decimals)} s`;
  if (seconds < 6000) return `${(seconds / 60).toFixed(decimals)} min`;
  return seconds < 3 * 86_400 ? `${(seconds / 3600).toFixed(1)} h` : `${(seconds / 86_400).toFixed(1)} days`;
}
