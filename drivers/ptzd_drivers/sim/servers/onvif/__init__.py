"""A simulated camera, served as ONVIF."""
