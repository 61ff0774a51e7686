// Backups, and the entries for the site file.

import { call, post, Refusal, request, toast } from "../api.js";
import { button, download, element } from "../dom.js";
import { ask } from "../forms.js";
import { now, store } from "../store.js";
import { wallTime } from "../time.js";
import { block } from "./settings.js";

const TRANSFER_SECONDS = 1800;
const RESTORES =
  "It replaces the cameras, targets, privacy zones, settings, calibrations and panoramas that were made in the console. " +
  "The site file, the passwords, the users and the history stay as they are.";

export function showBackup() {
  return [
    block("Back up", "One file with the site and all that was drawn and learnt. It holds no camera's password, and no picture history.", [working("Download a backup", backUp)], []),
    block("Restore", RESTORES, [button("Restore a backup", restore)], []),
    block("Export", "What was changed in the console, as entries to paste into the site file.", [working("Export changes", exportChanges)], []),
  ];
}

/** A button that is off until its work is done. */
function working(label, work) {
  const node = button(label, async () => {
    if (node.ariaDisabled === "true") return;
    node.ariaDisabled = true;
    await work().catch((error) => toast(error instanceof Refusal ? error.message : "ptzd has not answered.", { refusal: true }));
    node.ariaDisabled = false;
  });
  return node;
}

async function backUp() {
  const reply = await request("backup", { seconds: TRANSFER_SECONDS });
  download(`${store.layout.name} ${wallTime(now()).slice(0, 10)}.zip`, await reply.blob());
}

async function restore() {
  const chooser = Object.assign(element("input"), { type: "file", accept: ".zip", required: true });
  const anyway = { name: "force", label: "Restore it even if it was made with another site file", type: "checkbox" };
  const submit = ({ force }) => post(force ? "restore?force" : "restore", chooser.files[0], TRANSFER_SECONDS);
  const intro = [RESTORES, "What was made since the backup is lost.", element("label", "", "Backup", chooser)];
  if (await ask({ title: "Restore a backup", intro, fields: [anyway], action: "Restore", busy: "Sending…", destroys: true, submit })) {
    toast("The patrol starts again from the backup.");
  }
}

async function exportChanges() {
  const { yaml } = await call("export_targets");
  if (yaml.trim() === "targets: {}") return toast("Nothing differs from the site file.");
  const text = { name: "yaml", label: "Entries", type: "textarea", rows: 14, readOnly: true, value: yaml };
  ask({ title: "Entries for the site file", fields: [text], action: "Download", dismiss: "Close", className: "wide", submit: () => download("changes.yaml", yaml) });
}
