"""The picture history: a steady picture of each target over time, and what can be made of it."""
