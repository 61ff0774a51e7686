// Who is told of incidents.

import { command, toast } from "../api.js";
import { button } from "../dom.js";
import { showPage } from "../router.js";
import { duration } from "../time.js";
import { some } from "../words.js";
import { checksField, listOf, profilesField, readSetUp, secretField, settingsBlock, unlessEmpty } from "./settings.js";

const TEST_SECONDS = 90;
const EXAMPLES = "An Apprise URL, like ntfys://ntfy.sh/TOPIC, tgram://BOT_TOKEN/CHAT_ID or mailtos://USER:PASSWORD@example.com.";

function testButton(recipient) {
  const node = button("Send a test", async () => {
    node.disabled = true;
    if (await command("send_test", { recipient }, TEST_SECONDS)) toast(`The test was sent to ${recipient}.`);
    node.disabled = false;
    if (node.isConnected) showPage();
  });
  return node;
}

const RECIPIENTS = {
  section: "notify",
  title: "Recipients",
  noun: "recipient",
  intro: "Each gets one message when an incident begins, and one when it ends.",
  describe({ after = 60, targets, visitors, summary }) {
    const about = targets ? `Faults that concern ${some(listOf(targets))}` : "Faults";
    return [`${about}, once they have lasted ${duration(after)}.`, visitors && "Visitors.", summary && `A summary at ${summary.slice(0, 5)}.`].filter(Boolean).join(" ");
  },
  fields: (recipient = { console: location.href.split("#")[0] }, setUp) => [
    { ...secretField("url", "Address", false), required: !recipient.url, hint: `${EXAMPLES} It is never shown again.${recipient.url ? " Leave it empty to keep it." : ""}` },
    { name: "after", label: "Tell after this many seconds", type: "number", min: 0, required: true, value: recipient.after ?? 60 },
    { name: "pictures", label: "Attach pictures", type: "checkbox", value: recipient.pictures ?? true },
    { name: "visitors", label: "Also tell of each visitor", type: "checkbox", value: recipient.visitors },
    { name: "summary", label: "Daily summary at", type: "time", value: recipient.summary?.slice(0, 5), hint: "Leave it empty for none." },
    { name: "console", label: "Link to the console", type: "url", value: recipient.console, hint: "The address at which this recipient can open it." },
    setUp.targets.length && checksField("targets", "Only about these targets", setUp.targets, recipient.targets, "Choose none for all."),
    profilesField(recipient.profiles, setUp),
  ],
  valueFrom: ({ name: _, ...values }, before) => ({ ...before, ...values, url: values.url ?? true, targets: unlessEmpty(values.targets), profiles: unlessEmpty(values.profiles) }),
  actions: (name) => [testButton(name)],
};

export const showMessages = async () => [settingsBlock(RECIPIENTS, await readSetUp())];
