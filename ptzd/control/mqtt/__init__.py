"""The MQTT API."""
