// The period that a page is about, and its other filters. They are kept in its address.

import { button, choice, element } from "../dom.js";
import { ask } from "../forms.js";
import { Refusal } from "../api.js";
import { changeQuery } from "../router.js";
import { now } from "../store.js";
import { dateAndTime, unixTimeOf, wallTime } from "../time.js";

export const [HOUR, DAY, WEEK] = [3600, 86_400, 604_800];
const LATELY = new Map([[HOUR, "The last hour"], [DAY, "The last 24 hours"], [WEEK, "The last 7 days"], [30 * DAY, "The last 30 days"]]);
const LATEST_TIME = 1e11;

const asTime = (text) => (Number(text) > 0 && Number(text) < LATEST_TIME ? Number(text) : null);

/** `last` is null for one between chosen times. */
export function periodOf(query, usual) {
  const [from, to] = [asTime(query.from), asTime(query.to) ?? Math.ceil(now())];
  const last = from ? null : LATELY.has(Number(query.last)) ? Number(query.last) : usual;
  return { from: from ?? to - last, to, last };
}

/** A row of filters, which starts with the period. */
export function filters(period, ...others) {
  const chosen = period.last ? [] : [["", `${dateAndTime(period.from)} to ${dateAndTime(period.to)}`]];
  const lately = Object.assign(choice([...chosen, ...LATELY], period.last ?? ""), { ariaLabel: "Period" });
  lately.onchange = () => changeQuery({ last: lately.value, from: null, to: null, at: null, id: null });
  return element("div", "row filters", lately, button("Choose times", () => askForTimes(period)), ...others);
}

export function filter(key, label, options, query) {
  const node = Object.assign(choice(options, query[key] ?? ""), { ariaLabel: label });
  node.onchange = () => changeQuery({ [key]: node.value, id: null, at: null });
  return node;
}

function askForTimes(period) {
  const field = (name, label) => ({ name, label, type: "datetime-local", required: true, value: wallTime(period[name]).slice(0, 16) });
  const submit = (values) => {
    const [from, to] = [values.from, values.to].map(unixTimeOf);
    if (from >= to) throw new Refusal("From must come before To.");
    changeQuery({ from, to, last: null, at: null, id: null });
  };
  ask({ title: "Choose a period", intro: "Times are by the site's clock.", fields: [field("from", "From"), field("to", "To")], action: "Show", submit });
}
