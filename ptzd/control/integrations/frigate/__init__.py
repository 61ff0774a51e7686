"""Keeping Frigate in step with the heads."""
