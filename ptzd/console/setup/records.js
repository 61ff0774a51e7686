// The record of who did what, and the daemon's latest events.

import { read, withQuery } from "../api.js";
import { element, keyedList, link, note, table, toned, write } from "../dom.js";
import { filter, filters, periodOf, WEEK } from "../history/period.js";
import { changeQuery } from "../router.js";
import { on, store } from "../store.js";
import { dateAndTime } from "../time.js";
import { sentence } from "../words.js";

const MOST_ROWS = 500;
const KINDS = [["", "Everything"], ["change", "Changes"], ["steering", "Steering"], ["login", "Logins"], ["history", "Looks into the history"]];

export async function showActivity({ query }) {
  const period = periodOf(query, WEEK);
  const asked = { from: period.from, to: query.to, kind: query.kind, text: query.text };
  const { activity, more } = await read("activity", asked);
  const search = Object.assign(element("input"), { type: "search", placeholder: "A user, a camera…", ariaLabel: "Search", value: query.text ?? "" });
  search.onchange = () => changeQuery({ text: search.value.trim() });
  const exported = link("Export CSV", `api/${withQuery("activity", { ...asked, format: "csv" })}`, "button");
  return [
    filters(period, filter("kind", "Kind", KINDS, query), search, exported),
    activity.length ? table(["When", "Who", "What", "Details"], activity.slice(-MOST_ROWS).reverse().map(row)) : note("Nothing in this period."),
    (more || activity.length > MOST_ROWS) && note("Only the latest are listed. The export has the others."),
  ];
}

function row({ time, until, times, user, address, kind, action, subject, details, refused }) {
  const what = [kind === "history" ? "look into the history" : action.replaceAll("_", " "), subject].filter(Boolean).join(": ");
  const given = Object.entries(details).map(([key, value]) => `${key}: ${typeof value === "string" ? value : JSON.stringify(value)}`);
  const repeats = times > 1 ? note(`${times} times, until ${dateAndTime(until)}`) : "";
  return [[dateAndTime(time), repeats], [user, note(address)], [what, refused ? toned("p", `Refused: ${refused}`, "bad") : ""], note(given.join(", ").slice(0, 300))];
}

export function showLog({ signal }) {
  const list = Object.assign(element("ul"), { id: "events" });
  const show = keyedList(list, (key) => {
    const [event, text] = [JSON.parse(key), element("span")];
    write(text, (event.warning ? "▲ " : "") + sentence(event), event.warning ? "bad" : undefined);
    return { node: element("li", "", element("span", "muted", dateAndTime(event.time)), text) };
  });
  const refresh = () => show(store.events.map((event) => JSON.stringify(event)).reverse());
  refresh();
  on("events", refresh, signal);
  return [note("The latest events, for the installer."), list];
}
