"""Measuring a camera's axes and lens from its own pictures, with no landmarks. It serves `probe` and `calibrate`."""
