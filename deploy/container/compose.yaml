# ptzd and a broker. docs/guides/run-in-a-container.md says how to start.
name: ptzd

services:
  ptzd:
    build: ../..
    image: ptzd
    pull_policy: build
    restart: unless-stopped
    depends_on: [mosquitto]
    # Each ${NAME} of the site file.
    env_file: .env
    ports: ["8750:8750"]
    volumes:
      - ./config:/etc/ptzd:ro
      - state:/var/lib/ptzd
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  mosquitto:
    image: eclipse-mosquitto:2.0.22
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set it in .env}
    # The password file is made anew at each start, so that .env is the only place for it.
    command:
      - sh
      - -ec
      - |
        umask 077
        rm -f /mosquitto/data/passwords
        echo "ptzd:$$MQTT_PASSWORD" > /mosquitto/data/passwords
        mosquitto_passwd -U /mosquitto/data/passwords
        chown mosquitto:mosquitto /mosquitto/data /mosquitto/data/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - broker:/mosquitto/data

volumes:
  state:
  broker:
