// Text reaches the page only as text nodes, so a name can never be markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

/** Leaves an unchanged node alone, which keeps selections and spares screen readers. */
export function write(node, text, tone) {
  if (node.textContent !== text) node.textContent = text;
  if (tone && node.dataset.tone !== tone) node.dataset.tone = tone;
}

/** Children that keep their nodes, and so the focus, as keys come and go. `create` gives {node, update, remove}. */
export function keyedList(parent, create) {
  const items = new Map();
  return (keys) => {
    const wanted = new Set(keys);
    for (const [key, item] of items) {
      if (wanted.has(key)) continue;
      item.remove?.();
      item.node.remove();
      items.delete(key);
    }
    let next = parent.firstChild;
    for (const key of wanted) {
      if (!items.has(key)) items.set(key, create(key));
      const { node, update } = items.get(key);
      if (node === next) next = next.nextSibling;
      else parent.insertBefore(node, next);
      update?.();
    }
  };
}

const scrolling = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) target.classList.toggle("scrolled-away", !isIntersecting);
});

/** Its content is left unpainted while it is out of sight: a hundred tiles would otherwise cost every frame. */
export function watchScrolling(node) {
  node.classList.add("scrolled-away");
  scrolling.observe(node);
  return () => scrolling.unobserve(node);
}

export const isOnShow = (node) => !document.hidden && !node.closest(".scrolled-away");

export function button(label, action, className = "") {
  return Object.assign(element("button", className, label), { type: "button", onclick: action });
}

export const link = (label, href, className = "") => Object.assign(element("a", className, label), { href });

export function toned(tag, text, tone, className = "") {
  const node = element(tag, className);
  write(node, text, tone);
  return node;
}

/** Each option is a value, or a value and its label. */
export function choice(options, value) {
  const node = element("select", "", ...options.map((option) => [option].flat()).map(([key, label = key]) => new Option(label, key)));
  if (value !== undefined) node.value = value;
  return node;
}

/** On a narrow screen, each cell shows its heading. */
export function table(headings, rows) {
  const cell = (content, column) => {
    const node = element("td", "", ...[content].flat());
    node.dataset.heading = headings[column];
    return node;
  };
  const head = element("thead", "", element("tr", "", ...headings.map((heading) => element("th", "", heading))));
  return element("table", "", head, element("tbody", "", ...rows.map((cells) => element("tr", "", ...cells.map(cell)))));
}

export const note = (...children) => element("p", "muted", ...children);

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Calls back on Escape, unless that closes a dialog. */
export function onEscape(listener) {
  document.addEventListener("keydown", (event) => event.key === "Escape" && !document.querySelector("dialog[open]") && listener(event));
}

export function download(name, content) {
  const anchor = Object.assign(element("a"), { href: URL.createObjectURL(new Blob([content])), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60_000);
}

export const isPlainKey = (event) => !(event.ctrlKey || event.metaKey || event.altKey);
