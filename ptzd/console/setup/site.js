// The site's clock and place, its picture history, and its broker.

import { readSetUp, secretField, settingsBlock } from "./settings.js";

const TIME_ZONE = {
  section: "timezone",
  title: "Time zone",
  intro: "Schedules, messages and reports go by it. Without one, they go by the clock of ptzd's machine.",
  describe: (zone) => zone,
  fields(zone = Intl.DateTimeFormat().resolvedOptions().timeZone) {
    return [{ name: "zone", label: "Time zone", options: [...new Set([...Intl.supportedValuesOf("timeZone"), zone])], value: zone }];
  },
  valueFrom: ({ zone }) => zone,
};

const LOCATION = {
  section: "location",
  title: "Location",
  intro: "For schedules that follow sunrise and sunset. The nearest town is close enough.",
  describe: ({ lat, lon }) => `${lat}, ${lon}`,
  fields: ({ lat, lon } = {}) => [
    { name: "lat", label: "Latitude", type: "number", min: -90, max: 90, required: true, value: lat, hint: "In degrees. South is negative." },
    { name: "lon", label: "Longitude", type: "number", min: -180, max: 180, required: true, value: lon, hint: "In degrees. West is negative." },
  ],
  valueFrom: ({ lat, lon }) => ({ lat, lon }),
};

const USUALLY_KEPT = { every: 60, days: 14, megabytes: 2000 };
const keptOf = (pictures) => ({ ...USUALLY_KEPT, ...pictures });

const HISTORY = {
  section: "history",
  title: "Picture history",
  intro: "Keeps a picture of each target now and then, and the close-ups of visitors.",
  describe({ pictures }) {
    const { every, days, megabytes } = keptOf(pictures);
    return pictures ? `At most one picture of each target every ${every} s, for ${days} days, in ${megabytes} MB.` : "Off.";
  },
  fields({ pictures } = {}) {
    const field = (name, label) => ({ name, label, type: "number", required: true, value: keptOf(pictures)[name] });
    return [field("every", "Seconds between pictures"), { ...field("days", "Days to keep them"), hint: "Older pictures are deleted." }, field("megabytes", "Most megabytes on the disk")];
  },
  valueFrom: ({ every, days, megabytes }) => ({ pictures: { every, days, megabytes } }),
};

const ROLES = [["viewer", "Only see"], ["guard", "Steer and pause, as a guard"], ["admin", "Also change targets and privacy zones"]];

const BROKER = {
  section: "mqtt",
  title: "Broker",
  intro: "The MQTT broker that Home Assistant, Frigate and alarm panels use. A change starts the patrol again, which takes a few seconds.",
  describe: ({ host = "localhost", port, username, tls }) => `${host}${port ? `:${port}` : ""}${username ? `, as ${username}` : ""}${tls ? ", with TLS" : ""}`,
  fields: (broker = { role: "guard" }) => [
    { name: "host", label: "Host", required: true, value: broker.host },
    { name: "port", label: "Port", type: "number", step: 1, value: broker.port, hint: "Leave it empty for the usual one." },
    { name: "username", label: "User name", value: broker.username },
    secretField("password", "Password", broker.password),
    { name: "tls", label: "Use TLS", type: "checkbox", value: broker.tls },
    { name: "role", label: "Whoever can publish there may", options: ROLES, value: broker.role ?? "admin" },
  ],
  valueFrom: (values, before) => ({ ...before, ...values, password: values.password ?? (values.username && before?.password) }),
};

export async function showSite() {
  const setUp = await readSetUp();
  return [TIME_ZONE, LOCATION, HISTORY, BROKER].map((kind) => settingsBlock(kind, setUp));
}
