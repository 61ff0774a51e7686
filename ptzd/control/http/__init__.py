"""The HTTP API, the metrics and the console."""
