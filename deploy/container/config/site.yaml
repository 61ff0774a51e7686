version: 1
name: my-site

planning: {pace: gentle}

# Add the cameras and draw the targets in the console.

mqtt: {host: mosquitto, username: ptzd, password: "${MQTT_PASSWORD}"}
http: {host: 0.0.0.0, token: "${PTZD_TOKEN}"}
