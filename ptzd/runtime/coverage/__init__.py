"""Which targets are in view, and how long each goes unwatched."""
