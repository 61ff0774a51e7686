version: 1
name: my-site

planning: {pace: gentle}

# Replace this simulated camera with the block that `ptzd probe URL --move` prints.
cameras:
  camera-1: {url: "sim://", hfov: 60, resolution: [1920, 1080], zoom: 20, pan: endless, tilt: [-90, 0],
             pan_speed: 90, tilt_speed: 60}

targets:
  ahead: {seen_from: {camera-1: {pan: 0, tilt: -15, size: [20, 10]}}}

mqtt: {host: mosquitto, username: ptzd, password: "${MQTT_PASSWORD}"}
http: {host: 0.0.0.0, token: "${PTZD_TOKEN}"}
