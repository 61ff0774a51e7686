// The pages of the history screen.

import { showIncidents } from "./incidents.js";
import { showPictures } from "./pictures.js";
import { showReport } from "./report.js";
import { showVisitors } from "./visitors.js";

export const HISTORY_PAGES = {
  pictures: { title: "Pictures", right: "look_back", show: showPictures },
  incidents: { title: "Incidents", right: "see", show: showIncidents },
  visitors: { title: "Visitors", right: "look_back", show: showVisitors },
  report: { title: "Report", right: "see", show: showReport },
};
