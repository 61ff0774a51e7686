// One target's pictures through time.

import { read } from "../api.js";
import { element, link, note } from "../dom.js";
import { address, showPage } from "../router.js";
import { may, on, store } from "../store.js";
import { changeFinder } from "./changes.js";
import { DAY, filter, filters, periodOf } from "./period.js";
import { Player } from "./player.js";
import { troublesOnALine } from "./timeline.js";

export async function showPictures({ query, signal }) {
  const names = [...new Set([...store.layout.targets.keys(), ...(await read("console/pictured")), query.target].filter(Boolean))];
  const [target, period] = [query.target ?? names[0], periodOf(query, DAY)];
  if (target === undefined) return [note("The site has no target yet.")];
  const path = `targets/${encodeURIComponent(target)}`;
  const { pictures, more } = await read(`${path}/pictures`, { from: period.from, to: period.to });
  const bar = filters(period);
  bar.prepend(filter("target", "Target", names, { target }));
  on("privacy", showPage, signal);
  if (!pictures.length) return [bar, whyNone()];

  // The line starts with the first picture, or a new site's would all lie at its end.
  const span = { from: Math.max(period.from, pictures[0].time - 1), to: more ? pictures.at(-1).time : period.to };
  const player = new Player({ target, path, pictures, span, signal });
  const troubles = troublesOnALine(target, span, player);
  player.goTo(Number(query.at) || span.to);
  return [
    bar,
    more && note(`These are the first ${pictures.length.toLocaleString("en")} pictures. Choose a shorter period for the later ones.`),
    element("div", "beside", player.node, element("div", "column", changeFinder(path, span, player), troubles)),
  ];
}

function whyNone() {
  if (store.layout.keeps_pictures) return note("There is no picture of this target in this period.");
  return note("This site keeps no pictures. ", may("administer") ? link("Switch that on.", address("setup/site")) : "An admin can switch that on.");
}
