// Adding targets by clicking on them.

import { call, command, Refusal, toast } from "../api.js";
import { byId } from "../dom.js";
import { ask, nameField, tell } from "../forms.js";
import { on, store } from "../store.js";
import { detailField, gapField } from "./fields.js";

export function startAdding() {
  on("selection", () => (byId("adding").hidden = store.tool !== "target"));
  on("picture-click", async ({ screen, across, down, pixel }) => {
    if (store.tool !== "target" || screen.pinned) return;
    screen.pin(across, down);
    const found = await command("locate", { camera: store.camera, ...pixel });
    if (found?.position) await addAt(found);
    else if (found) toast(`That is not on the ground: ${found.reason}.`, { refusal: true });
    screen.pinned = false;
  });
}

function addAt({ position, uncertainty }) {
  const [east, north] = position.map((metres) => metres.toFixed(1));
  return addTarget({ position }, `${east} m east, ${north} m north, give or take ${uncertainty.toFixed(1)} m.`);
}

/** Asks for its name and needs. Resolves to whether it was added. */
export async function addTarget(place, intro) {
  const submit = ({ name, gap, density }) => {
    if (store.layout.targets.has(name)) throw new Refusal(`There is a target called ${name} already.`);
    return call("set_target", { name, ...place, max_gap: gap, density });
  };
  const added = await ask({ title: "Add a target", intro, fields: [nameField(), gapField(60), detailField()], action: "Add", submit });
  if (added) toast(`Added ${added.name}.`);
  if (added) tell(`${added.name} is added, but`, added.warnings);
  return Boolean(added);
}
