"""The state directory, and each format in it."""
