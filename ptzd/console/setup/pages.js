// The pages of the set-up screen.

import { showActivity, showLog } from "./records.js";
import { showBackup } from "./backup.js";
import { showCameras } from "./cameras.js";
import { showFollowing } from "./following.js";
import { showMessages } from "./messages.js";
import { showSchedules } from "./schedules.js";
import { showSite } from "./site.js";
import { showUsers } from "./users.js";

const page = (title, show) => ({ title, right: "administer", show });

export const SETUP_PAGES = {
  cameras: page("Cameras", showCameras),
  site: page("Site", showSite),
  schedules: page("Schedules", showSchedules),
  messages: page("Messages", showMessages),
  following: page("Following", showFollowing),
  users: page("Users", showUsers),
  activity: page("Activity", showActivity),
  backup: page("Backup", showBackup),
  log: page("Log", showLog),
};
