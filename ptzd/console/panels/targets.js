// The targets as a list, with those in trouble first. It is also the keyboard's way to select one.

import { byId, element, keyedList, write } from "../dom.js";
import { on, select, standingOf, store } from "../store.js";
import { targetStatus } from "../words.js";

const MOST_ROWS = 50;
const RANKS = { overdue: 0, unseen: 1 };

export function startTargets() {
  const showRows = keyedList(byId("targets"), row);
  const show = () => {
    const wanted = byId("find").value.trim().toLowerCase();
    const ranked = [[], [], []];
    for (const name of store.layout.targets.keys()) {
      if (name.toLowerCase().includes(wanted)) ranked[RANKS[standingOf(name).kind] ?? 2].push(name);
    }
    const names = ranked.flat();
    showRows(names.slice(0, MOST_ROWS));
    const more = names.length > MOST_ROWS ? `${names.length - MOST_ROWS} more. Type to find one.` : "";
    write(byId("more-targets"), names.length ? more : "None.");
  };
  on("state selection", show);
  byId("find").oninput = show;
  byId("lists").onchange = ({ target: { value } }) => {
    byId("target-list").hidden = byId("find").hidden = value !== "targets";
    byId("tours").hidden = value !== "tours";
  };
  byId("lists").querySelector("input").checked = true; // a reload may have restored another
}

function row(name) {
  const [fill, status] = [element("span"), element("span", "status clipped")];
  const button = element("button", "", element("span", "clipped", name), element("span", "gauge", fill), status);
  button.title = name;
  button.onclick = () => {
    select({ target: name });
    byId("card").scrollIntoView({ block: "nearest" });
  };
  const update = () => {
    const [words, tone] = targetStatus(name);
    write(status, words, tone);
    write(fill, "", tone);
    fill.style.width = `${Math.round(100 * standingOf(name).used)}%`;
    button.setAttribute("aria-pressed", name === store.target);
  };
  return { node: element("li", "", button), update };
}
