// A target's long gaps and its incidents: on the slider's line, and as a list.

import { read } from "../api.js";
import { button, element, note } from "../dom.js";
import { dateAndTime, duration } from "../time.js";
import { headline } from "../troubles.js";

const MOST_SHOWN = 200;
const REPORT_SECONDS = 180;

/** Gives the list at once. It fills, and so does the player's line, when the report has come. */
export function troublesOnALine(target, span, player) {
  const list = element("ul", "moments", element("li", "muted", "Loading…"));
  const fill = ({ breaches, incidents }) => {
    const gaps = breaches.filter(({ name }) => name === target).map((gap) => ({ ...gap, kind: "gap", text: `Unwatched for ${duration(gap.seconds)}. ${gap.cause}` }));
    const faults = incidents.filter((incident) => concerns(incident, target)).map((incident) => ({ ...incident, kind: "incident", text: headline(incident) }));
    const moments = [...gaps, ...faults].sort((a, b) => b.start - a.start);
    const rows = moments.slice(0, MOST_SHOWN).map(({ kind, start, text }) => element("li", kind, button(dateAndTime(start), () => player.goTo(start), "plain"), note(text)));
    player.line.replaceChildren(...moments.map((moment) => stretch(moment, span)));
    list.replaceChildren(...(rows.length ? rows : [element("li", "muted", "None in this time.")]));
  };
  read("report", span, REPORT_SECONDS).then(fill, (error) => list.replaceChildren(element("li", "muted", error.message)));
  return element("section", "", element("h2", "", "Gaps and incidents"), list);
}

const concerns = ({ kind, camera, targets, usual_targets: usual }, target) =>
  targets.includes(target) || usual.includes(target) || kind === "not_running" || (kind === "paused" && !camera);

function stretch({ kind, start, end, text }, { from, to }) {
  const share = (time) => Math.min(1, Math.max(0, (time - from) / (to - from)));
  const node = Object.assign(element("span", kind), { title: text });
  Object.assign(node.style, { left: `${100 * share(start)}%`, width: `${100 * (share(end ?? to) - share(start))}%` });
  return node;
}
