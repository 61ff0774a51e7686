// Adding targets by clicking on them, and exporting those for the site file.

import { command, toast } from "../api.js";
import { ask, byId, download, write } from "../dom.js";
import { on, store } from "../store.js";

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
  byId("export").onclick = byId("export-boxes").onclick = exportTargets;
}

function addAt({ position, uncertainty }) {
  const [east, north] = position.map((metres) => metres.toFixed(1));
  return addTarget({ position }, `${east} m east, ${north} m north, give or take ${uncertainty.toFixed(1)} m.`);
}

/** Asks for its name and needs. Resolves to whether it was added. */
export async function addTarget(place, description) {
  write(byId("new-target-place"), description);
  let answer = { title: "" };
  while ((answer = await ask(byId("new-target"), answer))) {
    const name = answer.title.trim();
    if (store.layout.targets.has(name)) {
      toast(`There is a target called ${name} already.`, { refusal: true });
    } else if (await command("set_target", { name, ...place, max_gap: answer.gap, density: answer.density })) {
      toast(`Added ${name}.`);
      return true;
    }
  }
  return false;
}

async function exportTargets() {
  const exported = await command("export_targets");
  if (!exported) return;
  const { yaml, ...sections } = exported;
  if (!Object.values(sections).some((entries) => Object.keys(entries).length)) return toast("Nothing differs from the site file.");
  byId("exported-text").value = yaml;
  if (await ask(byId("exported"))) download("targets.yaml", yaml);
}
