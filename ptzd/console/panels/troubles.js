// The incidents that last, and the latest that have ended: on the watching screen, and behind the header's summary.

import { call, command } from "../api.js";
import { openViews } from "../cameras/views.js";
import { button, byId, element, keyedList, write } from "../dom.js";
import { confirm, leavingLink } from "../forms.js";
import { address } from "../router.js";
import { may, now, on, store } from "../store.js";
import { clockTime, dateAndTime, duration } from "../time.js";
import { adviceFor, headline, sufferers, troubles } from "../troubles.js";
import { some } from "../words.js";

const MOST_ROWS = 40;
const MOST_IN_THE_DIALOG = 200;
const SEEN_IN_VIEWS = ["covered", "blurred", "frozen", "turned", "not_turning", "references_lost", "view_failed"];

const keyOf = (incident) => incident.id ?? JSON.stringify([incident.camera, incident.kind]);

export function startTroubles() {
  let known = new Map();
  const [showPanel, showDialog] = ["troubles", "problem-list"].map((id) => keyedList(byId(id), (key) => row(() => known.get(key))));
  const show = () => {
    const pauses = store.incidents.filter((incident) => incident.kind === "paused" && !incident.end);
    const ended = store.incidents.filter((incident) => incident.is_fault && incident.end).reverse();
    const lasting = [...troubles(), ...pauses];
    known = new Map([...lasting, ...ended].map((incident) => [keyOf(incident), incident]));
    showPanel([...known.keys()].slice(0, MOST_ROWS));
    showDialog(byId("problems").open ? lasting.slice(0, MOST_IN_THE_DIALOG).map(keyOf) : []);
    write(byId("no-troubles"), known.size > MOST_ROWS ? `${known.size - MOST_ROWS} more.` : known.size ? "" : "None just now.");
  };
  on("state", show);
  byId("summary").onclick = () => {
    if (!store.live) return;
    byId("problems").showModal();
    show();
  };
}

function row(current) {
  const [title, when, places, advice] = [element("strong"), element("p", "muted"), element("p"), element("p")];
  const { id, kind, camera, start, detail } = current();
  const acknowledge = button("Acknowledge", () => command("acknowledge", { incident: id }));
  const remedies = element("span", "row", ...remediesFor(kind, camera));
  const actions = element("div", "row", acknowledge, remedies);
  if (id) actions.append(leavingLink("Details", address("history/incidents", { id, from: Math.floor(start) })));
  const update = () => {
    const incident = current();
    const { end, is_fault: isFault, acknowledged_by: seenBy } = incident;
    const since = !incident.start ? "" : `Since ${incident.noticed ? "about " : ""}${clockTime(incident.start)}, for ${duration(Math.max(0, now() - incident.start))}.`;
    const suffering = end ? incident.targets : sufferers(incident);
    write(title, (isFault && !end ? "▲ " : "") + headline(incident), end ? "plain" : isFault ? "bad" : "soon");
    write(when, (end ? `${dateAndTime(incident.start)}, for ${duration(end - incident.start)}.` : since) + (seenBy ? ` Acknowledged by ${seenBy}.` : ""));
    write(places, suffering.length ? `${end ? "Watched too seldom" : "Not watched"}: ${some(suffering)}.` : end ? "" : usualPlaces(incident));
    write(advice, end ? "" : (adviceFor(incident) ?? ""));
    acknowledge.hidden = !(id && isFault && may("steer")) || Boolean(seenBy || end);
    remedies.hidden = actions.hidden = Boolean(end);
  };
  const forInstaller = detail && may("administer") ? [element("details", "", element("summary", "", "For the installer"), detail)] : [];
  remedies.append(...forInstaller);
  return { node: element("li", "", title, when, places, advice, actions), update };
}

const usualPlaces = ({ usual_targets: names }) => (names.length ? `Its places: ${some(names)}. None is overdue.` : "");

function remediesFor(kind, camera) {
  const remedies = SEEN_IN_VIEWS.includes(kind) ? [button("Views", () => openViews(camera))] : [];
  if (!may("administer")) return remedies;
  if (["zones_unconfirmed", "privacy_lost"].includes(kind)) remedies.push(button("Confirm the zones", confirmZones));
  if (kind === "replaced") remedies.push(button("Sweep", () => command("sweep", { camera })), button("It points as before", () => acceptCamera(camera)));
  if (["login_refused", "misconfigured", "privacy_orphaned"].includes(kind)) remedies.push(leavingLink("Cameras", address("setup/cameras")));
  return remedies;
}

function confirmZones() {
  const intro = "Do this only if every privacy zone is drawn, and covers what it should. All cameras then show pictures again.";
  confirm("Are the privacy zones right?", intro, "Confirm", () => call("confirm_privacy"));
}

function acceptCamera(name) {
  const intro = "Its boxes and privacy zones then stay as they are. If you are not sure, sweep it, and ptzd moves them.";
  confirm(`Does the new ${name} point as the old one did?`, intro, "It does", () => call("accept_camera", { name }));
}
