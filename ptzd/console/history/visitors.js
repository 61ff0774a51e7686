// The people who were tracked in a period, with their close-ups.

import { read } from "../api.js";
import { element, link, note } from "../dom.js";
import { address, showPage } from "../router.js";
import { may, on, store } from "../store.js";
import { dateAndTime, duration } from "../time.js";
import { DAY, filters, periodOf } from "./period.js";

export async function showVisitors({ query, signal }) {
  const period = periodOf(query, DAY);
  const { visitors, more } = await read("visitors", { from: period.from, to: period.to });
  on("privacy", showPage, signal);
  const setUp = may("administer") ? link("Set that up.", address(store.layout.keeps_pictures ? "setup/following" : "setup/site")) : "";
  return [
    filters(period),
    !visitors.length && note("None in this period. Visitors are kept if the site follows people and keeps pictures. ", setUp),
    element("ul", "gallery", ...visitors.toReversed().map(card)),
    more && note("Only the latest are shown. Choose a shorter period for the others."),
  ];
}

function card({ id, label, start, end, zones, picture, close_up: closeUp }) {
  const source = `api/visitors/${encodeURIComponent(id)}/picture`;
  const image = picture && link(Object.assign(element("img"), { loading: "lazy", src: source, alt: `The ${label} of ${dateAndTime(start)}` }), source);
  const stay = [label, duration(end - start), ...(zones ?? [])].join(" · ");
  return element("li", "", image || element("span", "blank", closeUp ? "The picture is not kept" : "No close-up"), element("strong", "", dateAndTime(start)), note(stay));
}
