"""A simulated camera, served in the makers' protocols."""
