// Dialogs that ask for something. A refusal shows in the dialog, which keeps what was typed.
//
// A field has a `name` and a `label`, and may have:
//   type      an input's type, "textarea", or "checks" for several of `options`
//   options   values, or pairs of a value and its label
//   value     what it starts with
//   hint      a text, or a function of all the values
//   shown     a function of all the values
// Any other key is set on the input, like `required` or `min`.

import { asSentence, Refusal } from "./api.js";
import { button, choice, element, link, note, write } from "./dom.js";

let count = 0;

/**
 * Resolves to what `submit` gave for the values, or to null if the dialog is dismissed.
 * `busy` says what is going on while that takes long. `others` are more buttons: a label, and what follows the dialog.
 */
export function ask({ title, intro = [], fields = [], action = "Save", submit, busy = "", others = [], ...options }) {
  const inputs = fields.filter(Boolean).map(inputFor);
  const values = () => Object.fromEntries(inputs.map(({ name, read }) => [name, read()]));
  const [heading, status] = [element("h2", "", title), element("p")];
  const go = element("button", options.destroys ? "primary danger" : "primary", action);
  const buttons = element("div", "row", go, ...others.map(([label, next]) => button(label, () => leaveFor(next))));
  const lines = [intro].flat().filter(Boolean).map((line) => (line instanceof Node ? line : note(line)));
  const form = element("form", "", heading, ...lines, ...inputs.map(({ node }) => node), status, buttons);
  const dialog = element("dialog", options.className, form);
  let [result, isBusy, following] = [null, false, null];
  const leaveFor = (next) => {
    following = next;
    dialog.close();
  };
  const cancel = button(options.dismiss ?? "Cancel", () => dialog.close());
  if (!options.isNeeded && options.dismiss !== null) buttons.append(cancel);
  cancel.autofocus = Boolean(options.destroys) && !inputs.length;
  heading.id = `dialog-${(count += 1)}`;
  dialog.setAttribute("aria-labelledby", heading.id);
  status.role = "alert";

  form.oninput = () => inputs.forEach(({ update }) => update(values()));
  form.onchange = ({ target }) => options.changed?.(values(), target.name);
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    go.ariaDisabled = cancel.disabled = isBusy = true;
    write(status, busy, "plain");
    try {
      result = (await submit(values())) ?? true;
      dialog.close();
    } catch (error) {
      if (!(error instanceof Refusal)) reportError(error);
      write(status, asSentence(error.message), "bad");
      status.scrollIntoView({ block: "nearest" });
    }
    go.ariaDisabled = cancel.disabled = isBusy = false;
  };
  form.oninput();
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      // A page cannot always refuse Escape.
      if (result === null && (isBusy || options.isNeeded)) return dialog.showModal();
      dialog.remove();
      resolve(result);
      following?.();
    };
  });
}

/** Asks before something that cannot be undone. */
export const confirm = (title, intro, action, submit) => ask({ title, intro, action, submit, destroys: true });

/** Shows lines that must be read, such as a command's warnings. */
export async function tell(title, lines) {
  const intro = lines.map((line) => (line instanceof Node ? line : element("p", "", asSentence(line))));
  if (lines.length) await ask({ title, intro, action: "Close", dismiss: null, submit: () => true });
}

/** A link in a dialog, which closes it. */
export function leavingLink(label, href, className) {
  const node = link(label, href, className);
  node.onclick = () => node.closest("dialog")?.close();
  return node;
}

function inputFor({ name, label, type = "text", options, value, hint = "", shown = () => true, ...properties }) {
  const help = element("small", "muted");
  const [node, controls, read] = type === "checks" ? checks(label, options, value ?? []) : single(label, type, options, value, properties);
  help.id = `hint-${(count += 1)}`;
  for (const control of controls) control.setAttribute("aria-describedby", help.id);
  for (const control of controls) control.name = name;
  const field = element("div", "field", node, help);
  const update = (values) => {
    field.hidden = !shown(values);
    for (const control of controls) control.disabled = field.hidden;
    write(help, typeof hint === "function" ? hint(values) : hint);
  };
  return { name, node: field, read: () => (field.hidden ? undefined : read()), update };
}

/** An empty field reads as undefined, so that JSON leaves it out. */
function single(label, type, options, value, properties) {
  const control = options ? choice(options) : element(type === "textarea" ? "textarea" : "input");
  const isNumber = ["number", "range"].includes(type);
  if (control.tagName === "INPUT") Object.assign(control, { type, autocomplete: "off" }, isNumber && { step: "any" });
  Object.assign(control, properties);
  if (type === "checkbox") {
    control.checked = Boolean(value);
    return [element("label", "check", control, label), [control], () => control.checked];
  }
  if ((value ?? null) !== null) control.value = value;
  const read = () => {
    const text = type === "password" ? control.value : control.value.trim();
    return text === "" ? undefined : isNumber ? Number(text) : text;
  };
  return [element("label", "", element("span", "", label), control), [control], read];
}

function checks(label, options, chosen) {
  const pairs = options.map((option) => [option].flat());
  const boxes = pairs.map(([value]) => Object.assign(element("input"), { type: "checkbox", value, checked: chosen.includes(value) }));
  const labels = pairs.map(([value, words = value], index) => element("label", "check", boxes[index], words));
  const node = element("fieldset", "", element("legend", "", label), element("div", "checks", ...labels));
  return [node, boxes, () => boxes.filter((box) => box.checked).map((box) => box.value)];
}

export const nameField = (value, more = {}) => ({ name: "name", label: "Name", value, required: true, maxLength: 100, ...more });

/** Reads one row of numbers from each line. Throws a Refusal that names the line. */
export function rowsOfNumbers(label, text, width) {
  return (text ?? "").split("\n").flatMap((line, index) => {
    const numbers = line.split(/[\s,;]+/).filter(Boolean).map(Number);
    if (numbers.length && (numbers.length !== width || !numbers.every(Number.isFinite))) {
      throw new Refusal(`${label}, line ${index + 1}: give ${width} numbers, with a point for decimals.`);
    }
    return numbers.length ? [numbers] : [];
  });
}
