// The incidents of a period, newest first.

import { command, read } from "../api.js";
import { button, element, link, note, table, toned } from "../dom.js";
import { address, showPage } from "../router.js";
import { may, now, on, store } from "../store.js";
import { dateAndTime, duration } from "../time.js";
import { adviceFor, headline, shortly } from "../troubles.js";
import { some } from "../words.js";
import { filter, filters, periodOf, WEEK } from "./period.js";

const MOST_ROWS = 300;
const AROUND = 1800;

export async function showIncidents({ query, signal }) {
  const period = periodOf(query, WEEK);
  const { incidents, more } = await read("incidents", { from: period.from, to: query.to });
  const before = store.incidents;
  on("state", () => store.incidents !== before && !query.to && !document.querySelector("#page :is(select:focus, details[open])") && showPage(), signal);
  const fits = ({ camera, kind, is_fault: isFault }) =>
    (!query.camera || camera === query.camera) && (query.kind === "all" || (query.kind ? kind === query.kind : isFault));
  const listed = incidents.filter(fits).reverse();
  const present = (key) => [...new Set([...incidents.map((incident) => incident[key]), query[key]])].filter((value) => value && value !== "all").sort();
  const kinds = [["", "Faults"], ["all", "Faults, steering and pauses"], ...present("kind").map((kind) => [kind, shortly(kind)])];
  const asked = incidents.find((incident) => incident.id === query.id);
  return [
    filters(period, filter("kind", "Kind", kinds, query), filter("camera", "Camera", [["", "All cameras"], ...present("camera")], query)),
    asked ? details(asked) : query.id && note("That incident is not on record in this period."),
    listed.length ? table(["Began", "Lasted", "What happened", "Watched too seldom"], listed.slice(0, MOST_ROWS).map((incident) => row(incident, query))) : note("None in this period."),
    (more || listed.length > MOST_ROWS) && note("Only the latest are listed. Choose a shorter period for the others."),
  ];
}

const lasted = ({ start, end }) => (end ? duration(end - start) : toned("strong", `${duration(Math.max(0, now() - start))} so far`, "bad"));

function row(incident, query) {
  const title = link(headline(incident), address("history/incidents", { ...query, id: incident.id }));
  title.onclick = () => title.closest("#page").scrollTo(0, 0);
  const seen = incident.acknowledged_by ? note(`Acknowledged by ${incident.acknowledged_by}`) : "";
  return [dateAndTime(incident.start), lasted(incident), [title, seen], some(incident.targets) || "–"];
}

function details(incident) {
  const { id, start, end, noticed, times, detail, targets, usual_targets: usual, acknowledged_by: seenBy } = incident;
  const began = noticed ? `It began between ${dateAndTime(start)} and ${dateAndTime(noticed)}` : `It began on ${dateAndTime(start)}`;
  const around = { from: Math.floor(start - AROUND), to: Math.ceil((end ?? now()) + AROUND), at: start };
  const places = [...new Set([...targets, ...usual])].slice(0, 12);
  const acknowledge = button("Acknowledge", async () => (await command("acknowledge", { incident: id })) && showPage());
  const parts = [
    toned("h2", headline(incident), incident.is_fault && !end ? "bad" : undefined),
    element("p", "", `${began}, and ${end ? `ended on ${dateAndTime(end)}` : "goes on"}.`, times > 1 ? ` It came ${times} times.` : ""),
    targets.length && element("p", "", `Watched too seldom: ${targets.join(", ")}.`),
    element("p", "", adviceFor(incident)),
    seenBy ? note(`Acknowledged by ${seenBy} on ${dateAndTime(incident.acknowledged_at)}.`) : incident.is_fault && may("steer") && element("div", "row", acknowledge),
    may("look_back") && element("div", "pair", picture(id, "reference", "As it should look"), picture(id, "present", "As it looked then")),
    may("look_back") && store.layout.keeps_pictures && places.length && element("p", "row", "Pictures of:", ...places.map((target) => link(target, address("history/pictures", { target, ...around })))),
    detail && may("administer") && element("details", "", element("summary", "", "For the installer"), detail),
  ];
  return element("section", "sheet-of-text", ...parts.filter(Boolean));
}

/** Most kinds have none. */
function picture(id, role, caption) {
  const image = Object.assign(element("img"), { src: `api/incidents/${encodeURIComponent(id)}/${role}`, alt: caption });
  const figure = Object.assign(element("figure", "", image, element("figcaption", "muted", caption)), { hidden: true });
  image.onload = () => (figure.hidden = false);
  return figure;
}
