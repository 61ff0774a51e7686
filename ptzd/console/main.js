import { startStage } from "./cameras/stage.js";
import { startTiles } from "./cameras/tiles.js";
import { startViews } from "./cameras/views.js";
import { followDaemon } from "./link.js";
import { startMap } from "./map/map.js";
import { startPanoramas } from "./panorama/panoramas.js";
import { startCard } from "./panels/card.js";
import { startEvents } from "./panels/events.js";
import { startHeader } from "./panels/header.js";
import { startTargets } from "./panels/targets.js";
import { startTours } from "./panels/tours.js";
import { startAdding } from "./setup/adding.js";
import { startCalibrating } from "./setup/calibrating.js";
import { startDrawing } from "./setup/drawing.js";

startHeader();
startCard(); // before the map, which keeps a selected target out from under the card
startMap();
startPanoramas();
startStage();
startTiles();
startViews();
startTours();
startTargets();
startEvents();
startAdding();
startCalibrating();
startDrawing();
followDaemon();
