version: 1
name: yard
planning: {time_limit: 1}
operation: {check_pictures: 5}
http: {port: 0}
models:
  dome: {hfov: 60, zoom: 10, resolution: [1280, 720], pan: endless, tilt: [-90, 10], pan_speed: 120, tilt_speed: 90}
cameras:
  west: {model: dome, position: [-5, 0, 6], url: "sim://"}
  east: {model: dome, position: [5, 0, 6], pan: [-170, 170], heading: 20, url: "sim://"}
  mast: {model: dome, resolution: [640, 360], tilt: [-30, 0], url: "sim://"}
  porch: {url: "sim://", presets: {"1": [door], "2": [steps]}}
targets:
  gate: {position: [0, 40, 1], radius: 1, density: observe, max_gap: 20}
  dock: {position: [38, 10, 1]}
  bins: {position: [23, -33, 1]}
  shed: {position: [-23, -33, 1], priority: 2}
  tank: {position: [-38, 14, 1]}
  fence: {line: [[-30, 45], [30, 45]]}
  ramp: {seen_from: {mast: {pan: 40, tilt: -15, size: [6, 4]}}}
  door: {}
  steps: {max_gap: 30}
obstacles:
  hut: {footprint: [[20, 20], [26, 20], [26, 26], [20, 26]], height: 3}
privacy:
  garden: {polygon: [[-70, 60], [-60, 60], [-60, 70], [-70, 70]]}
profiles:
  night: {max_gap: 40, targets: {tank: off}}
