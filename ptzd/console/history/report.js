// How well each place was watched in a period.

import { read } from "../api.js";
import { button, element, link, note, table, toned } from "../dom.js";
import { address } from "../router.js";
import { may, store } from "../store.js";
import { dateAndTime, duration } from "../time.js";
import { headline } from "../troubles.js";
import { counted, percent } from "../words.js";
import { filters, periodOf, WEEK } from "./period.js";

const MOST_ROWS = 500;
const REPORT_SECONDS = 180;

export async function showReport({ query }) {
  const asked = periodOf(query, WEEK);
  const { period, places, breaches, incidents } = await read("report", { from: asked.from, to: asked.to }, REPORT_SECONDS);
  const bar = filters(asked, button("Print", () => print()));
  if (period.to <= period.from) return [bar, note("Nothing is on record for this period.")];
  const faults = incidents.filter((incident) => incident.is_fault);
  const ran = period.not_running >= 1 ? `ptzd was not running for ${duration(period.not_running)} of it.` : "ptzd ran for all of it.";
  const worstFirst = places.toSorted((a, b) => b.breaches - a.breaches || (b.blind ?? 0) - (a.blind ?? 0));
  return [
    bar,
    element("h2", "", `${store.layout.name}: ${dateAndTime(period.from)} to ${dateAndTime(period.to)}`),
    element("p", "", `The record covers ${duration(period.to - period.from)}. ${ran} It has ${counted(faults.length, "fault")} and ${counted(breaches.length, "gap")} over a limit.`),
    ...period.notes.map((text) => note(text)),
    ...section("Places", ["Place", "In view", "Unwatched", "Off, or not yet added", "Longest gap", "Limit", "Gaps over the limit"], worstFirst, (place) => placeRow(place, period)),
    ...section("Gaps over a limit", ["Place", "From", "Unwatched for", "Why"], breaches, ({ name, start, seconds, cause }) => [name, dateAndTime(start), duration(seconds, 1), cause]),
    ...section("Faults", ["Began", "Lasted", "What happened"], faults, faultRow),
  ];
}

function section(title, headings, entries, row) {
  const rest = entries.length > MOST_ROWS && note(`${counted(entries.length - MOST_ROWS, "more row")} did not fit. The command ptzd report lists them all.`);
  return entries.length ? [element("h2", "", title), table(headings, entries.slice(0, MOST_ROWS).map(row)), rest] : [];
}

function placeRow(place, { from, to }) {
  const { name, blind, why, removed, assumed, breaches } = place;
  const remarks = [
    removed && `No longer watched, since ${dateAndTime(removed)}.`,
    blind > 0 && `${percent(blind)} of it is blind, and not counted.`,
    assumed >= 1 && `${duration(assumed)} of the time in view is only assumed.`,
    (blind > 0 || !place.watched) && why,
  ];
  const title = may("look_back") && store.layout.keeps_pictures ? link(name, address("history/pictures", { target: name, from: Math.floor(from), to: Math.ceil(to) })) : name;
  const times = [place.watched, place.unwatched, place.switched_off].map((seconds) => (seconds < 0.5 ? "–" : duration(seconds, 1)));
  return [[title, note(remarks.filter(Boolean).join(" "))], ...times, duration(place.worst_gap, 1), duration(place.max_gap, 1), toned("span", `${breaches}`, breaches ? "bad" : undefined)];
}

const faultRow = (incident) => [
  dateAndTime(incident.start),
  incident.end ? duration(incident.end - incident.start) : "It goes on",
  link(headline(incident), address("history/incidents", { id: incident.id, from: Math.floor(incident.start) })),
];
