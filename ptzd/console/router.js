// The screens and their addresses, like #/history/pictures?target=gate.
//
// A page is {title, right, show}. `show` takes {query, signal} and resolves to its nodes.
// The signal is aborted when the page is left.

import { asSentence, Refusal, withQuery } from "./api.js";
import { button, byId, element, link, note, toned } from "./dom.js";
import { may, on, select, store } from "./store.js";

let screens = {};
let leaving = new AbortController();
let shownPath = null;

export function startRouter(pagesByScreen) {
  screens = pagesByScreen;
  addEventListener("hashchange", () => store.layout && showPage());
  on("layout", () => shownPath === null && showPage());
  on("selection", () => {
    if (shownPath === "watch") history.replaceState(null, "", address("watch", { camera: store.camera, target: store.target }));
  });
}

export const address = (path, query = {}) => `#/${withQuery(path, query)}`.replace(/\?$/, "");

function parsed() {
  const [path, query = ""] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { path, query: Object.fromEntries(new URLSearchParams(query)) };
}

/** Goes to the same page with other values in its address. */
export function changeQuery(changes) {
  const { path, query } = parsed();
  const next = address(path, { ...query, ...changes });
  if (next === location.hash) showPage();
  else location.hash = next;
}

/** Notes values in the address for a reload, without showing the page again. */
export function noteInQuery(changes) {
  const { path, query } = parsed();
  history.replaceState(null, "", address(path, { ...query, ...changes }));
}

/** Shows the page of the present address, with fresh data. */
export async function showPage() {
  const { path, query } = parsed();
  const [screen, asked] = Object.hasOwn(screens, path.split("/")[0]) ? path.split("/") : ["watch"];
  leaving.abort();
  const { signal } = (leaving = new AbortController());
  markCurrent(byId("screens"), screen);
  byId("watch").hidden = screen !== "watch";
  byId("screen").hidden = screen === "watch";
  if (screen === "watch") return showWatch(query);

  const pages = new Map(Object.entries(screens[screen]));
  const allowed = [...pages.keys()].filter((key) => may(pages.get(key).right));
  const key = pages.has(asked) ? asked : (allowed[0] ?? [...pages.keys()][0]);
  if (shownPath?.split("/")[0] !== screen) byId("pages").replaceChildren(...allowed.map((name) => link(pages.get(name).title, address(`${screen}/${name}`))));
  if (shownPath !== `${screen}/${key}`) byId("page").replaceChildren(note("Loading…"));
  markCurrent(byId("pages"), (shownPath = `${screen}/${key}`));
  byId("page").ariaBusy = true;
  const nodes = await nodesOf(pages.get(key), { query, signal });
  if (!signal.aborted) replaceKeepingFocus(byId("page"), [element("h2", "for-readers", pages.get(key).title), ...nodes.filter(Boolean)]);
}

function showWatch({ camera, target }) {
  const { cameras, targets } = store.layout;
  shownPath = "watch";
  byId("page").replaceChildren();
  select({ camera: cameras.has(camera) ? camera : store.camera, target: targets.has(target) ? target : null });
}

async function nodesOf(page, place) {
  if (!may(page.right)) return [note("Your account has no right to this page. An admin can give it.")];
  try {
    return await page.show(place);
  } catch (error) {
    if (!(error instanceof Refusal)) reportError(error);
    return [toned("p", asSentence(error.message), "bad"), element("div", "row", button("Try again", showPage))];
  }
}

function markCurrent(tabs, path) {
  for (const tab of tabs.children) tab.ariaCurrent = tab.hash === address(path) ? "page" : null;
}

/** The focus goes to the control that has the same place, so that the keyboard need not start again. */
function replaceKeepingFocus(parent, nodes) {
  const controls = () => [...parent.querySelectorAll("a, button, input, select")];
  const index = controls().indexOf(document.activeElement);
  parent.replaceChildren(...nodes);
  parent.ariaBusy = false;
  if (index >= 0) (controls()[index] ?? controls().at(-1))?.focus({ preventScroll: true });
}
