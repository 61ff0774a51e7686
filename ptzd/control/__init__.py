"""The commands, defined once, and the MQTT and HTTP APIs that offer them."""
